from typing import TYPE_CHECKING, Self

from django.conf import settings
from django.db import models

if TYPE_CHECKING:
    from ittc_qs.accounts.models import Viewer


class NotificationQuerySet(models.QuerySet["Notification"]):
    def visible_to(self, user: "Viewer") -> Self:
        return self.filter(recipient=user.pk) if user.is_authenticated else self.none()


class Notification(models.Model):
    recipient = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="notifications")
    text = models.TextField()
    url = models.CharField(max_length=500, blank=True)
    key = models.CharField(max_length=200, blank=True, help_text="One recipient gets one per key.")
    created_at = models.DateTimeField(auto_now_add=True)
    read = models.BooleanField(default=False)
    to_email = models.BooleanField(default=False, db_index=True, help_text="Still to be sent by e-mail.")

    objects = NotificationQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["recipient", "read"])]
        constraints = [
            models.UniqueConstraint(
                fields=["recipient", "key"], condition=~models.Q(key=""), name="notified_once"
            )
        ]

    def __str__(self) -> str:
        return self.text


class Milestone(models.Model):
    """When something was last done here: a loader, which runs once, or a chore, which runs on a timer."""

    name = models.CharField(max_length=200, unique=True)
    done_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.name


class SearchEntry(models.Model):
    """A record's distinct words. The migration puts the database's own full-text index on them."""

    kind = models.CharField(max_length=1)
    uuid = models.UUIDField(null=True, help_text="The record's key, unless that is a number.")
    number = models.BigIntegerField(null=True)
    words = models.TextField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["uuid", "kind"], name="uuid_entered_once"),
            models.UniqueConstraint(fields=["number", "kind"], name="number_entered_once"),
        ]

    def __str__(self) -> str:
        return f"The words of {self.kind} {self.uuid or self.number}"


class Searched(models.Model):
    """A record that `search.index_fields` enters. Leave `search_words` out of its history."""

    # A copy of its entry's words, which saves a look-up for each row. NULL sends a search to the entry.
    search_words = models.TextField(null=True, editable=False)  # noqa: DJ001

    class Meta:
        abstract = True

import uuid
from collections.abc import Callable
from functools import reduce
from operator import or_
from pathlib import Path
from typing import IO, Self

from django.db import models
from django.urls import reverse

from ittc_qs.accounts.models import Organisation, User, Viewer
from ittc_qs.accounts.ownership import owned_by
from ittc_qs.files import store
from ittc_qs.site.models import Searched
from ittc_qs.site.queries import Branched
from ittc_qs.site.registry import Registry

SEARCH_FIELDS = ["name", "sha256"]

# Conditions under which other apps' records open a file's content, as a published dataset does.
grants: Registry[Callable[[Viewer], models.Q]] = Registry()


class StoredFileQuerySet(Branched["StoredFile"]):
    def visible_to(self, user: Viewer) -> Self:
        """The user's own organisation's uploads, with who uploaded them and when."""
        return self.filter(owned_by(user))

    def readable_by(self, user: Viewer) -> Self:
        """Files that the user may read or analyse. It does not follow that the owner may be shown."""
        return self.filter(reduce(or_, (grant(user) for grant in grants), owned_by(user)))


class StoredFile(Searched):
    """One upload. Access goes by this record, so knowing a hash opens nothing."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    name = models.CharField(max_length=255)
    sha256 = models.CharField(max_length=64, db_index=True)
    size = models.BigIntegerField(help_text="In bytes.")
    organisation = models.ForeignKey(Organisation, models.PROTECT, null=True, blank=True, related_name="+")
    created_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True, db_index=True)

    objects = StoredFileQuerySet.as_manager()

    class Meta:
        ordering = ["-created_at"]
        indexes = [
            *(models.Index(fields=[name, "id"]) for name in ("name", "size")),
            models.Index(fields=["organisation", "created_by", "search_words", "id"], name="files_owned"),
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("files:file", args=[self.pk])

    def open(self) -> IO[bytes]:
        return store.open_content(self.sha256)

    def path(self) -> Path:
        return store.local_path(self.sha256)

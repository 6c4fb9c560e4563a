"""Campaigns, their participants, submissions and evaluations. Every id that leaves the site is random."""

import uuid
from datetime import date
from typing import TYPE_CHECKING, Any, Self

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Exists, OuterRef, Q
from django.urls import reverse
from django.utils import timezone
from simple_history.models import HistoricalRecords

from benchmarks.comparisons.design import Design
from benchmarks.repository.models import Case, Version
from ittc_qs.accounts.models import Appointment, Office, Organisation, Role, User, Viewer
from ittc_qs.jobs.fields import ExactJSONField
from ittc_qs.jobs.models import Job, Progress, Status
from uncertainty.analyses.models import Analysis

if TYPE_CHECKING:
    from benchmarks.comparisons.computation import Outcome

SEARCH_FIELDS = ["title", "description", "source", "case__name"]


class CampaignQuerySet(models.QuerySet["Campaign"]):
    def coordinated_by(self, user: Viewer) -> Self:
        """A coordinator knows every name and result, so one who joins a participant ceases to be one."""
        if not user.is_authenticated:
            return self.none()
        in_office = Exists(Appointment.objects.filter(user=user, office=Office.COORDINATOR))
        takes_part = Exists(Participant.objects.own(user).filter(campaign=OuterRef("pk")))
        return self.filter(in_office, ~takes_part, coordinator=user)

    def visible_to(self, user: Viewer) -> Self:
        if not user.is_authenticated:
            return self.none()
        invited = Participant.objects.own(user).values("campaign")
        return self.filter(Q(coordinator=user) | Q(pk__in=invited) | Q(state=Campaign.State.PUBLISHED))


class Campaign(models.Model):
    class State(models.TextChoices):
        OPEN = "open"
        CLOSED = "closed"
        PUBLISHED = "published", "From a publication"  # it has no participants, and nothing is blind

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    title = models.CharField(max_length=200)
    description = models.TextField("instructions", max_length=20_000, blank=True)
    source = models.TextField(max_length=5_000, blank=True, help_text="Of results from a publication.")
    case = models.ForeignKey(Case, models.PROTECT, related_name="+")
    coordinator = models.ForeignKey(User, models.PROTECT, related_name="+")
    state = models.CharField(max_length=20, choices=State, default=State.OPEN)
    deadline = models.DateField(null=True, blank=True)
    # Copies of the case's quantities, so that an edit of the case cannot change what a result means.
    measurands = ExactJSONField(default=list)
    variable = ExactJSONField(default=dict, help_text="The quantity of which the conditions are values.")
    conditions = ExactJSONField(default=list)
    tolerance = models.FloatField(default=0, validators=[MinValueValidator(0), MaxValueValidator(1e30)])
    estimator = models.CharField(max_length=30, blank=True)
    sigma_pt_percent = models.FloatField(
        null=True, blank=True, validators=[MinValueValidator(1e-6), MaxValueValidator(100)]
    )
    created_at = models.DateTimeField(default=timezone.now, db_index=True)

    history = HistoricalRecords()
    objects = CampaignQuerySet.as_manager()

    class Meta:
        ordering = ["-created_at", "id"]
        indexes = [models.Index(fields=[name, "id"]) for name in ("title", "deadline")]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return self.url("campaign")

    def url(self, route: str, *more: object) -> str:
        return reverse(f"comparisons:{route}", args=[self.pk, *more])

    @property
    def design(self) -> Design:
        return Design.model_validate({name: getattr(self, name) for name in Design.model_fields})

    @property
    def is_open(self) -> bool:
        return self.state == self.State.OPEN

    def is_past(self, day: date) -> bool:
        return self.deadline is not None and day > self.deadline

    def is_coordinated_by(self, user: Viewer) -> bool:
        return Campaign.objects.coordinated_by(user).filter(pk=self.pk).exists()


class ParticipantQuerySet(models.QuerySet["Participant"]):
    def own(self, user: Viewer, role: Role = Role.VIEWER) -> Self:
        return (
            self.filter(organisation__in=user.organisations(role)) if user.is_authenticated else self.none()
        )

    def visible_to(self, user: Viewer) -> Self:
        """A row ties a name to a code, so it is for that laboratory and the coordinator alone."""
        return self.own(user) | self.filter(campaign__in=Campaign.objects.coordinated_by(user))

    def awaited(self) -> Self:
        """Those of open campaigns that have neither declined nor a submission in force."""
        submitted = Exists(Submission.objects.current().filter(participant=OuterRef("pk")))
        return self.filter(~submitted, campaign__state=Campaign.State.OPEN, declined=False)


class Participant(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    campaign = models.ForeignKey(Campaign, models.PROTECT, related_name="participants")
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    code = models.CharField(max_length=8)
    named = models.BooleanField(default=False, help_text="It agrees that the others see its name.")
    declined = models.BooleanField(default=False)
    reminded_on = models.DateField(null=True, blank=True)

    history = HistoricalRecords(excluded_fields=["reminded_on"])
    objects = ParticipantQuerySet.as_manager()

    class Meta:
        ordering = ["code"]
        constraints = [
            models.UniqueConstraint(fields=["campaign", "organisation"], name="invited_once"),
            models.UniqueConstraint(fields=["campaign", "code"], name="code_given_once"),
        ]

    def __str__(self) -> str:
        return self.code

    def url(self, route: str) -> str:
        return reverse(f"comparisons:{route}", args=[self.campaign_id, self.code])


class SubmissionQuerySet(models.QuerySet["Submission"]):
    def visible_to(self, user: Viewer) -> Self:
        return self.filter(participant__in=Participant.objects.visible_to(user))

    def current(self) -> Self:
        return self.filter(superseded=False, withdrawn_at=None)

    def from_analyses(self, analyses: "models.QuerySet[Analysis] | list[Analysis]") -> Self:
        return self.filter(pk__in=Result.objects.filter(analysis__in=analyses).values("submission"))


class Submission(models.Model):
    """All of one laboratory's results at one time. It is superseded or withdrawn, and never edited."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    participant = models.ForeignKey(Participant, models.PROTECT, related_name="submissions")
    number = models.PositiveIntegerField()
    version = models.OneToOneField(Version, models.PROTECT, related_name="submission")
    notes = ExactJSONField(default=list, help_text="What was converted or assumed.")
    doubts = ExactJSONField(default=list)
    after_release = models.BooleanField(default=False, help_text="The others' results were known by then.")
    superseded = models.BooleanField(default=False)
    submitted_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    submitted_at = models.DateTimeField(default=timezone.now)
    withdrawn_at = models.DateTimeField(null=True, blank=True)
    withdrawal_reason = models.TextField(blank=True)

    history = HistoricalRecords(excluded_fields=["notes", "doubts"])
    objects = SubmissionQuerySet.as_manager()

    class Meta:
        ordering = ["-number"]
        constraints = [
            models.UniqueConstraint(fields=["participant", "number"], name="submission_numbered_once")
        ]

    def __str__(self) -> str:
        return f"Submission {self.number} of {self.participant}"

    def get_absolute_url(self) -> str:
        return reverse("comparisons:submission", args=[self.pk])

    @property
    def is_current(self) -> bool:
        return not (self.superseded or self.withdrawn_at)

    @property
    def is_late(self) -> bool:
        return self.participant.campaign.is_past(timezone.localdate(self.submitted_at))


class Result(models.Model):
    """One measurand at one condition, in the campaign's units."""

    submission = models.ForeignKey(Submission, models.PROTECT, related_name="results")
    symbol = models.CharField(max_length=100)
    condition = models.FloatField()
    at = models.FloatField(help_text="The condition as it was measured.")
    value = models.FloatField()
    u = models.FloatField(null=True, blank=True)
    U = models.FloatField(null=True, blank=True, db_column="expanded")  # SQLite does not tell u from U
    dof = models.FloatField(null=True, blank=True)
    runs = ExactJSONField(default=list)
    analysis = models.ForeignKey(Analysis, models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.symbol} at {self.condition:g}"

    @property
    def k(self) -> float | None:
        return float(f"{self.U / self.u:.10g}") if self.U and self.u else None


class Exclusion(models.Model):
    """Results that have no share in the consensus. With no symbol or condition, it covers them all."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    participant = models.ForeignKey(Participant, models.PROTECT, related_name="exclusions")
    symbol = models.CharField(max_length=100, blank=True)
    condition = models.FloatField(null=True, blank=True)
    reason = models.CharField(max_length=500)

    class Meta:
        ordering = ["participant__code", "symbol", "condition", "reason"]

    def __str__(self) -> str:
        return self.reason


class EvaluationQuerySet(models.QuerySet["Evaluation"]):
    def released(self) -> Self:
        return self.filter(issue__isnull=False)

    def visible_to(self, user: Viewer) -> Self:
        """A draft is its coordinator's alone. An issue is for all who were invited and did not decline."""
        if not user.is_authenticated:
            return self.none()
        invited = Participant.objects.own(user).filter(declined=False).values("campaign")
        readers = Q(campaign__in=invited) | Q(campaign__state=Campaign.State.PUBLISHED)
        coordinated = Q(campaign__in=Campaign.objects.coordinated_by(user))
        return self.filter(coordinated | Q(readers, issue__isnull=False))

    def from_analyses(self, analyses: "models.QuerySet[Analysis] | list[Analysis]") -> Self:
        used = Evaluation.submissions.through.objects.filter(
            submission__in=Submission.objects.from_analyses(analyses)
        )
        return self.filter(pk__in=used.values("evaluation"))


class Evaluation(Job):
    """The comparison of the submissions in force at one time. It knows laboratories by code alone.

    A campaign has at most one draft, which each change replaces. Release makes it an issue, for good.
    """

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    campaign = models.ForeignKey(Campaign, models.PROTECT, related_name="evaluations")
    submissions = models.ManyToManyField(Submission, related_name="evaluations")
    inputs = ExactJSONField(help_text="The design, exclusions and seed; and results from a publication.")
    summary = ExactJSONField(null=True, blank=True, help_text="The verdict, and each laboratory's standing.")
    version = models.CharField(max_length=50, blank=True, help_text="The release that computed it.")
    issue = models.PositiveIntegerField(null=True, blank=True)
    note = models.TextField(blank=True)
    released_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    released_at = models.DateTimeField(null=True, blank=True)

    objects = EvaluationQuerySet.as_manager()

    class Meta:
        ordering = [models.F("issue").desc(nulls_first=True)]
        constraints = [
            models.UniqueConstraint(fields=["campaign", "issue"], name="issue_numbered_once"),
            models.UniqueConstraint(fields=["campaign"], condition=Q(issue=None), name="one_draft"),
            models.CheckConstraint(
                condition=Q(issue=None) | Q(status=Status.DONE), name="only_results_are_released"
            ),
        ]

    def __str__(self) -> str:
        return f"Issue {self.issue}" if self.issue else "Draft"

    def get_absolute_url(self) -> str:
        return self.url("dashboard")

    def url(self, route: str, *more: object) -> str:
        return reverse(f"comparisons:{route}", args=[self.campaign_id, self.issue or "draft", *more])

    @property
    def design(self) -> Design:
        return Design.model_validate(self.inputs["design"])

    def work(self, progress: Progress) -> "Outcome":
        from benchmarks.comparisons.computation import Reported, evaluate

        rows = Result.objects.filter(submission__evaluations=self).values_list(
            "submission__participant__code", *Reported._fields[1:]
        )
        return evaluate([Reported(*row) for row in self.inputs["published"] or rows], self.inputs, progress)

    def store(self, outcome: "Outcome") -> None:
        from ittc_qs.version import VERSION

        self.summary, self.version = outcome.summary, VERSION
        if self.inputs["published"]:  # there is nothing to keep back
            self.issue, self.released_by, self.released_at = 1, self.campaign.coordinator, timezone.now()
        Level.objects.bulk_create(
            (Level(evaluation=self, position=n, **each) for n, each in enumerate(outcome.levels, 1)), 50
        )


class Level(models.Model):
    """What an evaluation found for one measurand at one condition."""

    evaluation = models.ForeignKey(Evaluation, models.CASCADE, related_name="levels")
    position = models.PositiveIntegerField()
    symbol = models.CharField(max_length=100)
    condition = models.FloatField()
    figures = ExactJSONField(help_text="All that the dashboard draws.")
    sentences = ExactJSONField(help_text="Where each laboratory stands, by its code.")
    report = ExactJSONField(help_text="The whole result of the method “comparison”, less its charts.")

    class Meta:
        ordering = ["position"]
        constraints = [models.UniqueConstraint(fields=["evaluation", "position"], name="level_placed_once")]

    def __str__(self) -> str:
        return f"{self.symbol} at {self.condition:g}"

    @property
    def scores(self) -> list[dict[str, Any]]:
        scores: list[dict[str, Any]] = self.figures["scores"]
        return scores

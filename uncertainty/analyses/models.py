import uuid
from typing import TYPE_CHECKING, Any, Self

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.urls import reverse
from simple_history.models import HistoricalRecords

from ittc_qs.accounts.models import Facility, Organisation, Role, Viewer
from ittc_qs.accounts.ownership import owned_by
from ittc_qs.errors import InputError
from ittc_qs.exports.document import as_typed
from ittc_qs.exports.typeset import printable
from ittc_qs.files.models import StoredFile
from ittc_qs.jobs.fields import ExactJSONField
from ittc_qs.jobs.models import RUNNING_FIELDS, Job, Progress, Status
from ittc_qs.site import events
from ittc_qs.site.models import Searched
from ittc_qs.site.notifications import notify
from ittc_qs.site.queries import Branched
from uncertainty.analyses.sign_off.models import SignOffStep as SignOffStep
from uncertainty.analyses.software.models import VerificationRun as VerificationRun
from uncertainty.calibration.models import Calibration
from uncertainty.calibration.records import record_of
from uncertainty.methods.context import Context, Source

if TYPE_CHECKING:
    from uncertainty.methods.calibration_record import CalibrationRecord
    from uncertainty.reports.report import Report


NOTIFY_AFTER_SECONDS = 60  # nobody watches a longer run to its end
SEARCH_FIELDS = ["title", "method", "headline"]
_OWNER, _FILTERED = ["organisation", "created_by"], ["status", "method", "search_words", "id"]  # see Branched


def _shared_with(user: Viewer) -> Q:
    if not user.is_authenticated:
        return Q(pk__in=[])
    shares = Analysis.shared_with.through.objects.filter(organisation__in=user.organisations())
    # Django writes `=True` as the bare column, for which SQLite uses no index.
    return Q(shared_with_everyone__in=[True]) | Q(pk__in=shares.values("analysis"))


class AnalysisQuerySet(Branched["Analysis"]):
    def owned_by(self, user: Viewer, role: Role = Role.VIEWER) -> Self:
        return self.filter(owned_by(user, role))

    def visible_to(self, user: Viewer) -> Self:
        """One's own, and the results that others have shared."""
        if not user.is_authenticated:
            return self.none()
        return self.filter(owned_by(user) | _shared_with(user))

    def shared_by_others(self, user: Viewer) -> Self:
        return self.filter(_shared_with(user)).exclude(owned_by(user))

    def using_calibration(self, pk: uuid.UUID) -> Self:
        return self.filter(pk__in=UsedCalibration.objects.filter(calibration=pk).values("analysis"))

    def for_lists(self) -> Self:
        return self.defer("inputs").select_related("organisation")


class Analysis(Job, Searched):
    """An analysis file and what became of it. Neither its inputs nor its result ever change."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    method = models.CharField(max_length=50)
    title = models.CharField(max_length=300)
    inputs = ExactJSONField(help_text="The analysis file, with the ids of stored files.")
    # Drawn at submission, so that a run that is interrupted and started again gives the same numbers.
    seed = models.TextField(help_text="Used if the inputs state none.")
    version = models.CharField(max_length=50, blank=True, help_text="The release that computed the result.")
    headline = models.CharField(max_length=300, blank=True, help_text="The result on one line.")
    organisation = models.ForeignKey(Organisation, models.PROTECT, null=True, blank=True, related_name="+")
    facility = models.ForeignKey(Facility, models.PROTECT, null=True, blank=True, related_name="+")
    tested_on = models.DateField("test date", null=True, blank=True)
    copied_from = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="copies")
    shared_with = models.ManyToManyField(Organisation, blank=True, related_name="+")
    shared_with_everyone = models.BooleanField(default=False, db_index=True)
    withdrawn_at = models.DateTimeField(null=True, blank=True)
    withdrawal_reason = models.TextField(blank=True)

    history = HistoricalRecords(excluded_fields=[*RUNNING_FIELDS, "inputs", "problems", "search_words"])
    objects = AnalysisQuerySet.as_manager()

    class Meta:
        ordering = ["-created_at"]
        verbose_name_plural = "analyses"
        indexes = [
            models.Index(fields=["organisation", "-created_at"]),
            *(models.Index(fields=[name, "id"]) for name in ("title", "method", "status")),
            models.Index(fields=[*_OWNER, "shared_with_everyone", *_FILTERED], name="analyses_owned"),
            models.Index(fields=["shared_with_everyone", *_OWNER, *_FILTERED], name="analyses_open"),
        ]
        constraints = [
            models.CheckConstraint(
                condition=Q(status=Status.DONE) | Q(shared_with_everyone=False, withdrawn_at=None),
                name="only_results_are_shared_or_withdrawn",
            )
        ]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("analyses:analysis", args=[self.pk])

    @property
    def method_title(self) -> str:
        from uncertainty.methods.registry import get_method

        return get_method(self.method).title

    @property
    def result(self) -> dict[str, Any] | None:
        """The public result, as `Report.to_dict` gave it."""
        return self.outcome.report if self.status == Status.DONE else None

    @property
    def report(self) -> "Report | None":
        from uncertainty.reports.report import Report

        return Report.from_dict(result) if (result := self.result) else None

    def belongs_to(self, user: Viewer, role: Role = Role.VIEWER) -> bool:
        return Analysis.objects.owned_by(user, role).filter(pk=self.pk).exists()

    def work(self, progress: Progress) -> "Report":
        from uncertainty.methods.registry import run

        files = {each.reference: each.file for each in self.files.select_related("file")}

        def find_file(reference: str) -> Source:
            if reference not in files:
                raise InputError(
                    f"“{reference[:80]}” is not a stored file. Upload it and give the id it gets."
                )
            return Source(files[reference].path(), files[reference].name)

        context = Context(find_file, progress, settings.JOB_THREADS, int(self.seed), tested_on=self.tested_on)
        context.find_calibration, context.spread = self._take_calibration, self.spread
        return run(self.inputs, context)

    def _take_calibration(self, reference: str) -> "CalibrationRecord":
        """As it stands when the analysis runs, which is kept so that the run can be repeated."""
        if not (used := self.calibrations.filter(reference=reference).first()):
            raise InputError(f"“{reference[:80]}” is not a calibration that the analysis was submitted with.")
        record = record_of(used.calibration)
        self.calibrations.filter(pk=used.pk).update(figures=record.model_dump(mode="json"))
        return record

    def store(self, outcome: "Report") -> None:
        Outcome.objects.create(analysis=self, report=outcome.to_dict())
        self.version, self.headline = outcome.version, printable(_headline(outcome))[:300]
        if outcome.seed is not None:
            self.seed = str(outcome.seed)

    def ended(self) -> None:
        if self.status == Status.DONE:
            events.announce(events.finished, self)
        author = self.created_by
        slow = (self.seconds or 0) > NOTIFY_AFTER_SECONDS
        if slow and self.status != Status.CANCELLED and author and self.belongs_to(author):
            news = "is done" if self.status == Status.DONE else "has failed"
            notify([author], f"Your analysis “{self}” {news}.", url=self.get_absolute_url())


def _headline(report: "Report") -> str:
    from uncertainty.reports.outline import result_line

    for name, quantity in report.quantities.items():
        if quantity.headline and quantity.value is not None:
            return as_typed(result_line(name, quantity))
    return next(iter(report.findings), "")


class Outcome(models.Model):
    """The result, in a table of its own so that lists never read past it."""

    analysis = models.OneToOneField(Analysis, models.PROTECT, primary_key=True, related_name="outcome")
    report = ExactJSONField()

    def __str__(self) -> str:
        return f"Result of {self.pk}"


class InputFile(models.Model):
    """A file that the submitter could read. The analysis reaches these and no others."""

    analysis = models.ForeignKey(Analysis, models.PROTECT, related_name="files")
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    reference = models.CharField(max_length=100, help_text="The file's id, as the inputs spell it.")

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["analysis", "reference"], name="file_named_once")]

    def __str__(self) -> str:
        return self.reference


class UsedCalibration(models.Model):
    """A record that was approved, and the organisation's own, when the analysis was submitted."""

    analysis = models.ForeignKey(Analysis, models.PROTECT, related_name="calibrations")
    calibration = models.ForeignKey(Calibration, models.PROTECT, related_name="+")
    reference = models.CharField(max_length=1000, help_text="The record's id, as the inputs spell it.")
    figures = ExactJSONField(null=True, help_text="The `CalibrationRecord` that the run was given.")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.reference

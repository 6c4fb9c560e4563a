"""Instruments, and the record of each calibration. All of it is private to its organisation."""

import uuid
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any, Self

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Exists, F, OuterRef, Q, Subquery
from django.urls import reverse
from django.utils import timezone
from simple_history.models import HistoricalRecords

from ittc_qs.accounts.models import Facility, Organisation, Role, User, Viewer
from ittc_qs.exports.typeset import with_unit
from ittc_qs.files.models import StoredFile
from ittc_qs.jobs.fields import ExactJSONField

if TYPE_CHECKING:
    from uncertainty.reports.report import Report

DUE_SOON = timedelta(days=30)
FROM_FACILITY = "on record for "  # opens the note of a g that was not typed in
INSTRUMENT_SEARCH = ["name", "serial_number", "make"]
CALIBRATION_SEARCH = ["number", "certificate_number", "issuer", "instrument_name", "serial_number"]


class State(models.TextChoices):
    DRAFT = "draft", "Draft"
    SUBMITTED = "submitted", "Awaiting approval"
    APPROVED = "approved", "Approved"
    SUPERSEDED = "superseded", "Superseded"
    WITHDRAWN = "withdrawn", "Withdrawn"
    DISCARDED = "discarded", "Discarded"


ONCE_APPROVED = (State.APPROVED, State.SUPERSEDED, State.WITHDRAWN)


class Standing(models.TextChoices):
    """Whether an instrument may be used today."""

    VALID = "valid", "Valid"
    DUE = "due", "Due soon"
    OVERDUE = "overdue", "Overdue"
    IN_DOUBT = "in_doubt", "Out of tolerance"
    UNCALIBRATED = "uncalibrated", "Not calibrated"
    RETIRED = "retired", "Out of service"


class InstrumentQuerySet(models.QuerySet["Instrument"]):
    def visible_to(self, user: Viewer, role: Role = Role.VIEWER) -> Self:
        return (
            self.filter(organisation__in=user.organisations(role)) if user.is_authenticated else self.none()
        )

    def with_standing(self) -> Self:
        """Adds `standing`, and the `current_id`, `calibrated_on` and `valid_until` of the latest record."""
        today = timezone.localdate()
        latest = Calibration.objects.approved().filter(instrument=OuterRef("pk"), calibrated_on__lte=today)
        dated: Any = self.annotate(
            current_id=Subquery(latest.values("pk")[:1]),
            calibrated_on=Subquery(latest.values("calibrated_on")[:1]),
            valid_until=Subquery(latest.values("valid_until")[:1]),
        )
        open_findings = OutOfTolerance.objects.filter(instrument=OuterRef("pk"), retraction="").exclude(
            Exists(
                Calibration.objects.approved().filter(
                    instrument=OuterRef("instrument"),
                    calibrated_on__gte=OuterRef("found_on"),
                    calibrated_on__gt=OuterRef("in_doubt_from"),
                )
            )
        )
        cases = {
            Standing.RETIRED: Q(in_service=False),
            Standing.IN_DOUBT: Exists(open_findings),
            Standing.UNCALIBRATED: Q(valid_until=None),
            Standing.OVERDUE: Q(valid_until__lt=today),
            Standing.DUE: Q(valid_until__lte=today + DUE_SOON),
        }
        whens = (models.When(case, then=models.Value(name.value)) for name, case in cases.items())
        annotated: Self = dated.annotate(
            standing=models.Case(*whens, default=models.Value(Standing.VALID.value))
        )
        return annotated

    def due(self) -> Self:
        """In service and in need of a calibration, the most urgent first."""
        standings: Any = self.with_standing()
        due: Self = standings.exclude(standing__in=[Standing.VALID, Standing.RETIRED])
        return due.order_by(F("valid_until").asc(nulls_first=True), "name")


class Instrument(models.Model):
    class Kind(models.TextChoices):
        INSTRUMENT = "instrument", "Instrument"
        STANDARD = "standard", "Reference standard"
        WEIGHTS = "weights", "Weight set"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    kind = models.CharField(max_length=20, choices=Kind, default=Kind.INSTRUMENT)
    name = models.CharField(max_length=200, help_text="Such as “Resistance dynamometer”.")
    make = models.CharField("maker and model", max_length=200, blank=True)
    serial_number = models.CharField(max_length=100, help_text="Or your own inventory number.")
    unit = models.CharField(max_length=50, help_text="Of what it measures: N, °C, m/s, kg, or - for none.")
    range_from = models.FloatField(null=True, blank=True)
    range_to = models.FloatField(null=True, blank=True)
    interval_months = models.PositiveSmallIntegerField(
        "months between calibrations", default=12, validators=[MinValueValidator(1), MaxValueValidator(240)]
    )
    facility = models.ForeignKey(Facility, models.PROTECT, null=True, blank=True, related_name="+")
    in_service = models.BooleanField(default=True, help_text="Clear this to stop it from falling due.")
    notes = models.TextField(blank=True, max_length=5000)
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    history = HistoricalRecords()
    objects = InstrumentQuerySet.as_manager()

    if TYPE_CHECKING:  # from `with_standing`
        standing: str
        current_id: uuid.UUID | None
        valid_until: date | None

    class Meta:
        ordering = ["name", "serial_number"]
        indexes = [models.Index(fields=["name", "serial_number"])]
        constraints = [
            models.UniqueConstraint(
                fields=["organisation", "name", "serial_number"], name="instrument_registered_once"
            )
        ]

    def __str__(self) -> str:
        return f"{self.name}, no. {self.serial_number}"

    def get_absolute_url(self) -> str:
        return reverse("calibration:instrument", args=[self.pk])

    @property
    def standing_label(self) -> str:
        return Standing(self.standing).label

    @property
    def range_text(self) -> str:
        if self.range_from is None or self.range_to is None:
            return ""
        return f"{self.range_from:g} to {with_unit(f'{self.range_to:g}', self.unit.strip('-'))}"

    def calibration_on(self, day: date) -> "Calibration | None":
        """The calibration that was valid on `day`."""
        return self.calibrations.valid_on(day).first()


class CalibrationQuerySet(models.QuerySet["Calibration"]):
    def visible_to(self, user: Viewer, role: Role = Role.VIEWER) -> Self:
        return (
            self.filter(organisation__in=user.organisations(role)) if user.is_authenticated else self.none()
        )

    def approved(self) -> Self:
        return self.filter(state=State.APPROVED)

    def valid_on(self, day: date) -> Self:
        """Of each instrument, the latest calibration up to `day`, unless that had run out."""
        later = Calibration.objects.approved().filter(
            Q(calibrated_on__gt=OuterRef("calibrated_on"))
            | Q(calibrated_on=OuterRef("calibrated_on"), created_at__gt=OuterRef("created_at")),
            instrument=OuterRef("instrument"),
            calibrated_on__lte=day,
        )
        return self.approved().filter(~Exists(later), calibrated_on__lte=day, valid_until__gte=day)

    def for_lists(self) -> Self:
        return self.defer("inputs", "figures", "result")


class Calibration(models.Model):
    """Once approved, only its state changes."""

    class Kind(models.TextChoices):
        POINTS = "points", "Our own points"
        CERTIFICATE = "certificate", "Outside certificate"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="calibrations")
    number = models.CharField(max_length=30)
    # As they were on the day, since the instrument's own can be corrected later.
    instrument_name = models.CharField(max_length=200)
    serial_number = models.CharField(max_length=100)
    kind = models.CharField(max_length=20, choices=Kind)
    state = models.CharField(max_length=20, choices=State, default=State.DRAFT)
    reason = models.TextField(blank=True, help_text="Why it was sent back, withdrawn or superseded.")
    revision = models.PositiveIntegerField(default=1, help_text="Counts the edits of the draft.")
    calibrated_on = models.DateField()
    valid_until = models.DateField(help_text="The last day on which it is valid.")
    facility = models.ForeignKey(Facility, models.PROTECT, null=True, blank=True, related_name="+")
    notes = models.TextField(blank=True, max_length=5000)

    issuer = models.CharField("issued by", max_length=200, blank=True)
    certificate_number = models.CharField(max_length=100, blank=True)
    national_institute = models.BooleanField("the issuer is a national metrology institute", default=False)
    traceable_to = models.CharField(
        max_length=300, blank=True, help_text="Otherwise, the national institute that the certificate names."
    )
    certificate_file = models.ForeignKey(StoredFile, models.PROTECT, null=True, blank=True, related_name="+")
    data_file = models.ForeignKey(StoredFile, models.PROTECT, null=True, blank=True, related_name="+")
    # Only approved records can be named, and those are fixed, so the chain cannot close on itself.
    standards = models.ManyToManyField("self", symmetrical=False, blank=True, related_name="dependants")
    reference = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        help_text="The standard that gave the values.",
    )

    inputs = ExactJSONField(help_text="The keys of the calibration method, or the certificate's figures.")
    figures = ExactJSONField(help_text="What analyses take from it.")
    result = ExactJSONField()
    headline = models.CharField(max_length=300)

    corrects = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="corrections")
    correction_reason = models.TextField(blank=True, max_length=2000)
    authors = models.ManyToManyField(User, related_name="+", help_text="Whoever entered or edited it.")
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    approved_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    approved_at = models.DateTimeField(null=True, blank=True)

    history = HistoricalRecords(excluded_fields=["figures", "result"])
    objects = CalibrationQuerySet.as_manager()

    class Meta:
        ordering = ["-calibrated_on", "-created_at"]
        indexes = [
            models.Index(fields=["instrument", "state", "-calibrated_on", "-created_at"]),
            models.Index(fields=["organisation", "-calibrated_on", "-created_at"]),
            models.Index(fields=["state", "organisation"]),
            models.Index(fields=["-calibrated_on", "-created_at"]),
            models.Index(fields=["organisation", *CALIBRATION_SEARCH, "id"], name="calibrations_searched"),
            *(models.Index(fields=[name, "id"]) for name in ("created_at", "instrument_name", "valid_until")),
        ]
        constraints = [
            models.UniqueConstraint(fields=["organisation", "number"], name="calibration_numbered_once"),
            models.CheckConstraint(condition=Q(valid_until__gte=F("calibrated_on")), name="valid_for_a_day"),
            models.CheckConstraint(
                condition=~Q(state__in=ONCE_APPROVED)
                | (Q(approved_by__isnull=False) & ~Q(approved_by=F("created_by"))),
                name="approved_by_a_second_person",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.number} of {self.instrument_name}"

    def get_absolute_url(self) -> str:
        return reverse("calibration:record", args=[self.pk])

    @property
    def state_in_words(self) -> str:
        return "a draft" if self.state == State.DRAFT else self.get_state_display().lower()

    @property
    def choice_label(self) -> str:
        period = f"{self.calibrated_on} to {self.valid_until}"
        return f"{self.instrument_name}, no. {self.serial_number}: {self.number}, {period}"

    @property
    def can_be_corrected(self) -> bool:
        return self.state in (State.APPROVED, State.WITHDRAWN)

    @property
    def report(self) -> "Report":
        from uncertainty.reports.report import Report

        return Report.from_dict(self.result)


class OutOfTolerance(models.Model):
    """A finding that puts an instrument's measurements in doubt, until it is calibrated again."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="findings")
    found_on = models.DateField()
    in_doubt_from = models.DateField(help_text="The day after it was last known to be good.")
    description = models.TextField("what was found", max_length=2000)
    retraction = models.TextField(blank=True, help_text="Why it does not count, if it was a mistake.")
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-found_on", "-id"]
        constraints = [
            models.CheckConstraint(condition=Q(in_doubt_from__lte=F("found_on")), name="doubted_before_found")
        ]

    def __str__(self) -> str:
        return f"Found out of tolerance on {self.found_on}"

    def touches(self, record: Calibration) -> bool:
        """Whether `record` was in force during the doubt. One made on the day of the finding mends it."""
        mends = record.calibrated_on >= self.found_on and record.calibrated_on > self.in_doubt_from
        return not (mends or self.retraction) and record.valid_until >= self.in_doubt_from

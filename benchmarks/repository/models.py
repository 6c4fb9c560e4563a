"""Benchmark cases, and datasets with their versions. Every id that leaves the site is random."""

import uuid
from collections.abc import Collection
from functools import cached_property
from typing import Any, Self

from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.db.models import Exists, F, OuterRef, Q
from django.urls import reverse
from django.utils import timezone
from simple_history.models import HistoricalRecords

from benchmarks.repository.columns import Mapped
from benchmarks.repository.quantities import Expected
from ittc_qs.accounts.models import (
    Appointment,
    Facility,
    Membership,
    Office,
    Organisation,
    Role,
    User,
    Viewer,
    at_least,
)
from ittc_qs.accounts.ownership import owned_by
from ittc_qs.files.models import StoredFile
from ittc_qs.jobs.fields import ExactJSONField
from ittc_qs.jobs.models import Job, Progress
from ittc_qs.site.models import Searched

SEARCH_FIELDS = [
    "title",
    "description",
    "laboratory",
    "facility_name",
    "authors",
    "source",
    "doi",
    "case__name",
]
CASE_SEARCH_FIELDS = ["name", "slug", "description"]


class Kind(models.TextChoices):
    RESISTANCE = "resistance"
    PROPULSION = "propulsion"
    OPEN_WATER = "open_water", "Propeller open water"
    CAVITATION = "cavitation"
    FREE_RUNNING = "free_running", "Free-running manoeuvres"
    CAPTIVE = "captive", "Captive manoeuvres"
    SEAKEEPING = "seakeeping"
    ROLL_DECAY = "roll_decay", "Roll decay"
    FLOW = "flow", "Flow field or wave pattern"
    ICE = "ice"
    OTHER = "other"


class State(models.TextChoices):
    DRAFT = "draft"
    SUBMITTED = "submitted"
    CHANGES_REQUESTED = "changes_requested", "Changes requested"
    PUBLISHED = "published"
    WITHDRAWN = "withdrawn"
    DEPOSITED = "deposited"  # kept for good, and for its own organisation's eyes only


EDITABLE = (State.DRAFT, State.CHANGES_REQUESTED)
IN_HAND = (*EDITABLE, State.SUBMITTED)
RELEASED = (State.PUBLISHED, State.WITHDRAWN)
BEFORE_CURATORS = (State.SUBMITTED, State.CHANGES_REQUESTED, *RELEASED)


class Access(models.TextChoices):
    PUBLIC = "public", "Public"
    MEMBERS = "members", "Members only"
    EMBARGOED = "embargoed", "Embargoed, then public"


class Licence(models.TextChoices):
    """The values of the open licences are their SPDX identifiers."""

    CC_BY = "CC-BY-4.0", "Creative Commons Attribution 4.0"
    CC_BY_SA = "CC-BY-SA-4.0", "Creative Commons Attribution-ShareAlike 4.0"
    CC_BY_NC = "CC-BY-NC-4.0", "Creative Commons Attribution-NonCommercial 4.0"
    CC0 = "CC0-1.0", "Creative Commons Zero 1.0"
    ODC_BY = "ODC-By-1.0", "Open Data Commons Attribution 1.0"
    MIT = "MIT", "MIT License"
    BSD = "BSD-3-Clause", "BSD 3-Clause License"
    OTHER = "other", "Other terms, given in the description"
    NOT_STATED = "not-stated", "None stated by the source"


class CaseQuerySet(models.QuerySet["Case"]):
    def visible_to(self, user: Viewer) -> Self:
        return self.all()


class Case(models.Model):
    """A hull or propeller in one kind of test, and what a laboratory is expected to report."""

    class Subject(models.TextChoices):
        HULL = "hull"
        PROPELLER = "propeller"
        OTHER = "other"

    slug = models.SlugField(
        "short name", max_length=60, unique=True, help_text="Part of its permanent address, such as kcs."
    )
    name = models.CharField(max_length=200)
    subject = models.CharField(max_length=20, choices=Subject, default=Subject.HULL)
    test_kind = models.CharField(max_length=20, choices=Kind)
    description = models.TextField(max_length=20_000, blank=True)
    conditions = models.TextField(max_length=20_000, blank=True, help_text="Loading, appendages, speeds.")
    source = models.TextField(max_length=5_000, blank=True, help_text="Where the particulars come from.")
    particulars = ExactJSONField(default=list, blank=True)
    quantities = ExactJSONField(default=list, blank=True)
    geometry = models.ManyToManyField(StoredFile, blank=True, related_name="+")

    history = HistoricalRecords()
    objects = CaseQuerySet.as_manager()

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("repository:case", args=[self.slug])

    @property
    def expected(self) -> list[Expected]:
        return [Expected(**quantity) for quantity in self.quantities]

    @property
    def ship_length(self) -> float | None:
        """L_pp at full scale, in metres."""
        from uncertainty.engine.units import compatible, convert

        lengths = [p for p in self.particulars if p["symbol"] == "L_pp" and compatible(p["unit"], "m")]
        return convert(lengths[0]["value"], lengths[0]["unit"], "m") if lengths else None


class DatasetQuerySet(models.QuerySet["Dataset"]):
    def owned_by(self, user: Viewer, role: Role = Role.VIEWER) -> Self:
        return self.filter(owned_by(user, role))

    def visible_to(self, user: Viewer) -> Self:
        return self.filter(pk__in=Version.objects.visible_to(user).values("dataset"))


class Dataset(models.Model):
    """What its versions share: an address, an owner, and who may see them once they are published."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    organisation = models.ForeignKey(Organisation, models.PROTECT, null=True, blank=True, related_name="+")
    created_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    access = models.CharField(max_length=20, choices=Access, default=Access.PUBLIC)
    embargo_until = models.DateField(null=True, blank=True, help_text="The first day on which it is public.")
    copied_from = models.ForeignKey("Version", models.PROTECT, null=True, blank=True, related_name="copies")
    request_key = models.CharField(max_length=64, blank=True, help_text="Tells a retried request.")
    request_digest = models.CharField(max_length=64, blank=True)

    history = HistoricalRecords(excluded_fields=["request_key", "request_digest"])
    objects = DatasetQuerySet.as_manager()

    class Meta:
        # All that decides who sees a version, so that counting versions does not read this table.
        indexes = [models.Index(fields=["id", "access", "embargo_until", "organisation", "created_by"])]
        constraints = [
            models.UniqueConstraint(
                fields=["created_by", "request_key"], condition=~Q(request_key=""), name="requested_once"
            )
        ]

    def __str__(self) -> str:
        return str(self.pk)

    def get_absolute_url(self) -> str:
        return reverse("repository:dataset", args=[self.pk])

    def belongs_to(self, user: Viewer, role: Role = Role.VIEWER) -> bool:
        return Dataset.objects.owned_by(user, role).filter(pk=self.pk).exists()

    @property
    def under_embargo(self) -> bool:
        ends = self.embargo_until
        return self.access == Access.EMBARGOED and (ends is None or ends > timezone.localdate())


def _open_to(user: Viewer) -> Q:
    levels = [Access.PUBLIC, Access.MEMBERS] if user.is_authenticated else [Access.PUBLIC]
    ended = Q(dataset__access=Access.EMBARGOED, dataset__embargo_until__lte=timezone.localdate())
    return Q(dataset__access__in=levels) | ended


def _inside(user: Viewer) -> Q:
    if not user.is_authenticated:
        return Q(pk__in=[])
    curates = Exists(Appointment.objects.filter(user=user, office=Office.CURATOR))
    return owned_by(user, through="dataset__") | Q(curates, state__in=BEFORE_CURATORS)


class VersionQuerySet(models.QuerySet["Version"]):
    def visible_to(self, user: Viewer, links: Collection[str] = ()) -> Self:
        """What the user may see, tombstones too. `links` are the ids of reviewers' links that they hold."""
        seen = _inside(user) | Q(_open_to(user), state__in=RELEASED)
        if links:
            seen |= Q(pk__in=ReviewLink.objects.open().filter(pk__in=links).values("version"))
        return self.filter(seen)

    def inside(self, user: Viewer) -> Self:
        """Those whose review and history the user may read: as their owner, or as a curator."""
        return self.filter(_inside(user))

    def published_for(self, user: Viewer) -> Self:
        """Data that the user may use as anyone else may, whatever their organisation or office."""
        return self.filter(_open_to(user), state=State.PUBLISHED)

    def for_lists(self) -> Self:
        return self.filter(superseded=False).select_related("dataset", "case").defer("imported")


class Check(Job):
    """The check of a version's tables. It holds all that it needs, so a later edit cannot reach into it."""

    inputs = ExactJSONField()
    errors = ExactJSONField(default=list)
    warnings = ExactJSONField(default=list)
    rows = ExactJSONField(default=dict, help_text="The number of rows in each table, by its key.")

    def __str__(self) -> str:
        return f"Check {self.pk}"

    def work(self, progress: Progress) -> dict[str, Any]:
        from benchmarks.repository import checks, isolation

        large = any(table["size"] > isolation.LARGE for table in self.inputs["tables"])
        return (isolation.check_apart if large else checks.check_tables)(self.inputs, progress)

    def store(self, outcome: dict[str, Any]) -> None:
        self.errors, self.warnings, self.rows = outcome["errors"], outcome["warnings"], outcome["rows"]


def _measure(label: str, low: float, high: float, help_text: str = "") -> Any:
    limits = [MinValueValidator(low), MaxValueValidator(high)]
    return models.FloatField(label, null=True, blank=True, validators=limits, help_text=help_text)


class Version(Searched):
    """A dataset's description and files at one time. Once published or deposited they never change."""

    class Origin(models.TextChoices):
        MEASURED = "measured"
        COMPUTED = "computed"

    class Water(models.TextChoices):
        FRESH = "fresh", "Fresh water"
        SEA = "sea", "Sea water"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    dataset = models.ForeignKey(Dataset, models.PROTECT, related_name="versions")
    number = models.PositiveIntegerField(default=1)
    state = models.CharField(max_length=20, choices=State, default=State.DRAFT)
    superseded = models.BooleanField(default=False)

    title = models.CharField(max_length=300)
    description = models.TextField(
        max_length=20_000, blank=True, help_text="The model, the set-up, the axes and the signs."
    )
    case = models.ForeignKey(Case, models.PROTECT, null=True, blank=True, related_name="versions")
    test_kind = models.CharField(max_length=20, choices=Kind, blank=True, help_text="By default, the case’s.")
    origin = models.CharField("measured or computed", max_length=10, choices=Origin, default=Origin.MEASURED)
    laboratory = models.CharField(
        max_length=200, blank=True, help_text="Who made the data, if not your own organisation."
    )
    facility = models.ForeignKey(Facility, models.PROTECT, null=True, blank=True, related_name="+")
    facility_name = models.CharField(
        "other facility", max_length=200, blank=True, help_text="If it is not one of your own."
    )
    tested_from = models.DateField("first test day", null=True, blank=True)
    tested_to = models.DateField("last test day", null=True, blank=True)
    scale = _measure("model scale, λ", 0.001, 10_000, "31.6 for 1:31.6; 1 for full scale.")
    model_length = _measure("model length, m", 0.01, 1_000, "As in the Froude number.")
    water = models.CharField(max_length=10, choices=Water, blank=True)
    water_temperature = _measure("water temperature, °C", -3, 100)
    water_density = _measure("water density, kg/m³", 900, 1_300)
    water_depth = _measure("water depth, m", 0.001, 12_000)
    authors = models.TextField(
        max_length=10_000, blank=True, help_text="One on each line: “Family name, Given names”, or a group."
    )
    licence = models.CharField(max_length=20, choices=Licence, blank=True)
    source = models.TextField(
        max_length=5_000, blank=True, help_text="The report or paper that the data come from."
    )
    note = models.TextField("what changed", max_length=5_000, blank=True)
    doi = models.CharField(
        "DOI",
        max_length=200,
        blank=True,
        validators=[RegexValidator(r"^10\.\d{4,9}(\.\d+)*/\S+\Z", "Write a DOI like 10.1234/abc.")],
    )

    year = models.PositiveSmallIntegerField(null=True, blank=True, help_text="Of the first test day.")
    imported = ExactJSONField(default=dict, blank=True, help_text="What its package said of its origin.")
    checked = models.ForeignKey(Check, models.PROTECT, null=True, blank=True, related_name="versions")
    created_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    submitted_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    accepted_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    published_at = models.DateTimeField(null=True, blank=True)
    withdrawn_at = models.DateTimeField(null=True, blank=True)
    withdrawal_reason = models.TextField(blank=True)

    history = HistoricalRecords(excluded_fields=["imported", "checked", "search_words"])
    objects = VersionQuerySet.as_manager()

    class Meta:
        ordering = ["-created_at", "id"]
        indexes = [
            models.Index(fields=["-created_at", "id"]),
            models.Index(fields=["state", "created_by"]),
            models.Index(fields=["published_at"]),
            models.Index(
                fields=["dataset", "superseded", "state", "number", "search_words", "id"],
                name="versions_counted",
            ),
            *(models.Index(fields=[name, "id"]) for name in ("title", "laboratory", "year")),
        ]
        constraints = [
            models.UniqueConstraint(fields=["dataset", "number"], name="version_numbered_once"),
            models.UniqueConstraint(
                fields=["dataset"], condition=Q(state__in=IN_HAND), name="one_version_in_hand"
            ),
        ]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return self.url("version")

    def url(self, route: str, *more: object) -> str:
        return reverse(f"repository:{route}", args=[self.dataset_id, self.number, *more])

    @property
    def author_list(self) -> list[str]:
        return [line.strip() for line in self.authors.splitlines() if line.strip()]

    @property
    def is_editable(self) -> bool:
        return self.state in EDITABLE

    @property
    def length(self) -> float | None:
        """The model's length in metres: as stated, or else the case's at this scale."""
        ship = self.case.ship_length if self.case and self.scale else None
        return self.model_length or (ship / self.scale if ship else None)

    def opens_data_to(self, user: Viewer) -> bool:
        """For a version that the user can see. A tombstone keeps its files for its owner and the curators."""
        return self.state != State.WITHDRAWN or Version.objects.inside(user).filter(pk=self.pk).exists()


class Attachment(models.Model):
    """A file in a version and, for a table, how it is read. A workbook has one for each sheet in use."""

    version = models.ForeignKey(Version, models.CASCADE, related_name="files")
    key = models.SlugField(max_length=80, help_text="Its name in addresses and packages.")
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    description = models.CharField(max_length=1000, blank=True)
    is_table = models.BooleanField(default=False)
    options = ExactJSONField(default=dict, blank=True)
    columns = ExactJSONField(default=list, blank=True)
    proposed = models.CharField(
        max_length=500, blank=True, help_text="What is in doubt, until someone accepts the mapping."
    )

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["version", "key"], name="attachment_keyed_once")]

    def __str__(self) -> str:
        sheet = self.options.get("sheet")
        return f"{self.file.name}, {sheet}" if sheet else self.file.name

    def get_absolute_url(self) -> str:
        return self.version.url("original", self.key)

    @cached_property
    def mapped(self) -> list[Mapped]:
        """The columns that are in use."""
        return [Mapped(**column) for column in self.columns if column["role"] != "ignore"]

    @property
    def source(self) -> dict[str, Any]:
        """All that decides what is read."""
        return {"sha256": self.file.sha256, "name": self.file.name, "options": self.options}


class Measurand(models.Model):
    """A quantity that a version's tables hold: an index for finding it."""

    version = models.ForeignKey(Version, models.CASCADE, related_name="measurands")
    symbol = models.CharField(max_length=100)

    class Meta:
        indexes = [models.Index(fields=["symbol", "version"])]

    def __str__(self) -> str:
        return self.symbol


class Comment(models.Model):
    version = models.ForeignKey(Version, models.CASCADE, related_name="comments")
    author = models.ForeignKey(User, models.PROTECT, related_name="+")
    text = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.text


class ReviewLinkQuerySet(models.QuerySet["ReviewLink"]):
    def open(self) -> Self:
        """A link dies with its maker's right to make it, or someone leaving could keep a way back in."""
        maker, owner = OuterRef("created_by"), OuterRef("version__dataset__organisation")
        works_there = Membership.objects.filter(
            user=maker, organisation=owner, role__in=at_least(Role.ENGINEER)
        )
        personal = Q(version__dataset__organisation=None, version__dataset__created_by=F("created_by"))
        curates = Exists(Appointment.objects.filter(user=maker, office=Office.CURATOR))
        return self.filter(
            Q(Exists(works_there)) | personal | Q(curates, version__state__in=BEFORE_CURATORS),
            created_by__is_active=True,
            revoked_at=None,
            last_day__gte=timezone.localdate(),
        )


class ReviewLink(models.Model):
    """Shows one version to someone without an account. Its address is signed, so the database yields none."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    version = models.ForeignKey(Version, models.CASCADE, related_name="links")
    label = models.CharField("who it is for", max_length=200)
    last_day = models.DateField()
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    revoked_at = models.DateTimeField(null=True, blank=True)

    objects = ReviewLinkQuerySet.as_manager()

    class Meta:
        ordering = ["last_day", "label"]

    def __str__(self) -> str:
        return self.label


class RememberedColumn(models.Model):
    """How a facility last mapped a column of this heading."""

    facility = models.ForeignKey(Facility, models.CASCADE, related_name="+")
    heading = models.CharField(max_length=300)
    mapping = ExactJSONField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["facility", "heading"], name="heading_remembered_once")
        ]

    def __str__(self) -> str:
        return self.heading

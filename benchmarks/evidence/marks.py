"""What a reader is told of the marks on a record, an evaluation or a campaign."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from django.db.models import Q

from benchmarks.comparisons.models import Campaign, Evaluation, Submission
from benchmarks.evidence.causes import WITHHELD, Told, tell_causes, tell_each
from benchmarks.evidence.models import MARKED, OF_PROCEDURES, Mark, Markable, MarkQuerySet, Nonconformity
from ittc_qs.accounts.models import Viewer
from uncertainty.calibration.models import Calibration

AFFECTED, REVISED = "Affected", "Procedure revised"


@dataclass(frozen=True)
class Remark:
    told: Told
    nonconformity: Nonconformity | None = None  # if the reader may open it


@dataclass
class Standing:
    label: str = ""  # empty if it has no mark
    summary: str = ""
    remarks: list[Remark] = field(default_factory=list)
    submissions: list[Submission] = field(default_factory=list)  # those that the reader may open

    @property
    def sentences(self) -> list[str]:
        causes = [f"{each.told.text}. {each.told.reason}".strip() for each in self.remarks]
        return [self.summary, *(f"{each} is affected." for each in self.submissions), *causes]


def _label(kinds: Sequence[str]) -> str:
    return "" if not kinds else REVISED if set(kinds) <= set(OF_PROCEDURES) else AFFECTED


def _remarks(records: Sequence[Nonconformity], viewer: Viewer, *, blind: bool) -> list[Remark]:
    """If `blind`, a cause is told only through a nonconformity that the reader has a part in."""
    keys = [each.pk for each in records]
    own = set(Nonconformity.objects.visible_to(viewer).filter(pk__in=keys).values_list("pk", flat=True))
    remarks = [Remark(told, each) for each, told in tell_each([r for r in records if r.pk in own], viewer)]
    if not blind:
        told = tell_causes([each.cause for each in records if each.pk not in own], viewer)
        remarks += map(Remark, sorted(set(told.values()), key=lambda each: (each == WITHHELD, each.text)))
    return remarks


def _standing(marks: MarkQuerySet, viewer: Viewer, subject: str, *, blind: bool) -> Standing:
    records = list(Nonconformity.objects.filter(pk__in=marks.values("nonconformity")).for_lists())
    if not (label := _label([each.cause.kind for each in records])):
        return Standing()
    summary = (
        f"{subject} followed a procedure that has changed since."
        if label == REVISED
        else f"{subject} rests on something that was withdrawn, corrected or found out of tolerance."
    )
    return Standing(label, summary, _remarks(records, viewer, blind=blind))


def standing_of(record: Markable | Evaluation, viewer: Viewer) -> Standing:
    live = Mark.objects.live()
    if not isinstance(record, Evaluation):
        return _standing(live.on(record), viewer, "It", blind=isinstance(record, Submission))
    # Other participants learn that there is a doubt, and not whose, how many, since when or why.
    marks = live.filter(submission__in=record.submissions.all())
    found = _standing(marks, viewer, "At least one result in this comparison", blind=True)
    if found.label:
        own = Submission.objects.visible_to(viewer).filter(pk__in=marks.values("submission"))
        found.submissions = list(own.select_related("participant"))
    return found


def raised_by(record: Any, viewer: Viewer) -> list[Nonconformity]:
    """The reader's nonconformities that this record gave rise to."""
    if (key := MARKED.get(type(record))) in (None, "submission"):
        return []
    condition = Q(**{f"cause__{key}": record})
    if isinstance(record, Calibration):
        condition |= Q(cause__finding__instrument=record.instrument_id, closed_at=None)
    return list(Nonconformity.objects.visible_to(viewer).filter(condition, campaign=None))


def _campaign_marks(campaigns: Sequence[Campaign], viewer: Viewer) -> Any:
    """Those in the latest issue that the reader may see, or on a submission in force that they may open."""
    if not Mark.objects.live().filter(submission__participant__campaign__in=campaigns).exists():
        return Mark.objects.none()  # as is usual, and much quicker to learn
    issues = Evaluation.objects.visible_to(viewer).released().filter(campaign__in=campaigns)
    latest = dict(issues.order_by("issue").values_list("campaign", "pk"))
    used = Evaluation.submissions.through.objects.filter(evaluation__in=latest.values())
    own = Submission.objects.visible_to(viewer).current().filter(participant__campaign__in=campaigns)
    return Mark.objects.live().filter(Q(submission__in=used.values("submission")) | Q(submission__in=own))


def labels_of(records: Sequence[Any], viewer: Viewer) -> dict[Any, str]:
    """By primary key, for records of one kind."""
    if records and isinstance(records[0], Campaign):
        marks, key = _campaign_marks(records, viewer), "submission__participant__campaign"
    elif records and (key := MARKED.get(type(records[0]), "")):
        marks = Mark.objects.live().filter(**{f"{key}__in": records})
    else:
        return {}
    kinds: dict[Any, list[str]] = {}
    for pk, kind in marks.order_by().values_list(key, "nonconformity__cause__kind").distinct():
        kinds.setdefault(pk, []).append(kind)
    return {pk: _label(each) for pk, each in kinds.items()}

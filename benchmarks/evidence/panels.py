"""The chain and the marks on other apps' pages and lists."""

from collections.abc import Sequence
from typing import Any

from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils.formats import date_format
from django.utils.html import format_html
from django.utils.timezone import localtime, now

from benchmarks.comparisons.models import Campaign, Evaluation, Submission
from benchmarks.evidence import marks
from benchmarks.evidence.chain import chain_of, chain_of_submission
from benchmarks.evidence.links import FIXED
from benchmarks.evidence.models import Cause, Kind, Rerun
from benchmarks.evidence.reach import batches, reach_of
from benchmarks.evidence.reruns import plan_rerun
from benchmarks.repository.models import Version
from ittc_qs.accounts.models import Role, Viewer
from ittc_qs.site.registry import Group, Item
from procedures.register.models import Document
from uncertainty.analyses.models import Analysis
from uncertainty.calibration.models import Calibration, OutOfTolerance

MOST_SHOWN = 10


def _original(record: Any) -> Version | None:
    """A copy of a deposit gets its marks when it is published. Until then it shows those of the deposit."""
    if isinstance(record, Version) and record.state not in FIXED and (deposit := record.dataset.copied_from):
        return deposit if deposit.files.filter(file__in=record.files.values("file")).exists() else None
    return None


def _notices(record: Any, viewer: Viewer) -> dict[str, Any]:
    if isinstance(record, Campaign):
        issue = Evaluation.objects.visible_to(viewer).released().filter(campaign=record).first()
        return {"standing": issue and marks.standing_of(issue, viewer)}
    standing = marks.standing_of(_original(record) or record, viewer)
    context: dict[str, Any] = {"standing": standing, "raised": marks.raised_by(record, viewer)}
    if isinstance(record, Analysis):
        pairs = Rerun.objects.visible_to(viewer)
        context["reruns"] = list(pairs.filter(original=record).select_related("analysis"))
        context["rerun_of"] = pairs.filter(analysis=record).first()
        if (
            standing.label
            and viewer.is_authenticated
            and record.result
            and record.belongs_to(viewer, Role.ENGINEER)
        ):
            context["plan"] = plan = plan_rerun(record, viewer)
            context["done"] = any(r.changes == plan.changes and r.analysis.result for r in context["reruns"])
    return context


def _supposed(record: Any) -> Cause:
    if isinstance(record, Document):  # a new revision reaches all the present ones, as its end does
        return Cause(kind=Kind.PROCEDURE_ENDED, revision=record.latest, created_at=now())
    if isinstance(record, OutOfTolerance):
        return Cause(kind=Kind.OUT_OF_TOLERANCE, finding=record)
    if isinstance(record, Calibration):
        return Cause(kind=Kind.CALIBRATION_WITHDRAWN, calibration=record)
    if isinstance(record, Version):
        return Cause(kind=Kind.DATASET_WITHDRAWN, version=record)
    return Cause(kind=Kind.ANALYSIS_WITHDRAWN, analysis=record)


def _title(record: Any) -> str:
    if isinstance(record, Analysis):  # a rerun has the title of its original
        return f"{record}, of {date_format(localtime(record.created_at), 'DATETIME_FORMAT')}"
    return str(record.participant.campaign if isinstance(record, Submission) else record)


def would_affect(record: Any, viewer: Viewer) -> list[Group]:
    """What withdrawing or revising `record` would mark, as far as the viewer may see it."""
    reach, groups = reach_of(_supposed(record)), []
    kinds: dict[str, tuple[Any, Any]] = {
        "Calibrations": (Calibration.objects.visible_to(viewer).for_lists(), reach.calibration),
        "Analyses": (Analysis.objects.visible_to(viewer).for_lists(), reach.analysis),
        "Datasets": (Version.objects.visible_to(viewer), reach.version),
        "Comparisons": (Submission.objects.visible_to(viewer), reach.submission),
    }
    for title, (visible, keys) in kinds.items():
        found = [
            pk for batch in batches(keys) for pk in visible.filter(pk__in=batch).values_list("pk", flat=True)
        ]
        items = [
            Item(_title(each), each.get_absolute_url()) for each in visible.filter(pk__in=found[:MOST_SHOWN])
        ]
        if len(found) > MOST_SHOWN:
            items.append(Item(f"and {len(found) - MOST_SHOWN:,} more", ""))
        if items:
            groups.append(Group(title, items))
    return groups


def panel(request: HttpRequest, place: str, record: Any) -> str:
    viewer: Any = request.user
    if place == "notices":
        context = _notices(record, viewer)
    elif place == "withdrawal":
        context = {"groups": would_affect(record, viewer), "finding": isinstance(record, OutOfTolerance)}
    elif place == "adoption":
        context = {"groups": would_affect(record, viewer)}
    elif isinstance(record, Submission):
        context = {"chain": chain_of_submission(record, viewer)}
    else:
        context = {"chain": chain_of(record, viewer)}
    return render_to_string(f"evidence/{place}.html", context | {"record": record}, request)


def badges(viewer: Viewer, records: Sequence[Any]) -> dict[Any, str]:
    return {
        pk: format_html(
            '<span class="badge {}">{}</span>', "error" if label == marks.AFFECTED else "warning", label
        )
        for pk, label in marks.labels_of(records, viewer).items()
    }

"""The register of instruments, what is due, and each instrument's page."""

from typing import Any
from uuid import UUID

import django_filters
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.utils.safestring import mark_safe
from django.views.decorators.http import require_safe

from ittc_qs.accounts.models import Role, SignedIn
from ittc_qs.accounts.ownership import require_role
from ittc_qs.site.forms import ReasonForm, form_page, posted
from ittc_qs.site.listing import listing
from uncertainty.calibration import services
from uncertainty.calibration.forms import DayForm, FindingForm, InstrumentForm
from uncertainty.calibration.models import (
    INSTRUMENT_SEARCH,
    Calibration,
    Instrument,
    OutOfTolerance,
    Standing,
)
from uncertainty.calibration.traceability import in_doubt_from

_REFRESH_IMPACT = {
    "hx-include": "[type=date]",
    "hx-select": "#impact",
    "hx-target": "#impact",
    "hx-swap": "outerHTML",
}
GUIDE = "guides/calibrations"
SORTS = {"name": "name", "kind": "kind", "calibrated": "calibrated_on", "until": "valid_until"}


class InstrumentFilter(django_filters.FilterSet):
    kind = django_filters.ChoiceFilter(choices=Instrument.Kind.choices, empty_label="Any")
    standing = django_filters.ChoiceFilter(label="Status", choices=Standing.choices, empty_label="Any")


def visible_instrument(request: SignedIn, pk: UUID, role: Role = Role.VIEWER) -> Instrument:
    found = get_object_or_404(Instrument.objects.visible_to(request.user).with_standing(), pk=pk)
    require_role(request.user, found.organisation, role)
    return found


@require_safe
def instruments(request: SignedIn, due: bool = False) -> HttpResponse:
    own = Instrument.objects.visible_to(request.user).select_related("organisation")
    rows = own.due() if due else own.with_standing()
    context = {
        "title": "Due for calibration" if due else "Instruments",
        "tab": "due" if due else "instruments",
        "list": listing(request, rows, search=INSTRUMENT_SEARCH, sorts=SORTS, filterset=InstrumentFilter),
        "may_act": request.user.organisations(Role.ENGINEER).exists(),
        "organisations": request.user.organisations().count(),
    }
    return render(request, "calibration/instruments.html", context)


def _closed_by(finding: OutOfTolerance) -> Calibration | None:
    later = finding.instrument.calibrations.approved().for_lists()
    return later.filter(calibrated_on__gte=finding.found_on, calibrated_on__gt=finding.in_doubt_from).last()


@require_safe
def instrument(request: SignedIn, pk: UUID) -> HttpResponse:
    from uncertainty.calibration.drift import drift_of
    from uncertainty.reports.html import chart_html, table_html

    found = visible_instrument(request, pk)
    day_form = DayForm(request.GET if "on" in request.GET else None)
    context: dict[str, Any] = {
        "title": str(found),
        "instrument": found,
        "list": listing(request, found.calibrations.for_lists()),
        "findings": [(each, _closed_by(each)) for each in found.findings.select_related("created_by")],
        "drifts": [mark_safe(chart_html(each.chart) + table_html(each.table)) for each in drift_of(found)],
        "day_form": day_form,
        "history": found.history.select_related("history_user"),
        "may_act": request.user.has_role(found.organisation, Role.ENGINEER),
        "may_retract": request.user.has_role(found.organisation, Role.MANAGER),
    }
    if day_form.is_valid():
        day = day_form.cleaned_data["on"]
        valid = found.calibration_on(day)
        doubt = in_doubt_from(valid) if valid else None
        context["answer"] = {"day": day, "record": valid, "in_doubt": doubt and doubt <= day}
    return render(request, "calibration/instrument.html", context)


def add(request: SignedIn) -> HttpResponse:
    if not request.user.organisations(Role.ENGINEER).exists():
        raise PermissionDenied(services.NEEDS_ORGANISATION)
    return form_page(
        request,
        InstrumentForm(request.user, **posted(request)),
        lambda fields: services.add_instrument(user=request.user, **fields),
        title="Add an instrument",
        button="Add instrument",
        template="calibration/instrument_form.html",
        cancel_url=reverse("calibration:instruments"),
        help_page=GUIDE,
    )


def edit(request: SignedIn, pk: UUID) -> HttpResponse:
    found = visible_instrument(request, pk, Role.ENGINEER)
    return form_page(
        request,
        InstrumentForm(request.user, instance=found, **posted(request)),
        lambda fields: services.edit_instrument(found, user=request.user, **fields),
        title=f"Edit {found}",
        template="calibration/instrument_form.html",
        cancel_url=found.get_absolute_url(),
    )


def out_of_tolerance(request: SignedIn, pk: UUID) -> HttpResponse:
    found = visible_instrument(request, pk, Role.ENGINEER)
    last = found.calibrations.approved().values_list("calibrated_on", flat=True).first()
    days = {"found_on": timezone.localdate(), "in_doubt_from": last}
    form, typed = FindingForm(initial=days, **posted(request)), FindingForm(request.POST or request.GET)
    typed.is_valid()
    days |= {name: typed.cleaned_data[name] for name in days if name in typed.cleaned_data}
    for name in days:  # the list of what is affected follows the dates
        form.fields[name].widget.attrs |= {"hx-get": request.path, **_REFRESH_IMPACT}
    return form_page(
        request,
        form,
        lambda fields: services.report_out_of_tolerance(found, user=request.user, **fields).instrument,
        title="Report it out of tolerance",
        subject=found,
        intro=f"Results that rest on {found} will be marked as in doubt, until it is calibrated again.",
        button="Record the finding",
        withdrawing=OutOfTolerance(instrument=found, **days) if days["in_doubt_from"] else None,
        danger=True,
        cancel_url=found.get_absolute_url(),
        help_page=GUIDE,
    )


def retract(request: SignedIn, pk: UUID, finding: int) -> HttpResponse:
    found = visible_instrument(request, pk, Role.MANAGER)
    mistaken = get_object_or_404(found.findings, pk=finding)
    return form_page(
        request,
        ReasonForm(**posted(request)),
        lambda fields: services.retract_finding(mistaken, user=request.user, **fields),
        title=f"Retract the finding of {mistaken.found_on}",
        subject=found,
        intro="Only for one that was entered by mistake. A true finding is closed by a new calibration.",
        button="Retract",
        danger=True,
        cancel_url=found.get_absolute_url(),
    )

"""Entering, reading and approving calibration records."""

from collections.abc import Callable
from typing import Any
from uuid import UUID

import django_filters
from django.contrib import messages
from django.db import transaction
from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.safestring import mark_safe
from django.views.decorators.http import require_safe

from ittc_qs.accounts.models import Role, SignedIn
from ittc_qs.accounts.ownership import require_role
from ittc_qs.errors import InputError
from ittc_qs.site.forms import DateInput, form_page, posted
from ittc_qs.site.listing import listing
from uncertainty.calibration import services, traceability, workflow
from uncertainty.calibration.entry_forms import FORMS, EntryForm
from uncertainty.calibration.forms import StepForm
from uncertainty.calibration.models import CALIBRATION_SEARCH, Calibration, CalibrationQuerySet, State
from uncertainty.calibration.records import id_or_404, users_of_records
from uncertainty.calibration.views.instruments import GUIDE, visible_instrument

SORTS = {
    "number": "created_at",
    "instrument": "instrument_name",
    "date": "calibrated_on",
    "until": "valid_until",
}
_CONSEQUENCES = {
    "submit": "It cannot be edited while it waits for a second person.",
    "approve": "Once it is approved, it is fixed.",
    "send-back": "It becomes a draft again.",
    "discard": "It stays in the list, and can never be used.",
    "withdraw": "It stays readable, no new analysis can use it, and results that did will say so.",
}


class CalibrationFilter(django_filters.FilterSet):
    state = django_filters.ChoiceFilter(choices=State.choices, empty_label="Any")
    valid_on = django_filters.DateFilter(label="Valid on", method="keep_valid", widget=DateInput)

    def keep_valid(self, records: CalibrationQuerySet, name: str, day: Any) -> CalibrationQuerySet:
        return records.valid_on(day)


def _visible(request: SignedIn, pk: UUID, role: Role = Role.VIEWER) -> Calibration:
    found = get_object_or_404(Calibration.objects.visible_to(request.user), pk=pk)
    require_role(request.user, found.organisation, role)
    return found


@require_safe
def records(request: SignedIn) -> HttpResponse:
    rows = Calibration.objects.visible_to(request.user).for_lists()
    if "standard" in request.GET:
        rows = rows.filter(standards=id_or_404(request.GET["standard"]))
    found = listing(request, rows, search=CALIBRATION_SEARCH, sorts=SORTS, filterset=CalibrationFilter)
    context = {"title": "Calibration records", "tab": "records", "list": found}
    return render(request, "calibration/records.html", context)


@require_safe
def record(request: SignedIn, pk: UUID) -> HttpResponse:
    from uncertainty.calibration.downloads import FORMATS
    from uncertainty.reports.html import report_html

    found, user = _visible(request, pk), request.user
    chain = traceability.chain_of(found)
    context = {
        "title": str(found),
        "record": found,
        "report": mark_safe(report_html(found.report)),
        "chain": chain,
        "gaps": traceability.gaps_in(chain),
        "in_doubt_from": traceability.in_doubt_from(found),
        "followed_on": traceability.followed_on(found),
        "steps": workflow.open_steps(found, user),
        "may_act": user.has_role(found.organisation, Role.ENGINEER),
        "is_author": workflow.is_author(found, user),
        "formats": {key: label for key, label in FORMATS.items() if key != "json" or found.approved_at},
        "corrections": found.corrections.exclude(state=State.DISCARDED).for_lists(),
        "uses": [group for find in users_of_records if (group := find(user, found)).items],
        "history": found.history.select_related("history_user").defer("inputs"),
    }
    return render(request, "calibration/record.html", context)


@require_safe
def download(request: SignedIn, pk: UUID) -> FileResponse:
    from uncertainty.calibration.downloads import download_calibration

    return download_calibration(_visible(request, pk), request.GET.get("format", "pdf"), request.user)


def _entry_page(
    request: SignedIn, form: EntryForm, save: Callable[[services.Entry], Calibration], title: str
) -> HttpResponse:
    def act(_: dict[str, Any]) -> Calibration:
        try:
            with transaction.atomic():  # typed points are stored only with their record
                return save(form.entry(request.user))
        except InputError as error:
            raise form.placed(error) from None

    return form_page(
        request,
        form,
        act,
        title=title,
        button="Save draft",
        template=f"calibration/{form.key}_form.html",
        instrument=form.instrument,
        cancel_url=(form.earlier or form.instrument).get_absolute_url(),
        help_page=GUIDE,
    )


def add(request: SignedIn, pk: UUID, kind: str) -> HttpResponse:
    instrument = visible_instrument(request, pk, Role.ENGINEER)
    return _entry_page(
        request,
        FORMS[kind](instrument, None, correcting=False, **posted(request)),
        lambda entry: services.record_calibration(instrument, entry, user=request.user),
        "Record a calibration" if kind == "points" else "Record a certificate",
    )


def edit(request: SignedIn, pk: UUID) -> HttpResponse:
    draft = _visible(request, pk, Role.ENGINEER)
    if request.method != "POST":
        services.require_draft(draft)
    return _entry_page(
        request,
        FORMS[draft.kind](draft.instrument, draft, correcting=bool(draft.corrects_id), **posted(request)),
        lambda entry: services.edit_calibration(draft, entry, user=request.user),
        f"Edit {draft.number}",
    )


def correct(request: SignedIn, pk: UUID) -> HttpResponse:
    old = _visible(request, pk, Role.ENGINEER)
    return _entry_page(
        request,
        FORMS[old.kind](old.instrument, old, correcting=True, **posted(request)),
        lambda entry: services.record_calibration(old.instrument, entry, user=request.user, corrects=old),
        f"Correct {old.number}",
    )


def step(request: SignedIn, pk: UUID, action: str) -> HttpResponse:
    found = _visible(request, pk, Role.ENGINEER)
    if not (chosen := workflow.STEPS.get(action)):
        raise Http404

    def act(given: dict[str, Any]) -> Calibration | HttpResponse:
        try:
            return workflow.advance(found, action, user=request.user, **given)
        except InputError as error:
            if chosen.needs_reason:
                raise
            messages.error(request, str(error))
            return redirect(found)

    return form_page(
        request,
        StepForm(needs_reason=chosen.needs_reason, initial={"revision": found.revision}, **posted(request)),
        act,
        title=f"{chosen.label}: {found}",
        subject=found,
        intro=_CONSEQUENCES[action],
        button=chosen.label,
        danger=chosen.needs_reason,
        withdrawing=found if action == "withdraw" else None,
        cancel_url=found.get_absolute_url(),
    )

"""Nonconformities, and reruns with old beside new."""

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from benchmarks.evidence import affected, reruns, services
from benchmarks.evidence.causes import tell_each
from benchmarks.evidence.differences import differences, verdict
from benchmarks.evidence.forms import ClosingForm, NonconformityFilter, PlanForm
from benchmarks.evidence.models import SEARCH_FIELDS, Nonconformity, Rerun
from ittc_qs.accounts.models import SignedIn
from ittc_qs.errors import InputError
from ittc_qs.site.forms import ReasonForm, form_page, posted
from ittc_qs.site.listing import PAGE_SIZE, Listing, listing
from uncertainty.analyses.models import Analysis

GUIDE = "guides/evidence"


def _visible(request: SignedIn, pk: UUID) -> Nonconformity:
    return get_object_or_404(Nonconformity.objects.visible_to(request.user).for_lists(), pk=pk)


def _handled(request: SignedIn, pk: UUID) -> Nonconformity:
    record = _visible(request, pk)
    services.require_handler(record, request.user)
    return record


def _form(request: SignedIn, record: Nonconformity, form: Any, service: Any, **context: Any) -> HttpResponse:
    def act(values: dict[str, Any]) -> Any:
        return service(record, user=request.user, **values)

    back = record.get_absolute_url()
    return form_page(request, form, act, subject=record, cancel_url=back, help_page=GUIDE, **context)


@require_safe
def nonconformities(request: SignedIn) -> HttpResponse:
    records = Nonconformity.objects.visible_to(request.user).for_lists()
    sorts = {"number": "opened_at", "due": "due_on", "owner": "owner__username"}
    found = listing(request, records, search=SEARCH_FIELDS, sorts=sorts, filterset=NonconformityFilter)
    context = {"title": "Nonconformities", "list": found, "rows": tell_each(found.page, request.user)}
    return render(request, "evidence/nonconformities.html", context)


@require_safe
def nonconformity(request: SignedIn, pk: UUID) -> HttpResponse:
    record, user = _visible(request, pk), request.user
    page = Paginator(affected.marks_of(record), PAGE_SIZE).get_page(request.GET.get("page"))
    context = {
        "title": f"Nonconformity {record}",
        "record": record,
        "told": tell_each([record], user)[0][1],
        "list": Listing(page, "", "", None, narrowed=False),
        "rows": affected.described(record, list(page)),
        "comparisons": affected.comparisons_of(record, user),
        "may_act": services.may_handle(record, user),
        "history": record.history.select_related("history_user"),
    }
    return render(request, "evidence/nonconformity.html", context)


def plan(request: SignedIn, pk: UUID) -> HttpResponse:
    record = _handled(request, pk)
    form = PlanForm(record, **posted(request))
    return _form(request, record, form, services.plan, title=f"Owner and action of {record}")


def close(request: SignedIn, pk: UUID) -> HttpResponse:
    record = _handled(request, pk)
    return _form(
        request,
        record,
        ClosingForm(**posted(request)),
        services.close,
        title=f"Close {record}",
        intro="The marks stay on the old records, unless you find that they still hold.",
        button="Close",
        template="evidence/close.html",
        in_use=services.outstanding(record).count(),
    )


def reopen(request: SignedIn, pk: UUID) -> HttpResponse:
    record, form = _handled(request, pk), ReasonForm(**posted(request))
    return _form(request, record, form, services.reopen, title=f"Open {record} again", button="Open again")


@require_POST
def rerun(request: SignedIn, pk: UUID) -> HttpResponse:
    analysis = get_object_or_404(Analysis.objects.visible_to(request.user), pk=pk)
    try:
        return redirect(reruns.rerun_analysis(analysis, user=request.user))
    except InputError as error:
        messages.error(request, str(error))
        return redirect(analysis)


@require_safe
def difference(request: SignedIn, pk: UUID) -> HttpResponse:
    record = get_object_or_404(Rerun.objects.visible_to(request.user), pk=pk)
    old, new = record.original, record.analysis
    context = {"title": "Old beside new", "old": old, "new": new}
    if new.belongs_to(request.user):
        context["changes"] = record.changes
    if (before := old.report) and (after := new.report):
        found = differences(before, after)
        context |= {
            "differences": found,
            "verdict": verdict(found),
            "new_warnings": [each for each in after.warnings if each not in before.warnings],
        }
    return render(request, "evidence/difference.html", context)

"""Changes on their way through the workflow."""

from typing import Any

import django_filters
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from ittc_qs.accounts.models import Committee, SignedIn
from ittc_qs.errors import InputError
from ittc_qs.site.downloads import download
from ittc_qs.site.forms import form_page, posted, show_problems
from ittc_qs.site.listing import listing
from procedures.register import board, changes, forms, uploads, workflow
from procedures.register.access import keeps_register, parties_of
from procedures.register.checking import cover_of_change
from procedures.register.documents import word_template
from procedures.register.effects import citers_of, effects_of
from procedures.register.models import Change, Conference
from procedures.register.views.manual import document_or_404
from procedures.register.workflow import Purpose, State

HELP = "guides/revise-a-procedure"
TITLES: dict[str, str] = {
    Purpose.NEW: "Propose a new document",
    Purpose.REVISION: "Revise {}",
    Purpose.WITHDRAWAL: "Propose to withdraw {}",
    Purpose.MERGER: "Propose to merge {}",
    Purpose.REVIEW: "Report that {} needs no revision",
    Purpose.REFORMAT: "Reformat {}",
}


class ChangeFilters(django_filters.FilterSet):
    state = django_filters.ChoiceFilter(choices=State.choices, empty_label="Any", label="Where")
    purpose = django_filters.ChoiceFilter(choices=Purpose.choices, empty_label="Any", label="Change")
    committee = django_filters.ModelChoiceFilter(
        queryset=Committee.objects.all(), empty_label="Any", label="Committee"
    )


def _visible(request: SignedIn, pk: int) -> Change:
    return get_object_or_404(Change.objects.visible_to(request.user), pk=pk)


@require_safe
def change_list(request: SignedIn) -> HttpResponse:
    records = Change.objects.visible_to(request.user).select_related("committee")
    sorts = {"title": "title", "state": "state", "since": "moved_at"}
    context = {
        "list": listing(request, records, search=["number", "title"], sorts=sorts, filterset=ChangeFilters),
        "drafts": changes.committees_open_to(request.user).exists(),
        "coming": Conference.objects.coming(),
    }
    return render(request, "register/changes.html", context)


def open_change(request: SignedIn, purpose: str = Purpose.NEW, number: str = "") -> HttpResponse:
    if purpose not in TITLES or (purpose == Purpose.NEW) == bool(number):
        raise Http404
    document = document_or_404(number) if number else None
    committees = changes.committees_open_to(request.user, document)
    if not committees and not keeps_register(request.user):
        raise PermissionDenied("Changes come from the document's committee, and you have no seat on it.")
    initial: dict[str, Any] = {"committee": committees[0] if len(committees) == 1 else None}
    if document:
        initial |= {
            "title": document.title,
            "kind": document.kind,
            "revision": changes.next_revision(document),
        }
        if purpose != Purpose.REFORMAT:
            initial["committee"] = initial["committee"] or document.committee
    return form_page(
        request,
        forms.ChangeForm(purpose, committees, **posted(request), initial=initial),
        lambda values: changes.open_change(actor=request.user, purpose=purpose, document=document, **values),
        title=TITLES[purpose].format(document.number if document else ""),
        intro=document.title if document else "",
        button="Open the change",
        cancel_url=document.get_absolute_url() if document else reverse("register:changes"),
        help_page=HELP,
    )


def edit(request: SignedIn, pk: int) -> HttpResponse:
    record = _visible(request, pk)
    changes.require_editor(request.user, record)
    initial = vars(record) | {"into": record.into and record.into.number}
    return form_page(
        request,
        forms.ChangeForm(record.purpose, **posted(request), initial=initial),
        lambda values: changes.edit_change(record, actor=request.user, **values),
        title=f"Edit the change to {record.number}",
        help_page="guides/revise-a-procedure",
        cancel_url=record.get_absolute_url(),
    )


def _route(change: Change) -> list[State]:
    """The states that it passes through if nobody returns it."""
    states = [State.DRAFT]
    while (steps := workflow.steps_from(states[-1], change.purpose)) and steps[0].target not in states:
        states.append(steps[0].target)
    return states


def _page(request: SignedIn, change: Change, **bound: Any) -> HttpResponse:
    user = request.user
    parties = parties_of(user, change.committee_id)
    own = [s for s in workflow.steps_from(change.state, change.purpose) if parties.intersection(s.parties)]
    refusals = {step: changes.refusal(step, change, user) for step in own}
    files = list(change.uploads.select_related("file").defer("text").reverse())
    current = [each for each in files if each.pk in (change.source_id, change.pdf_id)]
    earlier = [each for each in files if each not in current]
    before = change.document.revisions.filter(is_latest=True).first() if change.document else None
    context = {
        "change": change,
        "card": board.cards(change.conference, [change])[0],
        "route": _route(change),
        "steps": [step for step in own if not refusals[step] and not step.in_batch],
        "batch": any(step.in_batch for step in own),
        "barred": next(filter(None, refusals.values()), ""),
        "awaited": workflow.awaited(change.state, change.purpose),
        "may_edit": changes.may_edit(user, change),
        "files": current,
        "earlier_files": earlier,
        "before": before if before and before.text_id and not change.result_id else None,
        "events": change.events.select_related("actor"),
        "step_form": forms.StepForm(),
        "file_form": forms.FileForm(),
    }
    if change.document and change.purpose in (Purpose.WITHDRAWAL, Purpose.MERGER):
        context["citers"] = citers_of(change.document)
    if change.state == State.READY:
        context["effects"] = effects_of(change)
    return render(request, "register/change.html", context | bound)


@require_safe
def change(request: SignedIn, pk: int) -> HttpResponse:
    return _page(request, _visible(request, pk))


@require_POST
def step(request: SignedIn, pk: int) -> HttpResponse:
    record, form = _visible(request, pk), forms.StepForm(request.POST)
    if form.is_valid():
        try:
            if form.cleaned_data["action"] == "comment":
                changes.comment(record, actor=request.user, text=form.cleaned_data["reason"])
            else:
                record = changes.take_step(record, actor=request.user, **form.cleaned_data)
                messages.success(request, f"{record.number}: {record.get_state_display()}.")
            return redirect(record)
        except InputError as error:
            show_problems(form, error)
    return _page(request, _visible(request, pk), step_form=form)


@require_POST
def upload(request: SignedIn, pk: int) -> HttpResponse:
    record, form = _visible(request, pk), forms.FileForm(request.POST, request.FILES)
    changes.require_editor(request.user, record)
    if form.is_valid():
        file = form.cleaned_data["file"]
        try:
            uploads.upload_draft(record, file, file.name, actor=request.user)
            return redirect(record)
        except InputError as error:
            show_problems(form, error)
    return _page(request, record, file_form=form)


@require_safe
def template(request: SignedIn, pk: int) -> HttpResponseBase:
    record = _visible(request, pk)
    return download(word_template(cover_of_change(record)), f"{record.number}.docx")

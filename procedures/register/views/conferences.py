"""Conferences with their board and lists, and the committees that work for them."""

from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.core.exceptions import PermissionDenied
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_safe

from ittc_qs.accounts.models import Committee, Seat, SignedIn, Viewer
from ittc_qs.accounts.ownership import require_office
from ittc_qs.site.downloads import download
from ittc_qs.site.forms import form_page, posted
from ittc_qs.site.listing import listing
from procedures.register import board, conferences, forms, publications
from procedures.register.access import keeps_register, require_keeper
from procedures.register.effects import effects_of
from procedures.register.models import Change, Conference
from procedures.register.models.changes import REVIEWERS
from procedures.register.workflow import BEFORE_THE_CONFERENCE, UNDER_WAY, WITH_DEADLINE, State

HELP = "guides/keep-the-register"
LIST_TITLES = {
    "register": "Register",
    "changes": "New, revised and deleted",
    "recommendations": "Recommendations",
}


def _sees_lists(user: Viewer, conference: Conference) -> bool:
    """Until they are adopted, the lists name drafts."""
    return conference.held or (user.is_authenticated and user.holds(*REVIEWERS))


@login_not_required
@require_safe
def conference_list(request: HttpRequest) -> HttpResponse:
    context = {"conferences": Conference.objects.all(), "keeper": keeps_register(request.user)}
    return render(request, "register/conferences.html", context)


def _board(user: Viewer, conference: Conference) -> dict[str, Any]:
    states = list(dict.fromkeys([*UNDER_WAY, *BEFORE_THE_CONFERENCE]))
    visible = Change.objects.visible_to(user).filter(conference=conference, state__in=states)
    cards = board.cards(conference, visible.select_related("committee"))
    deadlines = dict(conference.deadlines.values_list("state", "due"))
    return {
        "columns": [
            (State(state), deadlines.get(state), [card for card in cards if card.change.state == state])
            for state in states
        ],
        "late": board.who_is_late(cards),
        "may_adopt": user.is_authenticated and user.holds(*conferences.batch_offices()),
    }


@login_not_required
@require_safe
def conference(request: HttpRequest, number: int) -> HttpResponse:
    record, user = get_object_or_404(Conference, number=number), request.user
    context: dict[str, Any] = {"conference": record, "keeper": keeps_register(user)}
    if _sees_lists(user, record):
        found = publications.dispositions(record)
        context |= {"dispositions": found, "counts": publications.counts(found).items(), "sees_lists": True}
        context["lists"] = LIST_TITLES.items()
    if user.is_authenticated:
        context["mandates"] = record.mandates.select_related("committee")
        context |= {} if record.held else _board(user, record)
    return render(request, "register/conference.html", context)


@login_not_required
@require_safe
def conference_file(request: HttpRequest, number: str, name: str, form: str) -> HttpResponseBase:
    record = get_object_or_404(Conference, number=number)
    if not _sees_lists(request.user, record):
        raise PermissionDenied("These lists become public when the Conference has adopted them.")
    return download(
        publications.write(publications.LISTS[name](record), form), f"ittc-{number}-{name}.{form}"
    )


def edit_conference(request: SignedIn, number: int | None = None) -> HttpResponse:
    require_keeper(request.user)
    record = Conference() if number is None else get_object_or_404(Conference, number=number)

    def save(values: dict[str, Any]) -> Conference:
        deadlines = {state.value: values.pop(state, None) for state in WITH_DEADLINE}
        return conferences.save_conference(record, actor=request.user, deadlines=deadlines, **values)

    return form_page(
        request,
        forms.ConferenceForm(record, **posted(request)),
        save,
        title=f"Edit the {record.name}" if record.pk else "Add a Conference",
        cancel_url=reverse("register:conferences"),
        help_page=HELP,
    )


def adopt(request: SignedIn, number: int) -> HttpResponse:
    require_office(request.user, *conferences.batch_offices())
    record = get_object_or_404(Conference, number=number)
    if record.held and request.method != "POST":
        return redirect(record)
    batch = conferences.batch_of(record)
    return form_page(
        request,
        forms.AdoptionForm(**posted(request)),
        lambda values: conferences.adopt_batch(record, actor=request.user, **values),
        title=f"Adoption by the {record.name}",
        button="Adopt the batch",
        done="The batch is adopted. Add the next Conference to open its term.",
        template="register/adopt.html",
        batch=[(change, publications.recommendation(change), effects_of(change)) for change in batch],
        carried=record.changes.under_way().exclude(state__in=BEFORE_THE_CONFERENCE).count(),
        seal=conferences.seal_of(batch),
        cancel_url=record.get_absolute_url(),
    )


def _committee_url(committee: Committee) -> str:
    return reverse("register:committee", args=[committee.pk])


@require_safe
def committee_list(request: SignedIn) -> HttpResponse:
    records = Committee.objects.annotate(seat_count=Count("seats")).order_by("name")
    context = {
        "list": listing(request, records, search=["name"], sorts={"name": "name"}),
        "own": set(request.user.seats.values_list("committee", flat=True)),
        "keeper": keeps_register(request.user),
    }
    return render(request, "register/committees.html", context)


@require_safe
def committee(request: SignedIn, pk: int) -> HttpResponse:
    record, coming = get_object_or_404(Committee, pk=pk), Conference.objects.coming()
    under_way = Change.objects.visible_to(request.user).under_way().filter(committee=record)
    context = {
        "committee": record,
        "seats": record.seats.select_related("user"),
        "coming": coming,
        "mandate": record.mandates.filter(conference=coming).first(),
        "cards": board.cards(coming, under_way.select_related("committee")),
        "document_count": record.documents.count(),
        "keeper": keeps_register(request.user),
        "seat_history": Seat.history.filter(committee=record).select_related("user", "history_user"),
    }
    return render(request, "register/committee.html", context)


def edit_committee(request: SignedIn, pk: int | None = None) -> HttpResponse:
    require_keeper(request.user)
    record = Committee() if pk is None else get_object_or_404(Committee, pk=pk)
    return form_page(
        request,
        forms.CommitteeForm(**posted(request), initial={"name": record.name}),
        lambda values: _committee_url(conferences.save_committee(record, actor=request.user, **values)),
        title="Rename the committee" if record.pk else "Add a committee",
        cancel_url=reverse("register:committees"),
    )


def seat(request: SignedIn, pk: int) -> HttpResponse:
    require_keeper(request.user)
    record = get_object_or_404(Committee, pk=pk)

    def save(values: dict[str, Any]) -> str:
        conferences.set_seat(record, values.pop("username"), actor=request.user, **values)
        return _committee_url(record)

    form = forms.SeatForm(**posted(request), initial=request.GET.dict())
    return form_page(request, form, save, title=f"A seat on the {record}", cancel_url=_committee_url(record))


def mandate(request: SignedIn, pk: int) -> HttpResponse:
    require_keeper(request.user)
    record = get_object_or_404(Committee, pk=pk)
    held = record.mandates.filter(conference__held=False).first()
    return form_page(
        request,
        forms.MandateForm(**posted(request), initial=vars(held) if held else {}),
        lambda values: _committee_url(
            conferences.set_mandate(record, actor=request.user, **values).committee
        ),
        title=f"The {record} in this term",
        cancel_url=_committee_url(record),
    )

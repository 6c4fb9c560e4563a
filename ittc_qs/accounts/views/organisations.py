"""Organisations, their facilities and members, and invitations."""

from typing import Any

from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.db import transaction
from django.db.models import Count
from django.forms import Form
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from ittc_qs.accounts import forms, services
from ittc_qs.accounts.models import Facility, Membership, Organisation, SignedIn, User
from ittc_qs.site.forms import form_page, posted
from ittc_qs.site.listing import listing


def _visible(request: SignedIn, pk: int) -> Organisation:
    return get_object_or_404(Organisation.objects.visible_to(request.user), pk=pk)


def _managed(request: SignedIn, pk: int) -> Organisation:
    organisation = _visible(request, pk)
    services.require_manager(request.user, organisation)
    return organisation


@require_safe
def organisations(request: SignedIn) -> HttpResponse:
    records = Organisation.objects.visible_to(request.user).annotate(facility_count=Count("facilities"))
    sorts = {"name": "name", "country": "country"}
    context = {
        "list": listing(request, records.order_by("name"), search=["name", "country"], sorts=sorts),
        "own": set(request.user.organisations()),
    }
    return render(request, "accounts/organisations.html", context)


@require_safe
def organisation(request: SignedIn, pk: int) -> HttpResponse:
    record = _visible(request, pk)
    context: dict[str, Any] = {"organisation": record, "manages": services.may_manage(request.user, record)}
    if context["manages"] or request.user.has_role(record):
        context["memberships"] = record.memberships.select_related("user").order_by("user__username")
    if context["manages"]:
        context["invitations"] = record.invitations.open().select_related("created_by")
        context["changes"] = Membership.history.filter(organisation=record).select_related(
            "user", "history_user"
        )
    return render(request, "accounts/organisation.html", context)


def new_organisation(request: SignedIn) -> HttpResponse:
    services.require_administrator(request.user)
    return form_page(
        request,
        forms.NewOrganisationForm(**posted(request), initial={"join": not request.user.memberships.exists()}),
        lambda values: services.create_organisation(actor=request.user, **values),
        title="Add an organisation",
        button="Add organisation",
        cancel_url=reverse("accounts:organisations"),
    )


def edit_organisation(request: SignedIn, pk: int) -> HttpResponse:
    record = _managed(request, pk)
    return form_page(
        request,
        forms.OrganisationForm(**posted(request), instance=record),
        lambda values: services.edit_organisation(record, actor=request.user, **values),
        title="Edit the organisation",
        cancel_url=record.get_absolute_url(),
    )


def edit_facility(request: SignedIn, pk: int, facility_pk: int | None = None) -> HttpResponse:
    owner = _managed(request, pk)
    new = facility_pk is None
    facility = Facility(organisation=owner) if new else get_object_or_404(owner.facilities, pk=facility_pk)
    return form_page(
        request,
        forms.FacilityForm(**posted(request), instance=facility),
        lambda values: services.save_facility(facility, actor=request.user).organisation,
        title="Add a facility" if new else "Edit the facility",
        intro="Local g turns calibration masses into force. It can be 0.1 % or more from 9.80665 m/s².",
        cancel_url=owner.get_absolute_url(),
        help_page="guides/accounts",
    )


def edit_member(request: SignedIn, pk: int, membership_pk: int) -> HttpResponse:
    owner = _managed(request, pk)
    membership = get_object_or_404(owner.memberships, pk=membership_pk)

    def change(values: dict[str, Any]) -> Organisation:
        role = None if values["role"] == "none" else values["role"]
        services.change_role(membership, actor=request.user, role=role, reason=values["reason"])
        return owner

    form = forms.MemberForm(**posted(request), initial={"role": membership.role})
    return form_page(
        request, form, change, title=f"{membership.user} at {owner}", cancel_url=owner.get_absolute_url()
    )


@never_cache
def invite(request: SignedIn, pk: int) -> HttpResponse:
    owner = _managed(request, pk)
    back = owner.get_absolute_url()

    def issue(values: dict[str, Any]) -> HttpResponse:
        key = services.invite(owner, actor=request.user, **values)
        context = {
            "title": f"Invitation to {owner}",
            "label": "Link",
            "secret": request.build_absolute_uri(reverse("accounts:join", args=[key])),
            "advice": f"Send it to your colleague. It works once, for {services.INVITATION_LIFE.days} days.",
            "back": back,
        }
        return render(request, "accounts/secret.html", context)

    form = forms.InvitationForm(**posted(request))
    return form_page(
        request, form, issue, title=f"Invite someone to {owner}", button="Create link", cancel_url=back
    )


@require_POST
def cancel_invitation(request: SignedIn, pk: int, invitation_pk: int) -> HttpResponse:
    owner = _managed(request, pk)
    services.cancel_invitation(get_object_or_404(owner.invitations, pk=invitation_pk), actor=request.user)
    messages.success(request, "That link no longer works.")
    return redirect(owner)


@login_not_required
@never_cache
def join(request: HttpRequest, key: str) -> HttpResponse:
    with transaction.atomic():
        invitation = services.open_invitation(key)
    known = request.user if request.user.is_authenticated else None
    newcomer = forms.JoinForm(**posted(request), initial={"email": invitation.email})

    def accept(values: dict[str, Any]) -> str:
        user = known or newcomer.save(commit=False)
        services.accept_invitation(key, user)
        # Read afresh, or noting the sign-in would repeat the invitation in the history.
        login(request, User.objects.get(pk=user.pk), backend="django.contrib.auth.backends.ModelBackend")
        return reverse("site:home")

    return form_page(
        request,
        Form(**posted(request)) if known else newcomer,
        accept,
        title=f"Join {invitation.organisation}",
        button="Join",
        done=f"You now belong to {invitation.organisation}.",
        template="accounts/join.html",
        invitation=invitation,
    )

from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied
from django.utils import timezone

from ittc_qs.accounts import services
from ittc_qs.accounts.models import Facility, Invitation, Membership, Office, Organisation, Role, User
from ittc_qs.errors import InputError
from tests.support.people import PASSWORD, client_of, make_user

NEWCOMER = {"username": "newcomer", "password1": PASSWORD, "password2": PASSWORD}


def link_from(user, organisation, role="engineer"):
    return client_of(user).post(f"/organisations/{organisation.pk}/invite/", {"role": role}).context["secret"]


def test_a_link_admits_one_person_in_the_stated_role(manager, tank):
    link = link_from(manager, tank, "viewer")
    assert link.split("/")[-2] not in str(list(Invitation.objects.values()))
    assert client_of(None).post(link, NEWCOMER).status_code == 302
    assert Membership.objects.get(user__username="newcomer", organisation=tank).role == Role.VIEWER
    again = client_of(None).post(link, NEWCOMER | {"username": "second"})
    assert "has been used" in again.text
    assert not User.objects.filter(username="second").exists()
    assert "newcomer has joined" in manager.notifications.get().text


def test_an_existing_account_joins_without_a_second_one(manager, tank, outsider):
    client_of(outsider).post(link_from(manager, tank))
    assert outsider.organisations().count() == 2


def test_a_taken_username_keeps_the_link_usable(manager, tank):
    link = link_from(manager, tank)
    assert "exists" in client_of(None).post(link, NEWCOMER | {"username": "NORTH-manager"}).text
    assert Invitation.objects.open().count() == 1


@pytest.mark.parametrize("fate", ["expired", "cancelled", "maker removed"])
def test_a_dead_link_admits_nobody(manager, tank, fate):
    link = link_from(manager, tank)
    if fate == "expired":
        Invitation.objects.update(expires_at=timezone.now() - timedelta(seconds=1))
    elif fate == "cancelled":
        client_of(manager).post(f"/organisations/{tank.pk}/invitations/{Invitation.objects.get().pk}/cancel/")
    else:
        manager.memberships.all().delete()
    assert client_of(None).post(link, NEWCOMER).status_code == 400
    assert not User.objects.filter(username="newcomer").exists()


def test_only_managers_invite(engineer, outsider, tank):
    for user in (engineer, outsider):
        assert (
            client_of(user).post(f"/organisations/{tank.pk}/invite/", {"role": "manager"}).status_code == 403
        )
        with pytest.raises(PermissionDenied):
            services.invite(tank, actor=user, role=Role.MANAGER)


def test_members_are_listed_to_their_colleagues_only(engineer, viewer, outsider, tank):
    assert "north-engineer" in client_of(viewer).get(tank.get_absolute_url()).text
    assert "north-engineer" not in client_of(outsider).get(tank.get_absolute_url()).text


def test_a_removal_is_recorded_with_who_and_why(manager, engineer, tank):
    url = f"/organisations/{tank.pk}/members/{engineer.memberships.get().pk}/"
    client_of(manager).post(url, {"role": "none", "reason": "Left the company"})
    entry = Membership.history.filter(user=engineer).latest()
    assert (entry.history_type, entry.history_user, entry.history_change_reason) == (
        "-",
        manager,
        "Left the company",
    )
    assert not engineer.has_role(tank)
    assert "Left the company" in client_of(manager).get(tank.get_absolute_url()).text


def test_the_last_manager_cannot_step_down(manager, tank):
    with pytest.raises(InputError, match="no manager"):
        services.change_role(manager.memberships.get(), actor=manager, role=Role.VIEWER, reason="Retiring")
    make_user("successor", tank, Role.MANAGER)
    services.change_role(manager.memberships.get(), actor=manager, role=Role.VIEWER, reason="Retiring")
    assert not manager.has_role(tank, Role.ENGINEER)


@pytest.mark.parametrize(
    ("gravity", "message"),
    [
        ({"g": "9.81"}, "together"),
        ({"g": "981", "u_g": "0.0001", "g_source": "Survey"}, "On Earth"),
        ({"g": "9.81", "u_g": "-1", "g_source": "Survey"}, "greater than or equal to 0"),
    ],
)
def test_local_g_needs_a_plausible_value_an_uncertainty_and_a_source(manager, tank, gravity, message):
    url = f"/organisations/{tank.pk}/facilities/new/"
    assert (
        message in client_of(manager).post(url, {"name": "Deep tank", "kind": "towing_tank"} | gravity).text
    )
    assert not Facility.objects.exists()


def test_an_administrator_founds_an_organisation_and_gives_it_a_facility(administrator):
    client = client_of(administrator)
    assert "Add your organisation" in client.get("/").text
    page = client.post("/organisations/new/", {"name": "Test Basin", "join": "on"}).url
    facility = {"name": "Deep tank", "kind": "towing_tank", "g": "9.80101", "u_g": "2e-5", "g_source": "NGS"}
    assert "9.80101" in client.post(f"{page}facilities/new/", facility, follow=True).text
    assert administrator.has_role(Organisation.objects.get(), Role.MANAGER)


def test_offices_are_given_and_taken_by_administrators_only(administrator, manager, engineer):
    url, standing = f"/people/{engineer.pk}/", {"offices": ["curator"], "active": "on", "reason": "Elected"}
    assert client_of(manager).post(url, standing).status_code == 403
    client_of(administrator).post(url, standing)
    assert engineer.holds(Office.CURATOR)
    client_of(administrator).post(url, standing | {"offices": []})
    assert not engineer.holds(Office.CURATOR)


def test_an_administrator_cannot_lock_themselves_out(administrator):
    response = client_of(administrator).post(
        f"/people/{administrator.pk}/", {"active": "on", "reason": "Slip"}
    )
    assert "Ask another administrator" in response.text


def test_joining_stands_once_in_the_history(manager, tank):
    client_of(None).post(link_from(manager, tank), NEWCOMER)
    assert User.history.filter(username="newcomer", history_change_reason__startswith="Invited").count() == 1

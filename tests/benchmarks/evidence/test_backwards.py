import math
import re
from datetime import date

import pytest
from django.core.exceptions import PermissionDenied
from django.db import connection
from django.test.utils import CaptureQueriesContext

from benchmarks.comparisons import campaigns, submissions
from benchmarks.comparisons.from_analyses import from_analysis
from benchmarks.evidence import services
from benchmarks.evidence.contributions import remind_of_overdue
from benchmarks.evidence.marks import standing_of
from benchmarks.evidence.models import Mark, Nonconformity
from benchmarks.evidence.reruns import rerun_analysis
from benchmarks.repository import deposits, drafts, review
from ittc_qs.errors import InputError
from ittc_qs.site.models import Notification
from tests.support.analyses import finished, of_file
from tests.support.calibrations import approved
from tests.support.datasets import DESCRIBED, make_draft, publish, upload
from tests.support.jobs import run_queued
from tests.support.people import api_of, client_of
from tests.support.register import Manual
from uncertainty.analyses.services import share_analysis, withdraw_analysis
from uncertainty.calibration.services import report_out_of_tolerance, retract_finding
from uncertainty.calibration.workflow import withdraw_calibration

pytestmark = pytest.mark.django_db
# As the record that it corrects, with three times the scatter.
WIDER = {"reference [N]": [0, 0, 10, 10, 20, 20], "reading [V]": [0.97, 1.03, 6.03, 5.97, 10.97, 11.03]}


def marked(user):
    marks = Mark.objects.live().filter(nonconformity__in=Nonconformity.objects.visible_to(user))
    return {mark.record for mark in marks}


def correct(lab, engineer, manager):
    entered = {
        "points": {"data": {"values": WIDER}},
        "reference": lab.standard.pk,
        "correction_reason": "Typo",
    }
    return approved(lab.calibration.instrument, engineer, manager, corrects=lab.calibration, **entered)


def rerun(analysis, user):
    return run_queued(rerun_analysis(analysis, user=user).analysis)


def test_a_withdrawn_certificate_reaches_everything_and_each_party_has_its_own_part(
    lab, comparison, engineer, outsider
):
    share_analysis(lab.force, user=engineer, everyone=True)
    theirs = finished(outsider, lab.coefficient.inputs)
    copy = deposits.copy_for_publication(comparison.submission.version, actor=engineer)
    copy = publish(drafts.edit(copy, actor=engineer, **DESCRIBED))
    unrelated = finished(engineer)
    preview = client_of(engineer).get(f"{lab.standard.get_absolute_url()}withdraw/").text
    assert all(each in preview for each in ("Secret force", "Round robin", lab.calibration.number))
    assert str(theirs.pk) not in preview
    assert not Mark.objects.exists()

    withdraw_calibration(lab.standard, user=engineer, reason="Forged seal")
    submission = comparison.submission
    assert marked(engineer) == {
        lab.calibration,
        lab.force,
        lab.coefficient,
        submission,
        submission.version,
        copy,
    }
    assert marked(outsider) == {theirs}
    assert marked(comparison.coordinator) == {submission}
    assert not standing_of(unrelated, engineer).label
    assert {each.number for each in Nonconformity.objects.all()} == {"NC-0001"}
    for user in (engineer, outsider, comparison.coordinator):
        record, client = Nonconformity.objects.visible_to(user).get(), client_of(user)
        assert Notification.objects.filter(recipient=user, url=record.get_absolute_url()).exists()
        pages = ["/", "/nonconformities/", record.get_absolute_url(), "/api/v1/nonconformities/"]
        for text in (client.get(page).text for page in pages):
            assert "NC-0001" in text
            assert ("Proving ring was withdrawn" in text) == (user == engineer)
        other = Nonconformity.objects.exclude(pk=record.pk).first()
        assert client.get(other.get_absolute_url()).status_code == 404
    assert not Notification.objects.filter(recipient__in=[outsider], text__contains="Proving").exists()
    for page in ("/analyses/", "/comparisons/", "/calibrations/records/", copy.get_absolute_url()):
        assert "Affected" in client_of(engineer).get(page).text, page


def test_other_participants_learn_of_a_doubt_but_not_whose(lab, comparison, engineer, outsider):
    share_analysis(lab.coefficient, user=engineer, everyone=True)
    withdraw_analysis(lab.coefficient, user=engineer, reason="Wrong ballast")
    telling = f"{comparison.code}|Coefficient|ballast|NC-|North"
    page = client_of(outsider).get(comparison.issue.get_absolute_url()).text
    notice = re.search(r'aria-label="Affected">.*?</div>', page, re.S)[0]
    assert not re.search(telling, notice)
    for user in (engineer, comparison.coordinator):
        report = b"".join(client_of(user).get(comparison.issue.url("report", "html")).streaming_content)
        assert b"At least one result" in report
        assert b"ballast" not in report
    told = standing_of(comparison.issue, comparison.coordinator)
    assert told.submissions == [comparison.submission]
    assert "ballast" not in " ".join(told.sentences)
    sheet = client_of(engineer).get(comparison.issue.url("sheet", comparison.code, "html"))
    assert b"Wrong ballast" in b"".join(sheet.streaming_content)


def test_reruns_take_the_correction_in_order_and_the_old_results_stay(lab, engineer, manager, viewer):
    before = lab.force.result
    withdraw_calibration(lab.calibration, user=engineer, reason="Typo")
    with pytest.raises(InputError, match=f"Correct {lab.calibration.number}"):
        rerun_analysis(lab.force, user=engineer)
    correct(lab, engineer, manager)
    with pytest.raises(InputError, match="Rerun “Secret force”"):
        rerun_analysis(lab.coefficient, user=engineer)
    with pytest.raises(PermissionDenied):
        rerun_analysis(lab.force, user=viewer)
    force, coefficient = rerun(lab.force, engineer), rerun(lab.coefficient, engineer)
    # SEE = 0.03 √(6/4) V at 0.5 V/N; one more reading at the centre adds 1/6; the reference has u = 0.001 N.
    u = math.hypot(0.06 * math.sqrt(1.5 * 7 / 6), 0.001)
    assert force.report.quantities["F"].u == pytest.approx(u)
    assert coefficient.report.quantities["C_T"].u == pytest.approx(u / 2500)
    assert rerun_analysis(lab.force, user=engineer).analysis == force
    assert (force.seed, type(force).objects.get(pk=lab.force.pk).result) == (lab.force.seed, before)
    assert marked(engineer) == {lab.force, lab.coefficient}
    [change] = api_of(viewer).get(f"/api/v1/analyses/{force.pk}/difference/").json()["quantities"]
    assert change["new"]["u"] > change["old"]["u"]


def test_a_finding_reaches_only_tests_during_the_doubt_and_a_retraction_lifts_it(lab, engineer, manager):
    later = finished(engineer, lab.force.inputs, tested_on=date(2024, 9, 1))
    days = {"found_on": date(2024, 10, 1), "in_doubt_from": date(2024, 8, 1)}
    page = f"{lab.calibration.instrument.get_absolute_url()}out-of-tolerance/"
    preview = client_of(engineer).get(page, days).text
    assert (str(later.pk) in preview, str(lab.force.pk) in preview) == (True, False)
    finding = report_out_of_tolerance(lab.calibration.instrument, user=engineer, description="Bent", **days)
    afterwards = finished(engineer, lab.force.inputs, tested_on=date(2024, 9, 2))
    assert marked(engineer) == {later, afterwards}
    with pytest.raises(InputError, match="Calibrate Dynamometer"):
        rerun_analysis(later, user=engineer)
    new = approved(lab.calibration.instrument, engineer, manager, days["found_on"], reference=lab.standard.pk)
    assert rerun(later, engineer).calibrations.get().calibration == new
    retract_finding(finding, user=manager, reason="Another gauge")
    finished(engineer, lab.force.inputs, tested_on=date(2024, 9, 3))
    assert marked(engineer) == set()
    assert Nonconformity.objects.get().status == "closed"


def test_a_corrected_dataset_is_reread_by_the_meaning_of_its_columns(engineer, outsider):
    first = publish(make_draft(engineer, b"Fr,C_T\n0.1,0.003\n0.2,0.005\n"))
    data = {"file": str(first.files.get().file_id), "columns": {"value": 2}}
    analysis = finished(outsider, {"method": "repeats", "data": data})
    retitled = drafts.edit(drafts.correct(first, actor=engineer, note="Title"), actor=engineer, title="New")
    second = publish(retitled)
    assert marked(outsider) == set()
    swapped = drafts.NewFile(upload(engineer, b"C_T,Fr\n0.003,0.1\n0.007,0.2\n"))
    publish(drafts.edit(drafts.correct(second, actor=engineer, note="Slip"), actor=engineer, files=[swapped]))
    assert marked(outsider) == {analysis}
    assert not Nonconformity.objects.visible_to(engineer).exists()
    new = rerun(analysis, outsider)
    assert new.report.quantities["mean"].value == pytest.approx(0.005)
    assert (new.dataset_links.get().version.number, marked(outsider)) == (3, {analysis})


def test_a_withdrawn_dataset_marks_its_readers(engineer, outsider):
    version = publish(make_draft(engineer))
    analysis = finished(outsider, of_file(version.files.get().file_id) | {"inputs": {"R": {"column": "C_T"}}})
    review.advance(version, "withdraw", actor=engineer, comment="Wrong model")
    assert "Wrong model" in client_of(outsider).get(analysis.get_absolute_url()).text
    with pytest.raises(InputError, match="No corrected version"):
        rerun_analysis(analysis, user=outsider)


def test_closing_needs_a_cause_an_action_and_nothing_left_in_use(lab, comparison, engineer, manager, viewer):
    correct(lab, engineer, manager)
    record = Nonconformity.objects.visible_to(engineer).get()
    address, api = f"/api/v1/nonconformities/{record.pk}/", api_of(manager)
    refusal = api.post(f"{address}close/", {"closing_check": "Looked"}).json()["detail"]
    assert "root cause" in refusal
    assert "3 marked records" in refusal
    assert api_of(viewer).patch(address, {"action": "None"}).status_code == 403
    assert api.patch(address, {"owner": viewer.username}).status_code == 400
    plan = {"owner": engineer.username, "root_cause": "Typed by hand", "action": "Import the file"}
    assert api.patch(address, plan).json()["owner"] == engineer.username
    rerun(lab.force, engineer)
    offer = from_analysis(rerun(lab.coefficient, engineer), comparison.campaign.design)
    campaigns.set_open(comparison.campaign, True, actor=comparison.coordinator)
    submissions.submit(comparison.submission.participant, offer, actor=engineer)
    assert "in use" not in {each["state"] for each in api.get(f"{address}affected/").json()["results"]}
    assert api.post(f"{address}close/", {"closing_check": "Three imports agree"}).json()["status"] == "closed"
    assert standing_of(lab.force, engineer).label == "Affected"
    assert services.outstanding(Nonconformity.objects.get(campaign=comparison.campaign)).exists()
    assert "Typed by hand" in record.history.all()[1].history_change_reason

    finished(engineer, lab.coefficient.inputs)  # the old result is taken up again
    assert api.get(address).json()["status"] == "open"


def test_results_that_still_hold_lose_their_marks_until_it_is_opened_again(lab, engineer):
    withdraw_calibration(lab.standard, user=engineer, reason="Lost paper")
    record, client = Nonconformity.objects.get(), client_of(engineer)
    plan = {"owner": engineer.pk, "due_on": "2030-01-01", "root_cause": "Moved", "action": "Scan them"}
    assert client.post(f"{record.get_absolute_url()}action/", plan).status_code == 302
    client.post(f"{record.get_absolute_url()}close/", {"closing_check": "Found", "results_stand": "on"})
    later = finished(engineer, lab.force.inputs)
    assert marked(engineer) == set()
    client.post(f"{record.get_absolute_url()}reopen/", {"reason": "It was another"})
    assert marked(engineer) == {lab.calibration, lab.force, lab.coefficient, later}


def test_an_adopted_revision_marks_what_followed_the_old_one(engineer):
    manual, number = Manual(), "7.5-02-01-07"
    manual.record(number)
    old = finished(engineer, tested_on=date(2020, 1, 1))
    manual.ready(manual.open("revision", number))
    manual.adopt()
    assert standing_of(old, engineer).label == "Procedure revised"
    assert Nonconformity.objects.get().owner == engineer
    new = rerun(old, engineer)
    assert [each.procedure_links.get(number=number).revision.revision for each in (old, new)] == [1, 2]
    assert marked(engineer) == {old}


def test_lists_make_no_more_queries_as_they_grow(lab, engineer, manager):
    client = client_of(engineer)

    def queries():
        with CaptureQueriesContext(connection) as made:
            for page in ("/nonconformities/", "/api/v1/nonconformities/", "/analyses/"):
                assert client.get(page).status_code == 200
        return len(made)

    withdraw_calibration(lab.standard, user=engineer, reason="<script>")
    few = queries()
    for _ in range(3):
        finished(engineer, lab.force.inputs)
    withdraw_calibration(lab.calibration, user=engineer, reason="Bent")
    withdraw_analysis(lab.force, user=engineer, reason="Wrong")
    assert queries() == few
    assert "&lt;script&gt;" in client.get(lab.coefficient.get_absolute_url()).text


def test_the_owner_is_reminded_once_when_it_is_overdue(lab, engineer):
    withdraw_calibration(lab.standard, user=engineer, reason="Lost")
    services.plan(Nonconformity.objects.get(), user=engineer, due_on=date(2020, 1, 1))
    remind_of_overdue()
    remind_of_overdue()
    assert Notification.objects.filter(recipient=engineer, text__contains="was due").count() == 1


def test_the_adoption_page_shows_what_it_will_mark_as_far_as_the_reader_may_see(engineer):
    manual, number = Manual(), "7.5-02-01-07"
    manual.record(number)
    manual.record("7.5-02-02-01", body=f"Follow ITTC Procedure {number}.")
    shown, private = (finished(engineer, tested_on=date(2020, 1, 1)) for _ in range(2))
    share_analysis(shown, user=engineer, everyone=True)
    change = manual.ready(manual.open("revision", number))
    for person, address in (
        (manual.secretary, "/procedures/conferences/40/adopt/"),
        (manual.council, change.get_absolute_url()),
    ):
        page = client_of(person).get(address).text
        assert str(shown.pk) in page and str(private.pk) not in page
        assert re.search(r"Cited by <a[^>]*>7.5-02-02-01</a>\.", page)
    assert not Mark.objects.exists()
    manual.adopt()
    assert marked(engineer) == {shown, private}


@pytest.mark.parametrize("step", ["ask", "approve"])
def test_whoever_signs_off_a_marked_result_is_told_on_the_form(lab, engineer, manager, step):
    client, address = client_of(manager), f"{lab.coefficient.get_absolute_url()}sign-off/{step}/"
    assert "is marked" not in client.get(address).text
    withdraw_calibration(lab.calibration, user=engineer, reason="Bent <pin>")
    page = client.get(address).text
    assert "is marked “Affected”" in page and "Bent &lt;pin&gt;" in page and "all the same" in page


def test_a_mark_shows_before_its_record_is_published_submitted_or_closed(lab, comparison, engineer):
    client, campaign = client_of(engineer), comparison.campaign
    copy = deposits.copy_for_publication(comparison.submission.version, actor=engineer)
    campaigns.set_open(campaign, True, actor=comparison.coordinator)
    menu = f"{campaign.get_absolute_url()}laboratories/{comparison.code}/submit/analysis/"
    assert not any("Affected" in client.get(page).text for page in (copy.get_absolute_url(), menu))
    withdraw_calibration(lab.calibration, user=engineer, reason="Bent")
    assert "Affected" in client.get(copy.get_absolute_url()).text
    assert re.search(r"Coefficient \([^)]*\) · Affected", client.get(menu).text)
    closing = client.get(f"{Nonconformity.objects.visible_to(engineer).get().get_absolute_url()}close/").text
    assert "cannot be closed yet" in closing and "3 marked records" in closing


def test_an_instrument_says_which_calibration_closed_a_finding(lab, engineer, manager):
    gauge, day, client = lab.calibration.instrument, date(2024, 7, 1), client_of(engineer)
    report_out_of_tolerance(
        gauge, user=engineer, found_on=day, in_doubt_from=date(2024, 6, 1), description="Bent"
    )
    assert "until it is calibrated again" in client.get(gauge.get_absolute_url()).text
    again = approved(gauge, engineer, manager, day)
    page = client.get(gauge.get_absolute_url()).text
    assert f"{again.number}</a> of {day}, which closed" in page and "counts as made after it" in page

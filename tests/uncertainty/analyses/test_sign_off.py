import io
import json
from datetime import date

import pypdfium2
import pytest
from django.core.exceptions import PermissionDenied
from python_calamine import CalamineWorkbook

from ittc_qs.errors import InputError
from ittc_qs.exports.document import Document, Paragraph
from ittc_qs.exports.pdf import write_pdf
from ittc_qs.files.models import StoredFile
from ittc_qs.files.services import store_file
from tests.support import calibrations
from tests.support.analyses import RUNS, SUM, finished, of_file
from tests.support.people import api_of, client_of, make_user
from uncertainty.analyses import services
from uncertainty.analyses.models import Analysis, Outcome, UsedCalibration
from uncertainty.analyses.sign_off.services import take_step
from uncertainty.analyses.sign_off.standing import standing_of

AWKWARD = "Ωμέγα Işık #import <script> $x$"


def state(analysis):
    return standing_of(Analysis.objects.get(pk=analysis.pk)).state


def text_of(client, url, format):
    content = b"".join(client.get(url, {"format": format}).streaming_content)
    if format == "pdf":
        text = " ".join(page.get_textpage().get_text_range() for page in pypdfium2.PdfDocument(content))
    elif format == "xlsx":
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        rows = [row for name in book.sheet_names for row in book.get_sheet_by_name(name).to_python()]
        text = " ".join(str(cell) for row in rows for cell in row)
    elif format == "html":
        assert b"<script>" not in content
        text = content.decode().replace("&lt;", "<").replace("&gt;", ">")
    else:
        text = str(json.loads(content))
    return " ".join(text.split())


def test_asking_sending_back_and_approving_through_the_pages(engineer, manager):
    analysis, author, second = finished(engineer), client_of(engineer), client_of(manager)
    url, heading = analysis.get_absolute_url(), "Analyses for you to approve"
    assert "Not yet signed off" in author.get(url).text and heading not in second.get("/").text
    author.post(f"{url}sign-off/ask/", {"note": "By Friday"})
    assert heading in second.get("/").text and heading not in author.get("/").text
    assert url in second.get("/analyses/?whose=to-approve").text
    assert second.post(f"{url}sign-off/return/", {"note": " "}).context["form"].errors
    assert "Wrong S" in second.post(f"{url}sign-off/return/", {"note": "Wrong S"}, follow=True).text
    assert heading not in second.get("/").text
    assert f"Approved by {manager}" in second.post(f"{url}sign-off/approve/", follow=True).text
    assert author.post(f"{url}sign-off/revoke/", {"note": "No"}).status_code == 403
    second.post(f"{url}sign-off/revoke/", {"note": "Too soon"})
    assert state(analysis) == "revoked"


def test_only_a_second_engineer_of_the_organisation_approves(engineer, manager, viewer, outsider):
    analysis = finished(engineer)

    def approve(user, **more):
        url = f"/api/v1/analyses/{analysis.pk}/sign-off/"
        return api_of(user).post(
            url, json.dumps({"step": "approve", **more}), content_type="application/json"
        )

    assert [approve(user).status_code for user in (engineer, viewer, outsider)] == [403, 403, 404]
    services.share_analysis(analysis, user=engineer, everyone=True)
    assert approve(outsider).status_code == 403
    assert approve(manager, fingerprint="0" * 64).status_code == 400
    assert approve(engineer, step="ask", approver=viewer.username).status_code == 400
    assert approve(manager).json()["sign_off"]["approved_by"] == str(manager)
    assert approve(manager).status_code == 400
    services.withdraw_analysis(analysis, user=engineer, reason="Loose bolt")
    assert state(analysis) == "withdrawn"
    with pytest.raises(InputError, match="has a result"):
        take_step(services.submit_analysis(SUM, user=engineer), "approve", user=manager)
    loner = make_user("loner")
    with pytest.raises(PermissionDenied, match="personal"):
        take_step(finished(loner), "ask", user=loner)


@pytest.mark.parametrize(
    "alter",
    [
        lambda: Analysis.objects.update(inputs=SUM),
        lambda: Analysis.objects.update(tested_on=date(2020, 1, 1)),
        lambda: Outcome.objects.update(report=Outcome.objects.get().report | {"quantities": {}}),
        lambda: StoredFile.objects.update(sha256="0" * 64),
        lambda: UsedCalibration.objects.update(figures={}),
    ],
)
def test_any_change_to_the_record_voids_the_approval(engineer, manager, tank, alter):
    record = calibrations.approved(calibrations.instrument(engineer), engineer, manager)
    keys = of_file(store_file(RUNS, "runs.csv", user=engineer, organisation=tank).pk)
    keys["inputs"]["R"] |= {"unit": "N", "calibration": str(record.pk)}
    analysis = take_step(finished(engineer, keys), "approve", user=manager)
    assert state(analysis) == "approved"
    alter()
    assert state(analysis) == "void"
    assert "The approval is void" in client_of(engineer).get(analysis.get_absolute_url()).text


@pytest.mark.parametrize("format", ["pdf", "xlsx", "html", "json"])
def test_every_form_states_the_sign_off_with_text_as_typed(engineer, manager, format):
    analysis, client = finished(engineer, SUM | {"title": "=1+1"}), client_of(engineer)
    url = f"{analysis.get_absolute_url()}download/"
    assert "Not yet signed off." in text_of(client, url, format)
    take_step(analysis, "approve", user=manager, note=AWKWARD)
    text = text_of(client, url, format)
    for expected in (f"Approved by {manager}", AWKWARD, "=1+1", standing_of(analysis).fingerprint):
        assert expected in text


@pytest.mark.parametrize("format", ["pdf", "xlsx", "html"])
def test_a_certificate_keeps_names_as_typed(engineer, manager, format):
    instrument = calibrations.instrument(engineer, AWKWARD, serial_number="=1+1")
    record = calibrations.approved(instrument, engineer, manager, notes="水池")
    text = text_of(client_of(engineer), f"{record.get_absolute_url()}download/", format)
    assert AWKWARD in text and "=1+1" in text
    assert "水池" in text or (format == "pdf" and "[U+6C34]" in text)  # where no font has them


def test_the_sign_off_is_never_split_across_pages(engineer, manager):
    blocks = standing_of(take_step(finished(engineer), "approve", user=manager, note="Checked")).blocks()
    places = set()
    for lines in range(40, 48):
        pdf = write_pdf(Document("Title", [*[Paragraph("Filler")] * lines, *blocks]))
        pages = [page.get_textpage().get_text_range() for page in pypdfium2.PdfDocument(pdf)]
        [place] = {
            n for n, text in enumerate(pages) for word in ("Sign-off", "Status", "covers") if word in text
        }
        places.add(place)
    assert places == {0, 1}  # it has crossed the foot of the first page

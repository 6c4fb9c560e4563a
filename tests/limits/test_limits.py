import http.client
import io
import json
import os
import re
import subprocess
import sys
import time
import zipfile
from contextlib import contextmanager
from urllib.parse import urlsplit

import psutil
import pytest
import requests
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import transaction

from benchmarks.comparisons.models import Submission
from benchmarks.comparisons.workbooks import table_of
from benchmarks.repository import drafts
from benchmarks.repository.importing import import_package
from benchmarks.repository.models import Dataset
from ittc_qs import limits
from ittc_qs.errors import InputError
from ittc_qs.files.models import StoredFile
from procedures.register.bulk import start_load
from tests.support.analyses import SUM, finished, of_file
from tests.support.campaigns import Round
from tests.support.datasets import upload
from tests.support.jobs import run_queued
from tests.support.people import api_of, client_of
from tests.support.register import Manual, text_of
from tests.support.server import ROOT, Site

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the caps on memory and time need Linux")


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


@contextmanager
def refused_past(name, limit):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(InputError, match=f"ITTC_QS_MAX_{name}"):
        patch.setenv(f"ITTC_QS_MAX_{name}", str(limit))
        yield


def test_the_manual_states_every_limit():
    text = (ROOT / "docs/reference/limits.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\w+)` \| ([\d,]+)( MiB)? \|", text, re.MULTILINE)
    stated = {name: int(number.replace(",", "")) * (limits.MIB if mib else 1) for name, number, mib in rows}
    assert stated == {limit.name: limit.default for limit in limits.in_force()}


def test_no_limit_is_declared_elsewhere():
    sources = [
        p
        for top in ("benchmarks", "ittc_qs", "procedures", "uncertainty")
        for p in (ROOT / top).rglob("*.py")
    ]
    assert [path.name for path in sources if b'Limit("' in path.read_bytes()] == ["limits.py"]


@on_linux
def test_refusals_come_within_a_cap_on_memory_and_time(tmp_path):
    command = [sys.executable, "-m", "tests.limits.refusals", tmp_path]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    result = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    refusals = [json.loads(line) for line in result.stdout.splitlines()]
    assert refusals
    assert [(name, text) for name, text in refusals if f"ITTC_QS_MAX_{name}" not in text] == []


@on_linux
def test_the_real_server_refuses_in_words_and_goes_on(template, tmp_path):
    import resource

    lowered = {"FILE_BYTES": "1e6", "REQUEST_BYTES": "1e4", "JOB_SECONDS": "1", "JOBS_PER_USER": "1"}
    lowered |= {"UNPACKED_BYTES": "1e7", "REQUESTS_PER_MINUTE": "200"}
    environment = {f"ITTC_QS_MAX_{name}": value for name, value in lowered.items()}
    with Site(tmp_path / "home", **environment).copy(template).start() as site, requests.Session() as api:
        server = psutil.Process(site.process.pid)
        server.rlimit(resource.RLIMIT_DATA, (server.memory_info().data + 2**31,) * 2)
        api.trust_env, api.headers["Authorization"] = False, f"Token {site.token('admin')}"

        def post(path, **body):
            return api.post(f"{site.url}/api/v1/{path}/", timeout=60, **body)

        for size, status in ((10**6 + 1, 400), (50 * 10**6, 413)):
            answer = post("files", files={"file": ("a.csv", bytes(size))})
            assert answer.status_code == status and "ITTC_QS_MAX_FILE_BYTES" in answer.json()["detail"]
        announced = http.client.HTTPConnection(urlsplit(site.url).netloc, timeout=60)
        announced.request("POST", "/procedures/check/", headers={"Content-Length": str(10**12)})
        assert b"over the limit of 1,000,000 bytes" in announced.getresponse().read()
        assert "ITTC_QS_MAX_REQUEST_BYTES" in post("datasets", json={"title": "a" * 10**5}).json()["detail"]

        swollen = post("files", files={"file": ("a.zip", zipped({"datapackage.json": bytes(10**8)}))}).json()
        assert "ITTC_QS_MAX_UNPACKED_BYTES" in post("datasets/import", json={"file": swollen["id"]}).text

        endless = SUM | {"monte_carlo": {"trials": 10**9}}
        job = post("analyses", json=endless).json()
        assert "ITTC_QS_MAX_JOBS_PER_USER" in post("analyses", json=endless).json()["detail"]
        while job["status"] in ("queued", "running"):
            time.sleep(0.5)  # within the rate
            job = api.get(f"{site.url}/api/v1/analyses/{job['id']}/", timeout=60).json()
        assert "ITTC_QS_MAX_JOB_SECONDS" in str(job["error"])
        assert post("files", files={"file": ("a.csv", b"1")}).status_code == 201

        answers = (api.get(f"{site.url}/api/v1/", timeout=60) for _ in range(5000))
        refused = next(answer for answer in answers if answer.status_code != 200)
        assert refused.status_code == 429 and "ITTC_QS_MAX_REQUESTS_PER_MINUTE" in refused.text
        time.sleep(int(refused.headers["Retry-After"]))
        assert api.get(f"{site.url}/api/v1/", timeout=60).status_code == 200


def test_any_server_refuses_an_announced_size_and_too_many_fields(engineer, settings):
    assert api_of(engineer).post("/api/v1/files/", {"a": 1}, CONTENT_LENGTH=str(10**12)).status_code == 413
    settings.DATA_UPLOAD_MAX_NUMBER_FIELDS = 2
    assert (
        "ITTC_QS_MAX_FORM_FIELDS"
        in client_of(engineer).post("/account/edit/", dict.fromkeys("abcde", 1)).text
    )
    settings.DATA_UPLOAD_MAX_NUMBER_FILES = 1
    files = {"file": [SimpleUploadedFile(name, b"1") for name in "ab"]}
    assert "ITTC_QS_MAX_FORM_FILES" in api_of(engineer).post("/api/v1/files/", files, format="multipart").text


def test_a_dataset_past_a_limit_is_not_stored(engineer):
    files = [drafts.NewFile(upload(engineer, name=f"{name}.csv")) for name in "ab"]
    with refused_past("DATASET_FILES", 1):
        drafts.create_dataset(actor=engineer, title="Two files", files=files)
    resources = [{"name": name, "path": f"{name}.csv"} for name in "ab"]
    members = {"datapackage.json": json.dumps({"title": "A", "resources": resources})}
    package = upload(engineer, zipped(members | {"a.csv": "R\n1\n", "b.csv": "R\n2\n"}), "a.zip")
    for name in ("DATASET_FILES", "DESCRIPTOR_BYTES", "UNPACKED_BYTES"):
        with refused_past(name, 1):
            import_package(actor=engineer, file=package)
    assert not Dataset.objects.exists()


def test_a_campaign_or_submission_past_a_limit_is_not_stored(db):
    with refused_past("CAMPAIGN_LEVELS", 1), transaction.atomic():
        Round()
    held = Round()
    with refused_past("SUBMISSION_VALUES", 1):
        held.submit(0)
    for name in ("SUBMISSION_BYTES", "SUBMISSION_VALUES"):
        with refused_past(name, 1):
            table_of(upload(held.people[0]))
    assert not Submission.objects.exists()


def test_a_swollen_zip_of_procedures_is_refused_by_name(db, monkeypatch):
    monkeypatch.setenv("ITTC_QS_MAX_UNPACKED_BYTES", "1000")
    swollen = SimpleUploadedFile("a.zip", zipped({"a.md": bytes(1001)}))
    ((name, reason),) = run_queued(start_load([swollen], actor=Manual().group)).refused
    assert name == "a.zip" and "ITTC_QS_MAX_UNPACKED_BYTES" in reason


@pytest.fixture
def decoy_paths(tmp_path):
    decoy = tmp_path / "decoy.csv"
    decoy.write_text("R,decoyed\n1,1\n2,2\n")
    return [str(decoy), "../" * 20 + str(decoy).lstrip("/"), decoy.as_uri(), os.path.relpath(decoy)]


def test_an_analysis_cannot_name_a_file_of_the_server(engineer, decoy_paths):
    for path in decoy_paths:
        ship = {"method": "simulation", "vessel": path, "kind": "turning", "rudder_angle": 35}
        calibrated = SUM | {"inputs": SUM["inputs"] | {"a": {"value": 1, "calibration": path}}}
        assert "is not a stored file" in str(finished(engineer, ship).error)
        for analysis in (of_file(path), calibrated):
            answer = api_of(engineer).post("/api/v1/analyses/", analysis)
            assert answer.status_code == 400 and "decoyed" not in answer.text
        for url in (
            f"/analyses/new/repeats/?file={path}",
            f"/analyses/new/repeats/?example={path}",
            f"/help/{path}",
        ):
            assert "decoyed" not in client_of(engineer).get(url).text


def test_a_package_cannot_name_a_file_of_the_server(engineer, decoy_paths):
    for path in decoy_paths:
        descriptor = json.dumps({"title": "A", "resources": [{"name": "a", "path": path}]})
        with pytest.raises(InputError):
            import_package(
                actor=engineer, file=upload(engineer, zipped({"datapackage.json": descriptor}), "a.zip")
            )
    assert {file.name for file in StoredFile.objects.all()} == {"a.zip"}


def test_a_member_of_a_zip_is_never_written_where_it_says(tmp_path, db):
    decoy = tmp_path / "decoy.md"
    decoy.write_text("Untouched")
    packed = zipped(dict.fromkeys([str(decoy), "../" * 20 + str(decoy)], text_of("7.5-02-01-01")))
    load = run_queued(start_load([SimpleUploadedFile("a.zip", packed)], actor=Manual().group))
    assert (load.status, decoy.read_text()) == ("done", "Untouched")

import http.client
import io
import json
import os
import re
import subprocess
import sys
import zipfile
from urllib.parse import urlsplit

import psutil
import pytest
import requests
from django.core.files.uploadedfile import SimpleUploadedFile

from benchmarks.repository.importing import import_package
from ittc_qs import limits
from ittc_qs.errors import InputError
from ittc_qs.files.models import StoredFile
from procedures.register.bulk import start_load
from tests.support.analyses import SUM, finished, of_file
from tests.support.datasets import upload
from tests.support.jobs import run_queued
from tests.support.people import api_of, client_of
from tests.support.register import Manual, text_of
from tests.support.server import ROOT, Site

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the caps on memory and time need Linux")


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

        endless = SUM | {"monte_carlo": {"trials": 10**9}}
        job = post("analyses", json=endless).json()
        assert "ITTC_QS_MAX_JOBS_PER_USER" in post("analyses", json=endless).json()["detail"]
        while job["status"] in ("queued", "running"):
            job = api.get(f"{site.url}/api/v1/analyses/{job['id']}/", timeout=60).json()
        assert "ITTC_QS_MAX_JOB_SECONDS" in str(job["error"])
        assert post("files", files={"file": ("a.csv", b"1")}).status_code == 201


def test_any_server_refuses_an_announced_size_and_too_many_fields(engineer, settings):
    assert api_of(engineer).post("/api/v1/files/", {"a": 1}, CONTENT_LENGTH=str(10**12)).status_code == 413
    settings.DATA_UPLOAD_MAX_NUMBER_FIELDS = 2
    assert (
        "ITTC_QS_MAX_FORM_FIELDS"
        in client_of(engineer).post("/account/edit/", dict.fromkeys("abcde", 1)).text
    )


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
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            resources = [{"name": "a", "path": path}]
            archive.writestr("datapackage.json", json.dumps({"title": "A", "resources": resources}))
        with pytest.raises(InputError):
            import_package(actor=engineer, file=upload(engineer, packed.getvalue(), "a.zip"))
    assert {file.name for file in StoredFile.objects.all()} == {"a.zip"}


def test_a_member_of_a_zip_is_never_written_where_it_says(tmp_path, db):

    decoy, packed = tmp_path / "decoy.md", io.BytesIO()
    decoy.write_text("Untouched")
    with zipfile.ZipFile(packed, "w") as archive:
        for path in (str(decoy), "../" * 20 + str(decoy)):
            archive.writestr(path, text_of("7.5-02-01-01"))
    load = run_queued(start_load([SimpleUploadedFile("a.zip", packed.getvalue())], actor=Manual().group))
    assert (load.status, decoy.read_text()) == ("done", "Untouched")

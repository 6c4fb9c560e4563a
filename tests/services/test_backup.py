"""`backup` and `restore` as an administrator runs them: between releases, and between databases."""

import json
import re
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from html import unescape

import pytest
import requests

from tests.archives import SAMPLES
from tests.support import oddities
from tests.support.faults import GATED, Gate
from tests.support.server import Site, eventually
from tests.support.services import PostgreSQL


def succeed(site, *words):
    result = site.run(*words)
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()


def rows_of(site):
    command = [sys.executable, "-m", "tests.support.dump"]
    return json.loads(subprocess.check_output(command, env=site.environment, cwd=site.cwd))


def files_of(site):
    return {path.name: path.read_bytes() for path in site.home.glob("files/*/*")}


@pytest.fixture(scope="module")
def restored(tmp_path_factory):
    """The data folder that a sample archive restores to. Tests work on copies of it."""
    homes = {}

    def home_of(sample):
        if sample not in homes:
            site = Site(tmp_path_factory.mktemp("restored") / "home")
            succeed(site, "restore", sample)
            homes[sample] = site.home
        return homes[sample]

    return home_of


def signed_in(site, username):
    session, address = requests.Session(), f"{site.url}/sign-in/"
    form = {"username": username, "password": succeed(site, "password", username)}
    session.get(address)
    assert (
        "Sign out" in session.post(address, form | {"csrfmiddlewaretoken": session.cookies["csrftoken"]}).text
    )
    return session


def open_pages(site, session):
    """Follow the links from the home page to one page of each kind, and return those kinds."""
    waiting, kinds = deque(["/"]), set()
    while waiting:
        answer = session.get(site.url + (path := waiting.popleft()))
        assert answer.status_code == 200, path
        for link in map(unescape, re.findall(r'<a [^>]*href="(/[^"?#.]*/)"', answer.text)):
            parts = link.strip("/").split("/")
            kind = "/".join("*" if re.search(r"\d", part) else part for part in parts)
            # Records, and not the forms and exports beneath them.
            if (
                kind not in kinds
                and parts[0] not in ("admin", "api", "help")
                and "*" not in kind.split("/")[:-1]
            ):
                kinds.add(kind)
                waiting.append(link)
    return kinds


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_the_archive_of_every_release_restores_and_its_pages_open(sample, restored, template, tmp_path):
    shutil.copytree(restored(sample), tmp_path / "home")
    shutil.copytree(template / "cache", tmp_path / "home/cache", dirs_exist_ok=True)
    with zipfile.ZipFile(sample) as archive, Site(tmp_path / "home") as site:
        manifest = json.loads(archive.read("manifest.json"))
        assert files_of(site) == {name: archive.read(f"files/{name}") for name in manifest["files"]}
        with closing(sqlite3.connect(site.home / "database.sqlite3")) as database:
            for name, table in manifest["tables"].items():
                assert database.execute(f"SELECT COUNT(*) FROM {name}").fetchone()[0] >= table["rows"], name
        session = signed_in(site.start(), "admin")
        assert {"analyses/*", "files/*"} <= open_pages(site, session)
        assert "7.5-02-02-01" in session.get(f"{site.url}/search/?q=resistance+test").text


def release(folder, name, **migrations):
    """The settings of a release in which the app `oddities` has these migrations."""
    (folder / name).mkdir()
    (folder / name / "__init__.py").touch()
    for module, text in migrations.items():
        (folder / name / f"{module}.py").write_text(text, encoding="utf-8")
    return GATED | {"ITTC_QS_TEST_ODDITIES": name, "PYTHONPATH": str(folder)}


def back_up_in_use(site, path, connect):
    """Half-way through, a write goes in without waiting. It is taken back afterwards."""
    with ThreadPoolExecutor() as pool, closing(connect()) as database:
        with Gate(site.home, "backup") as gate:
            backup = pool.submit(succeed, site, "backup", path)
            eventually(lambda: gate.arrivals or backup.done())
            assert gate.arrivals, backup.result()
            database.execute(
                "INSERT INTO site_milestone (name, done_at) VALUES ('late', '2020-01-01 00:00:00')"
            )
        backup.result()
        database.execute("DELETE FROM site_milestone WHERE name = 'late'")


def test_a_site_in_use_moves_to_postgresql_and_a_later_release_and_back(restored, tmp_path):
    this = release(tmp_path, "this_release", **{"0001_first": oddities.FIRST})
    later = release(
        tmp_path, "later_release", **{"0001_first": oddities.FIRST, "0002_second": oddities.SECOND}
    )
    shutil.copytree(restored(SAMPLES[-1]), tmp_path / "laptop")
    laptop = Site(tmp_path / "laptop", ITTC_QS_TEST_FILL="yes", **this)

    # The upgrade that brings the new app keeps a copy of the database as it was.
    with laptop:
        laptop.environment["CELERY_BROKER_URL"] = "filesystem://"  # so that no worker changes any row
        laptop.start()
    (copy,) = laptop.home.glob("backups/*.sqlite3")
    with closing(sqlite3.connect(copy)) as database:
        assert database.execute("SELECT COUNT(*) FROM analyses_outcome").fetchone()[0] > 0
        assert not database.execute("SELECT 1 FROM sqlite_master WHERE name LIKE 'oddities%'").fetchall()

    database = laptop.home / "database.sqlite3"
    back_up_in_use(
        laptop, tmp_path / "1.zip", lambda: sqlite3.connect(database, timeout=1, isolation_level=None)
    )
    original = rows_of(laptop)
    odd = original.pop("oddities_oddity")
    for row, typed in zip(odd, oddities.ROWS, strict=True):
        assert all(row[name] == repr(value) for name, value in typed.items() if name != "tree")
        row["words"] = row.pop("text")

    with PostgreSQL() as postgresql:
        server = Site(tmp_path / "server", DATABASE_URL=postgresql.url, **later)
        succeed(server, "restore", tmp_path / "1.zip")
        moved = rows_of(server)
        *kept, added = moved["oddities_oddity"]
        assert kept == odd and (added["id"], added["words"]) == ("701", "'new'")  # 700 was used and deleted
        assert {name: moved[name] for name in original} == original
        with postgresql.connect() as database:  # in the index, p marks a procedure's words
            found = database.execute("SELECT COUNT(*) FROM site_search('presistance', 10000)").fetchone()
        back_up_in_use(server, tmp_path / "2.zip", postgresql.connect)

    # This time into a database that has its tables already, as a restore that was broken off leaves it.
    again = Site(tmp_path / "again", **later)
    again.home.mkdir()
    shutil.copy(copy, again.home / "database.sqlite3")
    flush = [sys.executable, "manage.py", "flush", "--no-input"]
    subprocess.run(flush, env=again.environment | {"ITTC_QS_TEST_ODDITIES": ""}, cwd=again.cwd, check=True)
    succeed(again, "restore", tmp_path / "2.zip")
    assert rows_of(again) == moved
    assert files_of(again) == files_of(server) == files_of(laptop) != {}
    assert (again.home / "secret-key").read_text() == (laptop.home / "secret-key").read_text()
    with closing(sqlite3.connect(again.home / "database.sqlite3")) as database:
        assert database.execute("SELECT COUNT(*) FROM site_search('presistance')").fetchone() == found != (0,)

    again.environment |= this
    refused = again.run("serve", "--port", 0)
    assert refused.returncode == 2 and "comes from a later release" in refused.stderr

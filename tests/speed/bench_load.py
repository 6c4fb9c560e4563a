"""A site of 2,000 datasets, 10,000 analyses and 300 documents against ten times that; then the larger in use.

It runs on SQLite with the embedded worker. Where ITTC_QS_TEST_DATABASE_URL names a PostgreSQL server, it also
runs there, with a worker on the Redis in ITTC_QS_TEST_REDIS_URL or on this machine.
"""

import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import requests

from tests.speed.measure import show
from tests.support.analyses import SUM
from tests.support.server import ROOT, Site
from tests.support.workers import Analyses, eventually, start_worker

SECONDS = 50  # with the job; without it, half as long before and half as long after
PAUSE = 2  # a user's mean pause between requests, in seconds
WRITES = 0.15
PAGES = ["/", "/analyses/", "/analyses/?sort=title", "/datasets/", "/datasets/?case=kcs", "/procedures/"]
PAGES += ["/files/", "/search/?q=ballast", "/analyses/?q=resistance"]
NAMES = [f"x{n}" for n in range(100)]  # enough for the job to outlast the measurement
JOB = {
    "method": "budget",
    "model": ["y = " + " + ".join(f"sin({name})" for name in NAMES)],
    "inputs": {name: {"value": 1, "u": 0.1} for name in NAMES},
    "monte_carlo": {"trials": 10**8},
}


def inside(site, *arguments, **options):
    command = [sys.executable, "-m", "tests.speed.growth", *map(str, arguments)]
    return subprocess.run(command, env=site.environment, cwd=ROOT, check=True, **options).stdout


def on_sqlite(folder):
    """The larger site, and the name of the smaller's database."""
    site = Site(folder / "sqlite", CELERY_BROKER_URL="")
    inside(site, "fill", 0, 1)
    small = shutil.copy(site.home / "database.sqlite3", folder / "small.sqlite3")
    inside(site, "fill", 1, 10)
    return site, small


def on_postgresql(folder, url, stack):
    import psycopg
    import redis

    name = f"ittc_qs_load_{uuid.uuid4().hex[:8]}"
    broker = os.environ.get("ITTC_QS_TEST_REDIS_URL", "redis://127.0.0.1:6379/0")
    stack.callback(redis.from_url(broker).delete, name, f"_kombu.binding.{name}")
    server = stack.enter_context(psycopg.connect(url, autocommit=True))

    def create(database, template):
        server.execute(f"CREATE DATABASE {database} TEMPLATE {template}")
        stack.callback(server.execute, f"DROP DATABASE {database} WITH (FORCE)")

    own = urlsplit(url)._replace(path=f"/{name}").geturl()
    site = Site(folder / "postgresql", DATABASE_URL=own, CELERY_BROKER_URL=broker, ITTC_QS_JOB_QUEUE=name)
    create(name, "template1")
    inside(site, "fill", 0, 1)
    create(f"{name}_small", name)
    inside(site, "fill", 1, 10)
    return site, f"{name}_small"


class Engineer:
    """Reads pages, and now and then submits an analysis, uploads a file or starts a dataset."""

    def __init__(self, site, number, cookie, token):
        self.url, self.chance, self.errors, self.written = site.url, random.Random(number), [], []
        self.cookie, self.token = {"Cookie": f"sessionid={cookie}"}, {"Authorization": f"Token {token}"}
        self.session = requests.Session()
        self.session.trust_env = False

    def call(self, method, path, headers, **options):
        answer = self.session.request(
            method, self.url + path, headers=headers, allow_redirects=False, timeout=60, **options
        )
        if answer.status_code not in (200, 201):
            self.errors.append(f"{answer.status_code} from {method} {path}")

    def write(self, kind):
        file = {"file": ("runs.csv", f"R\n1\n{self.chance.random()}\n")}
        body = {"analyses": {"json": SUM}, "files": {"files": file}, "datasets": {"json": {"title": "Runs"}}}
        self.call("POST", f"/api/v1/{kind}/", self.token, **body[kind])
        self.written.append(kind)

    def work(self, seconds):
        times, end = [], time.monotonic() + seconds
        while time.monotonic() + (pause := self.chance.uniform(0, 2 * PAUSE)) < end:
            time.sleep(pause)
            if self.chance.random() < WRITES:
                self.write(self.chance.choice(["analyses", "files", "datasets"]))
            start = time.perf_counter()
            self.call("GET", self.chance.choice(PAGES), self.cookie)
            times.append(time.perf_counter() - start)
        return times


def in_use(site):
    keys = json.loads(inside(site, "sign-in", stdout=subprocess.PIPE))
    with ExitStack() as stack:
        stack.enter_context(site).start()
        logs = [site.log, start_worker(site, stack)[1]] if site.environment["DATABASE_URL"] else [site.log]
        users = [Engineer(site, number, *key) for number, key in enumerate(keys)]
        pool, api = stack.enter_context(ThreadPoolExecutor(len(users))), Analyses(site, "engineer-0")

        def period(seconds):
            return [each for times in pool.map(lambda user: user.work(seconds), users) for each in times]

        for page in [*PAGES, "/assets/vega.js"]:  # what only a first request pays for
            users[0].call("GET", page, users[0].cookie)
        for kind in ("files", "datasets"):
            users[0].write(kind)
        api.wait(api.submit(SUM), status="done")

        calm = period(SECONDS / 2)
        job = api.submit(JOB)
        before = eventually(lambda: api.get(job)["progress"])
        busy = period(SECONDS)
        after = api.get(job)
        assert after["status"] == "running" and after["progress"] > before, "The job did not run throughout."
        api.call(f"{job}/cancel/", {})
        time.sleep(1.5)
        calm += period(SECONDS / 2)
        eventually(lambda: not any(api.call(f"?status={s}")["count"] for s in ("queued", "running")))
        errors = [error for user in users for error in user.errors]
        errors += [row["error"] for row in api.call("?status=failed&search=sum")["results"]]
        lines = [line for log in logs for line in log.read_text(encoding="utf-8").splitlines()]
        errors += [line for line in lines if "locked" in line or " ERROR " in line]

    without, during = np.percentile(calm, 95), np.percentile(busy, 95)
    detail = f"{1000 * during:.0f} ms against {1000 * without:.0f} ms"
    show(
        "20 users: 95th percentile, job / no job",
        during / without,
        at_most=3,
        detail=detail,
    )
    detail = f"in {len(calm) + len(busy)} pages and {sum(len(user.written) for user in users)} writes"
    show("Errors and locked databases", len(errors), at_most=0, unit="", detail=detail)
    print(f"  The job went from {before:.1%} to {after['progress']:.1%}.", *errors[:5], sep="\n  ")


def main():
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        with ThreadPoolExecutor() as pool:
            filled = {"SQLite": pool.submit(on_sqlite, Path(name))}
            if url := os.environ.get("ITTC_QS_TEST_DATABASE_URL"):
                filled["PostgreSQL"] = pool.submit(on_postgresql, Path(name), url, stack)
            else:
                print("  PostgreSQL is not measured: ITTC_QS_TEST_DATABASE_URL is not set.")
        for title, filling in filled.items():
            site, small = filling.result()
            print(f"  {title}: processor time with ten times the records; wall time in use", flush=True)
            inside(site, "compare", small)
            in_use(site)


if __name__ == "__main__":
    main()

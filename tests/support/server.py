"""A real `ittc-qs serve` in a process of its own, with its own data folder."""

import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

from filelock import FileLock

ROOT = Path(__file__).resolve().parents[2]


def eventually(look, timeout=180):
    deadline = time.monotonic() + timeout
    while not (seen := look()):
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(0.2)
    return seen


class Site:
    def __init__(self, home, *, command=(sys.executable, "-m", "ittc_qs"), cwd=ROOT, **environment):
        self.home = Path(home)
        self.command, self.cwd = list(command), cwd
        inherited = {name: value for name, value in os.environ.items() if name != "DJANGO_SETTINGS_MODULE"}
        self.environment = inherited | {"ITTC_QS_HOME": str(home), "DATABASE_URL": ""} | environment
        self.log = self.home.with_suffix(".log")
        self.passwords, self.tokens = {}, {}
        self.process = self.url = None

    def copy(self, template):
        """Begin as a copy of a `migrated_template`, with its administrator's password and token."""
        shutil.copytree(template, self.home)
        self.passwords, self.tokens = json.loads(template.with_suffix(".json").read_text())
        return self

    def run(self, *words):
        """Run another `ittc-qs` command on this installation."""
        command = [*self.command, *map(str, words)]
        return subprocess.run(
            command, env=self.environment, cwd=self.cwd, capture_output=True, encoding="utf-8"
        )

    def query(self, sql):
        with closing(sqlite3.connect(self.home / "database.sqlite3", timeout=60)) as database, database:
            return database.execute(sql).fetchall()

    def token(self, username):
        if username not in self.tokens:
            result = self.run("token", username)
            assert result.returncode == 0, result.stderr
            self.tokens[username] = result.stdout.strip()
        return self.tokens[username]

    def start(self, *options, port=0, timeout=300):
        with self.log.open("w") as log:
            command = [*self.command, "serve", "--port", str(port), *options]
            self.process = subprocess.Popen(
                command, env=self.environment, cwd=self.cwd, stdout=log, stderr=log
            )
        deadline = time.monotonic() + timeout
        while not (running := re.search(r"running at (http://\S+)/", self.output)):
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.stop()
                raise AssertionError(f"The site did not start:\n{self.output}")
            time.sleep(0.05)
        self.url = running[1]
        self.passwords |= dict(re.findall(r"username: (\S+) +password: (\S+)", self.output))
        return self

    @property
    def output(self):
        return self.log.read_text(encoding="utf-8", errors="replace")

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.terminate()
            try:
                self.process.wait(20)
            except subprocess.TimeoutExpired:
                self.process.kill()
                self.process.wait()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.stop()


def _template(home, prepare):
    """A data folder to copy, which `prepare` gets as a `Site`. It is made by whichever process asks first."""
    with FileLock(home.with_suffix(".lock")):
        if not home.with_suffix(".json").exists():
            shutil.rmtree(home, ignore_errors=True)
            with Site(home) as site:
                prepare(site)
            shutil.rmtree(home / "tmp")
            site.query("DELETE FROM site_milestone WHERE name LIKE 'chore:%'")  # due, as on a new site
            home.with_suffix(".json").write_text(json.dumps([site.passwords, site.tokens]))
    return home


def migrated_template(folder):
    """A site that has been started once."""

    def prepare(site):
        site.start().token("admin")
        eventually(lambda: list(site.home.glob("cache/*.gz")))  # the chart library, which is slow to build

    return _template(Path(folder, "template"), prepare)


def demo_template(template):
    """A demonstration site whose analyses have all run, so that no test races them."""

    def prepare(site):
        site.copy(template).start("--demo")
        unfinished = "SELECT title, status, error FROM analyses_analysis WHERE status != 'done'"
        eventually(lambda: all(status == "failed" for _, status, _ in site.query(unfinished)), timeout=400)
        assert site.query(unfinished) == []

    return _template(template.with_name("demo"), prepare)

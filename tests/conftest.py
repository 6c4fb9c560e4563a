import json
import os
from pathlib import Path

import pytest

from tests.support.server import migrated_template

pytest_plugins = [
    "tests.support.people",
    "tests.support.symbols",
    "tests.support.browser",
    "tests.support.jobs",
]

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the reference data in ../shared is not on this machine")
    return SHARED


@pytest.fixture(scope="session")
def worked(shared):
    """The published worked examples, by their ids."""
    text = (shared / "reference/worked-examples.json").read_text(encoding="utf-8")
    return {case["id"]: case for case in json.loads(text)["cases"]}


@pytest.fixture(scope="session")
def template(tmp_path_factory):
    """For `Site(…).copy(template)`, which spares a migration. Parallel test processes share it."""
    own = tmp_path_factory.getbasetemp()
    return migrated_template(own.parent if os.environ.get("PYTEST_XDIST_WORKER") else own)


def pytest_addoption(parser):
    parser.addoption("--database-only", action="store_true", help="run only the tests that use the database")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    # The long files go first, so that the short ones can even out the processes at the end.
    items.sort(
        key=lambda item: not item.nodeid.startswith(("tests/access/", "tests/services/", "tests/browser/"))
    )
    if config.getoption("--database-only"):
        fixtures = {"db", "transactional_db", "django_db_setup"}
        items[:] = [
            item
            for item in items
            if fixtures & set(item.fixturenames) or item.get_closest_marker("django_db")
        ]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI") and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"No test may skip in CI. {report.longrepr[2]}"
    return report

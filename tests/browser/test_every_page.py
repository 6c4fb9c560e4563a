"""A walk through the demo site by its links, at phone width, with one page of each kind.

By default it looks at a sample. With ITTC_QS_TEST_EVERY_PAGE=1 it signs in as more roles, runs every
method, looks at all that it finds, and prints the routes that no link led to.
"""

import os

import pytest

from tests.support.crawl import crawl, faults_of, page_routes, show
from uncertainty.methods.registry import all_methods

COMPLETE = bool(os.environ.get("ITTC_QS_TEST_EVERY_PAGE"))
ROLES = ["engineer", "quality-group", "manager", "curator", "coordinator", "council", "secretary", "admin"]
PHONE = 390


@pytest.fixture(scope="module")
def demo_site(start_demo):
    """A site of its own: the walk runs analyses, and what other tests add must not change what it sees."""
    with start_demo() as site:
        yield site


def test_no_page_has_a_fault(open_as, demo_site):
    accounts = ROLES if COMPLETE else ROLES[:2]
    known, faults = set(), []
    for account in [None, *accounts]:
        page = open_as(account, width=PHONE)
        found, broken = crawl(page, known, each=2 if COMPLETE else 1)
        known |= found.keys()
        faults += broken
        forms = [kind for kind, each in found.items() if each.is_plain_form]  # these share one template
        for kind, (address, _) in found.items():
            if COMPLETE or kind not in forms[1:]:
                show(page, address)
                faults += [f"{kind} at {address}, as {account}: {fault}" for fault in faults_of(page)]
    assert faults == []
    routes = {kind.split()[0] for kind in known}
    assert {route.split(":")[0] for route in routes} == {route.split(":")[0] for route in page_routes()}
    print(len(routes), "routes. Not reached:", *sorted(page_routes() - routes))


def test_each_method_runs_from_its_form_to_a_result_without_a_fault(open_as):
    page, faults = open_as("engineer", width=PHONE), []
    for method in all_methods() if COMPLETE else ["budget", "comparison", "resistance", "roll-decay"]:
        show(page, f"/analyses/new/{method}/")
        faults += [f"the form of {method}: {fault}" for fault in faults_of(page)]
        page.get_by_role("button", name="Run analysis").click()
        page.locator(".report").wait_for()
        faults += [f"the result of {method}: {fault}" for fault in faults_of(page)]
    assert faults == []


def test_the_reference_of_the_api_has_no_fault(open_as):
    page = open_as(None, width=PHONE)
    page.goto("/api/v1/docs/")
    page.locator(".opblock").first.wait_for()
    assert faults_of(page) == []


def test_the_checks_find_what_they_look_for(chromium):
    page = chromium.new_page(viewport={"width": PHONE, "height": 600})
    page.set_content(
        '<html lang="en"><title>Faulty</title><input><figure class="chart" data-state="failed">x</figure>'
        '<p style="width: 500px">Wide</p>'
    )
    chart, width, label = faults_of(page)
    assert (chart, width[:16], label[:5]) == ("a chart is not drawn", "scrolls sideways", "label")

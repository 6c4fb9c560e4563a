"""From a point on a dashboard to the weight certificate, and back from a withdrawal to the rerun."""

import re

import pytest
from playwright.sync_api import expect

CAMPAIGN = "KCS round robin of eleven tanks (simulated)"


@pytest.fixture(scope="module")
def demo_site(start_demo):
    """A site of its own, since a withdrawal cannot be undone."""
    with start_demo() as site:
        yield site


def open_dashboard(page):
    page.goto("/comparisons/")
    page.get_by_role("row", name=CAMPAIGN).get_by_role("link", name="Dashboard").click()
    return page.url


def click_own_point(page):
    chart = page.locator('figure[data-state="drawn"]').first
    chart.scroll_into_view_if_needed()
    code = re.search(r"[A-Z]\d\d(?= \(you)", chart.text_content())[0]
    chart.locator(f'.mark-symbol path[aria-label*="{code}"]').last.click(force=True)
    page.wait_for_url("**/comparisons/submissions/**")
    return code


def test_a_point_leads_to_its_sources_and_a_withdrawal_leads_back_to_a_rerun(open_as):
    page = open_as("engineer")
    dashboard = open_dashboard(page)
    expect(page.get_by_role("note", name="Affected")).to_have_count(0)
    code = click_own_point(page)
    chain = page.get_by_role("region", name="Chain of evidence")
    chain.get_by_role("link", name="KCS resistance for the round robin").click()
    page.wait_for_url("**/analyses/**")
    analysis = page.url

    chain.get_by_role("link", name="KCS runs (simulated).csv").click()
    expect(page.locator("main")).to_contain_text("Resistance")
    page.goto(analysis)
    chain.get_by_role("link", name="Certificate SIM-W-01").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").first.click()
    assert "10 kg, U = 160 mg" in download.value.path().read_text(encoding="utf-8")

    page.goto(analysis)
    chain.get_by_role("link", name="of Resistance dynamometer").click()
    page.get_by_role("link", name="Withdraw").click()
    expect(page.get_by_role("region", name="What this affects")).to_contain_text(CAMPAIGN)
    page.get_by_label("Reason").fill("The amplifier's filter was on.")
    page.get_by_role("button", name="Withdraw").click()
    page.get_by_role("link", name="nonconformity NC-").click()
    expect(page.get_by_role("table", name="What is affected")).to_contain_text("for the round robin")

    page.goto(dashboard)
    expect(page.get_by_role("note", name="Affected")).to_contain_text("The amplifier's filter was on.")
    rival = open_as("engineer-b")
    open_dashboard(rival)
    notice = rival.get_by_role("note", name="Affected")
    expect(notice).to_contain_text("At least one result")
    assert not re.search(f"{code}|Tank A|CAL-|amplifier", notice.inner_text())

    page.goto(analysis)
    page.get_by_role("note", name="Affected").get_by_role("link", name="the correction of").click()
    page.get_by_role("button", name="Approve").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Approved")
    page.goto(analysis)
    page.get_by_role("button", name="Rerun with the correction").click()
    expect(page.locator("main")).to_contain_text("The values are the same. The uncertainty grew")
    row = page.get_by_role("table", name="Old beside new").locator("tbody tr").first
    old, new, _, growth = row.get_by_role("cell").all_inner_texts()
    assert old != new
    assert growth.startswith("+")
    page.get_by_role("link", name="Open the old result").click()
    expect(page.get_by_role("note", name="Affected")).to_be_visible()


def test_an_input_is_taken_from_an_earlier_result_in_the_form(open_as):
    page = open_as("engineer")
    page.goto("/analyses/new/water/")  # the demo's own may still be waiting for the worker
    page.get_by_role("button", name="Run analysis").click()
    page.locator(".report").wait_for()
    page.goto("/analyses/new/budget/?example=ct-single")
    row = page.locator('[data-rows="keys.inputs"] > .row').filter(has=page.locator('input[value="rho"]'))
    row.get_by_label("Given as").select_option(label="A result")
    expect(row.get_by_label("How it is known").first).to_be_hidden()
    menu = row.get_by_label("Earlier analysis")
    menu.select_option(
        menu.locator("option", has_text=re.compile("water", re.I)).first.get_attribute("value")
    )
    row.get_by_label("Its result").fill("density")
    page.get_by_role("button", name="Run analysis").click()
    expect(row).to_contain_text("There is no result “density”")
    row.get_by_label("Its result").fill("rho")
    page.get_by_role("button", name="Run analysis").click()
    page.locator(".report").wait_for()  # until then the page may reload under a click
    chain = page.get_by_role("region", name="Chain of evidence")
    expect(chain).to_contain_text("Its rho is the input rho.")
    page.get_by_role("link", name="Copy and edit").click()
    expect(row.get_by_label("Its result")).to_have_value("rho")

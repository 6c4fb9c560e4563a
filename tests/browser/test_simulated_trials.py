"""A study of 4,000 simulated zig-zags, from a blank form to its Sobol chart."""

import re

from playwright.sync_api import expect

from uncertainty.methods.simulation.vessel import FOLDER

FACTORS = {"heading_error_2": "0.5", "heading_error_3": "0.5", "helm_error_1": "0.1", "mass": "0.5 %"}


def field(scope, label):
    return scope.get_by_label(label, exact=True).locator("visible=true")


def test_run_a_study_and_read_its_sobol_chart(open_as):
    page = open_as("engineer")
    page.goto("/analyses/new/simulation/?blank")
    field(page, "Shipped vessel or file").select_option("gunnerus")
    field(page, "Manoeuvre").select_option(label="Zig-zag")
    field(page, "Rudder angle, °").fill("10")
    rows = page.locator('[data-rows="keys.factors"] > .row')
    for position, (name, u) in enumerate(FACTORS.items()):
        if rows.count() <= position:
            page.get_by_role("button", name="Add factor").click()
        field(rows.nth(position), "Name").fill(name)
        field(rows.nth(position), "Uncertainty u").fill(u)
    field(page, "Monte Carlo").check()
    field(page, "Trials").fill("4000")
    field(page, "Sobol indices").check()
    page.get_by_role("button", name="Run analysis").click()

    expect(page.locator("main")).to_contain_text("4,000")
    for overshoot, switch in (("first", "heading error 2"), ("second", "heading error 3")):
        chart = page.locator("figure.chart", has_text=f"Sobol indices of {overshoot} overshoot")
        chart.scroll_into_view_if_needed()
        longest = chart.locator("svg .mark-rect path").first
        expect(longest).to_have_attribute(
            "aria-label", re.compile(rf"Name: {switch}; Share of the variance: (9\d|100)\.")
        )


def test_a_vessel_from_a_dropped_file_and_a_misspelt_factor(open_as):
    page = open_as("engineer")
    page.goto("/analyses/new/simulation/?example=kvlcc2-simulated-turn")
    with page.expect_response(lambda response: response.request.method == "POST"):
        page.locator(".file-picker input[type=file]").set_input_files(FOLDER / "kvlcc2-l7.toml")
    expect(page.locator("select[data-file] option:checked")).to_have_text("kvlcc2-l7.toml")
    page.get_by_role("button", name="Run analysis").click()
    # Yasukawa and Yoshimura give 3.31.
    expect(page.locator("main")).to_contain_text(re.compile(r"advance 3\.[23]\d"))

    page.goto("/analyses/new/simulation/?example=sea-trial-turn")
    row = page.locator('[data-rows="keys.factors"] > .row').nth(4)
    field(row, "Name").fill("intial_helm")
    page.get_by_role("button", name="Run analysis").click()
    expect(row).to_contain_text("Did you mean “initial_helm”?")

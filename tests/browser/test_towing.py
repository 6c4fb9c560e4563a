"""Dragging a window, and a batch of logs, in a real browser."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.towing import towing_run


def upload(scope, **contents):
    files = [
        {"name": f"{name}.csv", "mimeType": "text/csv", "buffer": data} for name, data in contents.items()
    ]
    scope.locator('input[type="file"]').first.set_input_files(files)


def handle(page, end):
    return page.get_by_role("slider", name=f"{end} of the window")


def position(page, end):
    return float(handle(page, end).get_attribute("aria-valuenow"))


def drag(page, end, to):
    """Move one edge to a time, by the pixels per second that the two edges show."""
    handle(page, end).scroll_into_view_if_needed()
    boxes = {each: handle(page, each).bounding_box() for each in ("Start", "End")}
    scale = (boxes["End"]["x"] - boxes["Start"]["x"]) / (position(page, "End") - position(page, "Start"))
    x, y = (boxes[end][corner] + boxes[end][size] / 2 for corner, size in (("x", "width"), ("y", "height")))
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + scale * (to - position(page, end)), y, steps=4)
    page.mouse.up()


def settle(page):
    """Until the table's preview and the chart that follows it are both there."""
    page.locator("[data-table]:not([aria-busy]) table").first.wait_for(state="attached")
    page.locator("#window-chart:not([aria-busy]) .window-handle").first.wait_for()


def reported_window(page):
    caption = page.get_by_text(re.compile("^Mean of force from"))
    expect(caption).to_be_visible()
    return [float(number) for number in re.findall(r"\d+\.\d+", caption.inner_text())]


def test_the_window_is_dragged_in_the_form_and_on_the_result(open_as):
    page = open_as("engineer")
    page.goto("/analyses/new/signal-mean/?blank")
    upload(page.locator("#editor"), run=towing_run().csv())
    settle(page)
    assert 10 <= position(page, "Start") < position(page, "End") <= 35

    drag(page, "Start", 14)
    drag(page, "End", 30)
    typed = [float(page.locator(f'[id="keys.window.2.{end}"]').input_value()) for end in (0, 1)]
    assert typed == pytest.approx([14, 30], abs=0.15)
    page.get_by_role("button", name="Run analysis").click()
    assert reported_window(page) == pytest.approx(typed, abs=0.021)

    # The handle stands on the edge of the shading that the chart itself draws.
    edge, shading = (
        handle(page, "End").bounding_box(),
        page.locator(".windowed .mark-rect path").first.bounding_box(),
    )
    assert edge["x"] + edge["width"] / 2 == pytest.approx(shading["x"] + shading["width"], abs=1.5)
    drag(page, "End", 25)
    handle(page, "Start").press("PageUp")
    page.get_by_role("button", name="Run with this window").click()
    expect(page.get_by_text("This is a copy of it")).to_be_visible()
    assert reported_window(page) == pytest.approx([14.9, 25], abs=0.3)


def test_a_chart_that_arrives_late_does_not_undo_a_drag(open_as):
    page, held = open_as("engineer"), []
    page.goto("/analyses/new/signal-mean/?blank")
    upload(page.locator("#editor"), run=towing_run().csv())
    settle(page)
    page.route("**/window/", lambda route: held.append(route), times=1)
    with page.expect_request("**/window/"):
        page.locator('[id="keys.window"]').dispatch_event("change")
    drag(page, "Start", 14)
    held[0].continue_()
    settle(page)
    assert position(page, "Start") == pytest.approx(14, abs=0.15)


def test_several_logs_are_dropped_in_and_become_one_speed(open_as):
    page = open_as("engineer")
    page.goto("/analyses/new/resistance/")
    page.get_by_label("The runs are given as").select_option(label="A batch of raw logs")
    logs = page.locator('[data-rows="keys.logs.files"]')
    upload(logs, **{f"log {n}": towing_run(n, drag=-21.9 - n / 10, ripple=0.01).csv() for n in range(3)})
    expect(logs.get_by_label("Log 3")).to_be_visible()
    page.get_by_role("button", name="Run analysis").click()
    expect(page.get_by_text("mean of 3 runs").first).to_be_visible()
    # 2 × 22 N / (999.1 kg/m³ × (1.5 m/s)² × 4.824 m²) = 4.057e-3
    expect(page.get_by_text(re.compile(r"= \(4\.0[56]\d ± 0\.02\d\) × 10"))).to_be_visible()
    expect(page.get_by_role("link", name="log 2.csv")).to_be_visible()

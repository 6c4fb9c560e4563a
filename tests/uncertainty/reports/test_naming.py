import re

from uncertainty.reports.html import report_html
from uncertainty.reports.report import BudgetRow, Chart, Quantity, Report, Sobol


def study(method, label):
    sources = {"wetted_surface": 0.8, "C_T": 0.2}
    budget = [
        BudgetRow(input=name, u=1, sensitivity=1, contribution=s, share=s) for name, s in sources.items()
    ]
    result = Quantity(
        value=8, u=1, U=2, k=2, label=label, budget=budget, sobol=Sobol(first=sources, total=sources)
    )
    return Report(
        method=method,
        quantities={"overshoot_1": result},
        findings=["Most of overshoot_1 is from wetted_surface."],
        charts=[Chart(title="Sources in overshoot_1", spec={"data": {"values": [{"y": "wetted_surface"}]}})],
    )


def test_a_page_has_words_where_the_result_keeps_its_keys():
    report = study("simulation", "First overshoot")
    before, page = report.to_json(), report_html(report)
    assert not re.search("overshoot_1|wetted_surface", page)
    assert "First overshoot = 8.0 ± 2.0" in page and "Most of first overshoot is from wetted surface." in page
    assert report.to_json() == before


def test_what_a_user_typed_stays_as_typed():
    assert "Most of overshoot_1 is from wetted_surface." in report_html(study("budget", ""))
    report = study("simulation", "First overshoot")
    report.warnings = ["Column “overshoot_1” of overshoot_1.csv is empty."]
    assert report.warnings[0] in report_html(report)

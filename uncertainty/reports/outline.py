"""What a report says, and in what order. The text, the page and the PDF all follow this outline."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from ittc_qs.exports import document as doc
from ittc_qs.exports.typeset import symbol_text, unit_text, with_unit
from uncertainty.reports import grids, rounding
from uncertainty.reports.grids import prose, symbol
from uncertainty.reports.naming import in_words, name_of
from uncertainty.reports.report import Chart, MonteCarlo, Quantity, Report

MOST_ANSWERS = 6  # more results than this read better as a table
MOST_ROWS = 1000


@dataclass(frozen=True)
class Front:
    """What a report says beyond the computed result: whose it is, and the evidence around it."""

    organisation: str = ""
    subtitle: str = ""
    facts: Sequence[tuple[doc.Text, doc.Text]] = ()  # under the title: number, date, author
    opening: Sequence[doc.Block] = ()  # before the result, such as a notice that it is withdrawn
    sections: Sequence[doc.Block] = ()  # after the method


def result_line(name: str, quantity: Quantity) -> list[doc.Span]:
    """C_T = (4.554 ± 0.025) × 10⁻³, k = 2"""
    shown = name_of(name, quantity)
    line = [symbol(quantity.label if shown.lower() == quantity.label.lower() and len(shown) > 3 else shown)]
    if quantity.value is None:
        return [*line, doc.Span(" is undefined")]
    if quantity.U is None and quantity.u:
        value = with_unit(rounding.value_text(quantity.value, quantity.u), quantity.unit)
        u = with_unit(rounding.uncertainty_text(quantity.u), quantity.unit)
        return doc.spans([*line, f" = {value}, ", symbol("u"), f" = {u}"])
    line.append(doc.Span(f" = {rounding.plus_minus(quantity.value, quantity.U, quantity.unit)}"))
    if quantity.U and quantity.k:
        line += doc.spans([", ", symbol("k"), f" = {rounding.number_text(quantity.k, 3)}"])
    return line


def _dominant_source(quantity: Quantity) -> doc.Text:
    top = quantity.dominant
    if not top or not quantity.u or len(quantity.budget) < 2:
        return ""
    largest = abs(top.contribution or 0)
    equals = sum(math.isclose(abs(row.contribution or 0), largest) for row in quantity.budget)
    if equals > 1:
        return f"No dominant source: the largest {equals} contribute equally."
    # With correlation a share can pass 100 % or fall below zero, and then explains nothing.
    share = ""
    if top.share and all(0 <= (row.share or 0) <= 1 + 1e-9 for row in quantity.budget):
        nearly_all = 0.99 < top.share < 1 - 1e-12
        share = f", {'over 99 %' if nearly_all else rounding.percent_text(top.share, 0)} of the variance"
    note = f" ({top.note})" if 0 < len(top.note) <= 60 else ""
    return [doc.Span("Dominant source: ", "strong"), symbol(top.input), f"{note}{share}."]


def _small_print(quantity: Quantity) -> Iterator[doc.Text]:
    if dominant := _dominant_source(quantity):
        yield dominant
    if not (quantity.U and quantity.u and quantity.value is not None):
        return
    u = with_unit(rounding.uncertainty_text(quantity.u), quantity.unit)
    line: list[str | doc.Span] = ["Standard uncertainty ", symbol("u"), f" = {u}"]
    if quantity.dof is not None and quantity.dof < 1000:
        line.append(f" with {rounding.dof_text(quantity.dof)} degree{'s' * (quantity.dof != 1)} of freedom")
    # A temperature's zero is arbitrary, so a percentage of it means nothing.
    if abs(quantity.value) > quantity.U and unit_text(quantity.unit) not in ("°C", "°F"):
        relative = quantity.U / abs(quantity.value)
        part = f"{rounding.uncertainty_text(1e6 * relative)} ppm" if relative < 1e-5 else ""
        line += ["; ", symbol("U"), f" is {part or rounding.percent_text(relative)} of the value"]
    if quantity.coverage:
        line.append(f"; coverage {rounding.probability_text(quantity.coverage)}")
    yield [*line, "."]


def _answer(name: str, quantity: Quantity, names: Collection[str]) -> doc.Answer:
    line = result_line(name, quantity)
    label = "" if line[0].text == quantity.label else quantity.label
    return doc.Answer(line, prose(label, names), list(_small_print(quantity)))


def symbols_of(report: Report) -> set[str]:
    names = {name for key, quantity in report.quantities.items() for name in (key, quantity.symbol)}
    names |= {row.input for quantity in report.quantities.values() for row in quantity.budget}
    columns = [column for table in report.tables.values() for column in table.columns]
    names |= {column.key for column in columns if not column.label and "_" in column.key}
    return names | {symbol_text(name) for name in names}


def figure(chart: Chart, names: Collection[str] = ()) -> doc.Figure:
    return doc.Figure(prose(chart.title, names), chart.spec, prose(chart.caption, names))


def remarks(report: Report) -> Iterator[doc.Block]:
    names = symbols_of(report)
    if report.warnings:
        title = "Warning" if len(report.warnings) == 1 else "Warnings"
        yield doc.Notice(title, [prose(warning, names) for warning in report.warnings])
    if report.findings:
        yield doc.Bullets([prose(finding, names) for finding in report.findings])


def _verdict(run: MonteCarlo, unit: str) -> doc.Text:
    verdict = {True: "Confirmed", False: "Not confirmed", None: "Undecided"}[run.gum_validated]
    tolerance = with_unit(rounding.number_text(run.tolerance, 2), unit)
    basis = f", at a tolerance of {tolerance}" if run.tolerance else ""
    return [doc.Span(verdict, "strong"), f"{basis} (JCGM 101, clause 8)"]


def _monte_carlo_facts(run: MonteCarlo, unit: str) -> doc.Facts:
    coverage = rounding.probability_text(run.coverage)
    failed = f", of which {run.failed:,} fell outside the model's domain" if run.failed else ""
    facts: list[tuple[doc.Text, doc.Text]] = [
        ("Mean", with_unit(rounding.value_text(run.mean, run.u), unit)),
        ("Standard uncertainty", with_unit(rounding.uncertainty_text(run.u), unit)),
        (f"{coverage} interval, symmetric", rounding.interval_text(*run.interval, unit, run.u)),
        (f"{coverage} interval, shortest", rounding.interval_text(*run.shortest, unit, run.u)),
        ("Trials", f"{run.trials:,}{failed}"),
    ]
    if run.gum_validated is not None or run.tolerance is not None:
        facts.append(("GUM result", _verdict(run, unit)))
    return doc.Facts(facts)


def _monte_carlo(report: Report) -> Iterator[doc.Block]:
    runs = {name: q for name, q in report.quantities.items() if q.monte_carlo}
    if len(runs) > MOST_ANSWERS or sum(not q.headline for q in runs.values()) > 2:
        yield from (doc.Heading("Monte Carlo"), grids.monte_carlo_grid(runs))
        return
    for name, quantity in runs.items():
        if quantity.monte_carlo:
            yield doc.Heading(["Monte Carlo result for ", symbol(quantity.symbol or name)])
            yield _monte_carlo_facts(quantity.monte_carlo, quantity.unit)


def sensitivity_blocks(report: Report) -> Iterator[doc.Block]:
    for name, quantity in report.quantities.items():
        if sobol := quantity.sobol:
            shown = quantity.symbol or name
            if not sobol.undefined:
                yield grids.sobol_grid(shown, sobol)
            elif not any(sobol.undefined in warning for warning in report.warnings):
                yield doc.Paragraph(
                    ["The Sobol indices of ", symbol(shown), f" are undefined. {sobol.undefined}"]
                )
            if sobol.pairs and not sobol.undefined:
                yield grids.pairs_grid(shown, sobol)


def method_blocks(report: Report) -> Iterator[doc.Block]:
    yield doc.Heading("Method")
    yield from (doc.Formula(equation.latex, equation.text) for equation in report.equations)
    facts = [
        ("Method", report.method_title or report.method.capitalize()),
        ("ITTC procedure" + "s" * (len(report.procedures) > 1), ", ".join(report.procedures)),
        ("Seed", "" if report.seed is None else str(report.seed)),
        ("Computed by", report.version and f"ITTC QS {report.version}"),
    ]
    yield doc.Facts([(name, fact) for name, fact in facts if fact])
    names = symbols_of(report)
    for title, sentences in (("Assumptions", report.assumptions), ("References", report.references)):
        if sentences:
            yield from (
                doc.Heading(title, 2),
                doc.Bullets([prose(sentence, names) for sentence in sentences]),
            )


def outline(report: Report, *, most_rows: int = MOST_ROWS) -> list[doc.Block]:
    report = in_words(report)
    names = symbols_of(report)
    leading = {name: q for name, q in report.quantities.items() if q.headline}
    supporting = {name: q for name, q in report.quantities.items() if not q.headline}
    blocks: list[doc.Block] = []
    if len(leading) > MOST_ANSWERS:
        blocks.append(grids.quantities_grid(leading, "Results"))
    else:
        blocks += [_answer(name, q, names) for name, q in leading.items()]
    blocks += [*remarks(report), *_monte_carlo(report)]

    # One chart leads, or a chosen few; the rest wait behind the tables to keep the budget near.
    ahead = [*report.charts[:1], *(chart for chart in report.charts[1:] if chart.leading)]
    behind = [chart for chart in report.charts[1:] if not chart.leading]
    figures = [figure(chart, names) for chart in (*ahead, *behind)]
    budgets = [grids.budget_grid(name, q) for name, q in report.quantities.items() if q.budget]
    budgeted = [q for q in report.quantities.values() if q.budget]
    for index, quantity in enumerate(budgeted):  # one symbol may stand for several results, as C_T by speed
        if quantity.symbol and sum(q.symbol == quantity.symbol for q in budgeted) > 1:
            title = [*doc.spans(budgets[index].title), doc.Span(". "), *prose(quantity.label, names)]
            budgets[index] = replace(budgets[index], title=title)
    tables: list[doc.Block] = [*budgets[:1], *(replace(grid, note="") for grid in budgets[1:])]
    if supporting:
        tables.append(grids.quantities_grid(supporting, "Supporting figures"))
    tables += sensitivity_blocks(report)
    own = [(t.leading, grids.table_grid(t, most_rows, names)) for t in report.tables.values() if t.rows]
    tables = [*(grid for first, grid in own if first), *tables, *(grid for first, grid in own if not first)]
    if figures or tables:
        blocks += [doc.Heading("Details"), *figures[: len(ahead)], *tables, *figures[len(ahead) :]]
    return [*blocks, *method_blocks(report)]


def report_document(
    report: Report, front: Front | None = None, *, most_rows: int = MOST_ROWS
) -> doc.Document:
    front = front or Front()
    return doc.Document(
        title=report.title or report.method,
        organisation=front.organisation,
        subtitle=front.subtitle,
        facts=front.facts,
        blocks=[*front.opening, *outline(report, most_rows=most_rows), *front.sections],
        footer=f"Computed by ITTC QS {report.version}".strip() + ", which is independent of the ITTC.",
    )

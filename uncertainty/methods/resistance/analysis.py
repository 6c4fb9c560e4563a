"""The Report of a resistance test."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ittc_qs.errors import InputError
from ittc_qs.tables.wording import listed
from uncertainty.engine import screening
from uncertainty.engine.sampling import Joint
from uncertainty.engine.type_a import student_t
from uncertainty.methods import water
from uncertainty.methods.calibration_use import Calibrated, use_calibration
from uncertainty.methods.context import Context
from uncertainty.methods.monte_carlo import MonteCarloKeys, add_monte_carlo
from uncertainty.methods.propagation import contribution_chart, propagate
from uncertainty.methods.resistance import tables
from uncertainty.methods.resistance.budgets import BUDGETS, SCATTER, Budget, type_b_factor
from uncertainty.methods.resistance.keys import ResistanceKeys
from uncertainty.methods.resistance.logs import reduce_logs
from uncertainty.methods.resistance.planning import add_plan
from uncertainty.methods.resistance.runs import (
    Point,
    Runs,
    Setting,
    checked,
    points_of,
    summary_runs,
    table_runs,
)
from uncertainty.methods.resistance.tables import Budgets, quantity_name
from uncertainty.reports.report import Equation, Quantity, Report
from uncertainty.reports.rounding import number_text, percent_text

EQUATIONS = (
    ("C_T = 2 R_T / (rho V^2 S)", r"C_\mathrm{T} = \frac{2 R_\mathrm{T}}{\rho V^2 S}"),
    ("C_F = 0.075 / (log10(Re) - 2)^2", r"C_\mathrm{F} = \frac{0.075}{(\log_{10} Re - 2)^2}"),
    ("C_R = C_T - (1 + k) C_F", r"C_\mathrm{R} = C_\mathrm{T} - (1 + k)\,C_\mathrm{F}"),
    (
        "C_T15 = C_T + (1 + k) (C_F15 - C_F)",
        r"C_\mathrm{T15} = C_\mathrm{T} + (1 + k)\,(C_\mathrm{F15} - C_\mathrm{F})",
    ),
)
_KEYS = {  # where each source is stated
    SCATTER: "repeat the runs, or give the repeatability",
    "dynamometer": "give its calibration or SEE",
    "speed": "speed_meter",
    "temperature": "thermometer",
    "density": "thermometer",
    "displacement": "the uncertainty of displacement or wetted surface",
    "wetted_surface": "the uncertainty of displacement or wetted surface",
}
_LAMINAR = 5e5  # the Reynolds number below which much of a model's boundary layer may be


def _speeds(points: Sequence[Point]) -> str:
    return f"{listed([number_text(point.speed, 4) for point in points], most=8)} m/s"


def _quantity(budget: Budget) -> Quantity:
    point, sources = budget.point, budget.counted()
    runs = "one run" if point.n == 1 else f"mean of {point.n} runs"
    label = (
        f"At {_speeds([point])}, Fr {point.Fr:.3f}, {number_text(point.temperature, 3)} °C: {runs}, ITTC "
        f"{budget.procedure}"
    )
    if not sources:
        return Quantity(value=point.C_T, label=label, symbol="C_T")
    inputs = {name: each.given for name, each in sources.items()}
    slopes = {name: each.sensitivity for name, each in sources.items()}
    quantity = propagate(point.C_T, inputs, slopes, point.setting.keys, label=label, symbol="C_T")
    quantity.U, quantity.k = budget.U(), type_b_factor(point.setting.keys)
    if point.setting.keys.coverage and quantity.u and quantity.U:
        quantity.k = quantity.U / quantity.u
    return quantity


def _add_quantities(report: Report, budgets: Budgets) -> None:
    for index, (budget, *_) in enumerate(budgets):
        report.quantities[quantity_name(index, len(budgets))] = _quantity(budget)
    for index, (budget, *_) in enumerate(budgets):
        total, point = report.quantities[quantity_name(index, len(budgets))], budget.point
        figures = {
            "C_T15": (point.C_T15, total.U and total.U * point.C_T15 / budget.base, "Corrected to 15 °C"),
            "C_R": (point.C_R, budget.U_residuary, "Residuary"),
        }
        for stem, (value, U, words) in figures.items():
            report.quantities[quantity_name(index, len(budgets), stem)] = Quantity(
                value=value,
                u=U and U / (total.k or 2),
                U=U,
                k=total.k,
                dof=total.dof,
                symbol=stem,
                label=f"{words}, at {_speeds([point])}",
                headline=False,
            )


def _unevaluated(budgets: Budgets) -> Iterator[str]:
    for series in zip(*budgets, strict=True):
        missing = [
            name for name, each in series[0].shared.items() if each.contribution is None and name in _KEYS
        ]
        if missing:
            sources = [f"{name.replace('_', ' ')} ({_KEYS[name]})" for name in missing]
            yield (
                f"Not evaluated by the {series[0].procedure} method, so its U is too small: "
                f"{'; '.join(sources)}."
            )
    if alone := [both[0].point for both in budgets if both[0].point.s is None]:
        yield f"The scatter is not evaluated at {_speeds(alone)}, so U is too small there: {_KEYS[SCATTER]}."


def _doubts(points: Sequence[Point]) -> Iterator[str]:
    if same := [point for point in points if point.s == 0 and point.members]:
        yield (
            f"At {_speeds(same)} all runs give the same figure, so they show no scatter. Check "
            "for copied rows."
        )
    if lone := [point for point in points if point.s_is_within_run]:
        yield (
            f"At {_speeds(lone)} there is one log, so half the cautious bound of its mean stands in "
            "for the scatter. "
            "What changes from run to run is not evaluated."
        )
    if slow := [point for point in points if point.Re < _LAMINAR]:
        yield (
            f"At {_speeds(slow)} Re is below 5 × 10⁵. The flow may be partly laminar, which C_F does "
            "not allow for."
        )
    if low := [point for point in points if point.C_T < 0.8 * point.C_F]:
        yield f"At {_speeds(low)} C_T is well below C_F. Check the units, the zero and the wetted surface."
    if high := [point for point in points if point.C_T > 0.1]:
        yield (
            f"At {_speeds(high)} C_T is above 0.1, far more than a hull's. Check the units and the "
            "wetted surface."
        )
    point = points[0]
    if abs(point.density / (tabled := float(point.setting.rho(point.temperature))) - 1) > 0.005:
        yield f"The stated density is not that of {point.setting.keys.water} water, {tabled:.1f} kg/m³."


def _outliers(report: Report, runs: Runs, points: Sequence[Point]) -> list[int]:
    flagged = []
    for point in (point for point in points if len(point.members) > 2):
        for outlier in screening.outliers(list(point.members.values())):
            flagged.append(run := list(point.members)[outlier.index])
            report.warnings.append(
                f"Run {run + 1} ({runs.names[run]}) is an outlier at {_speeds([point])} by "
                "Grubbs's test at 5 %. "
                "It is kept in the result."
            )
    return flagged


def _findings(budgets: Budgets) -> Iterator[str]:
    for series in zip(*budgets, strict=True):
        sizes = [size / each.base for each in series if (size := each.U())]
        if sizes:
            span = " to ".join(dict.fromkeys(percent_text(size, 2) for size in (min(sizes), max(sizes))))
            largest = {
                name for each in series for name, label in each.labels().items() if label == "dominant"
            }
            names = " or ".join(sorted(name.replace("_", " ") for name in largest))
            yield f"By the {series[0].procedure} method U of the mean is {span}, and the {names} dominates."
    keys = budgets[0][0].point.setting.keys
    few = [
        both[0].point
        for both in budgets
        if both[0].point.dof < 10 and both[0].labels()[SCATTER] != "negligible"
    ]
    if few and not (keys.k or keys.coverage):
        dof = min(point.dof for point in few)
        yield (
            f"The procedures take k = 2, but for {dof + 1:.0f} runs Student's t is {student_t(dof):.3f}. "
            "Set coverage to 0.95 to expand the scatter by t."
        )


def _assumptions(keys: ResistanceKeys, points: Sequence[Point]) -> Iterator[str]:
    if not keys.form_factor:
        yield "No form factor is given, so it is 0."
    if not keys.summary:
        yield (
            f"Runs whose speeds differ by less than {percent_text(keys.speed_tolerance)} are "
            "repeats of one speed."
        )
    if "2002" in keys.procedures and any(point.s_is_relative for point in points):
        yield "A scatter that is stated as a percentage is the same percentage at 15 °C."
    if keys.drop_negligible and "2014" in keys.procedures:
        yield "The totals of the 2014 method leave out the negligible terms."
    if keys.viscosity != "table":
        yield (
            "The viscosity is the older quadratic fit."
            if keys.viscosity == "quadratic-fit"
            else ("The viscosity in the tank is as stated; that at 15 °C is from the ITTC's table.")
        )
    yield f"The water is {keys.water}, and Fr takes g = {keys.g:g} m/s²."
    yield "The speeds share their instruments and model, so their errors are not independent of each other."


def _compare_with_trials(report: Report, budget: Budget, quantity: Quantity) -> None:
    low, high = quantity.monte_carlo.interval if quantity.monte_carlo else (None, None)
    if low is None or high is None or not quantity.U:
        return
    half = (high - low) / 2
    sentence = (
        f"At {_speeds([budget.point])} Monte Carlo gives ±{percent_text(half / budget.base, 2)}, against "
        f"±{percent_text(quantity.U / budget.base, 2)} by the {budget.procedure} method."
    )
    if half > 1.05 * quantity.U:
        report.warnings.append(f"{sentence} It draws the scatter from Student's t. Quote the wider interval.")
    else:
        report.findings.append(sentence)


def _add_trials(report: Report, budgets: Budgets, keys: MonteCarloKeys, context: Context) -> None:
    """Each speed has its own run. The fastest one's charts stand for all."""
    shown = Report(method="resistance")
    for index, (budget, *_) in enumerate(budgets):
        name, sources = quantity_name(index, len(budgets)), budget.counted()
        if not (quantity := report.quantities[name]).u:
            continue

        def progress(fraction: float, stage: str, done: int = index) -> None:
            context.progress((done + fraction) / len(budgets), stage)

        shown = Report(method="resistance", quantities={name: quantity})
        add_monte_carlo(
            shown,
            lambda trials, name=name, budget=budget: {name: budget.model(trials)},  # type: ignore[misc]
            Joint({source: each.given.variable for source, each in sources.items()}),
            keys,
            replace(context, progress=progress),
            coverage=budget.point.setting.keys.coverage or 0.95,
            input_units={source: each.given.unit for source, each in sources.items()},
        )
        at = f"At {_speeds([budget.point])}: "
        # The verdict of JCGM 101 is on the GUM's interval. Here it is the procedure's U that is signed.
        report.findings += [at + each for each in shown.findings if "GUM result" not in each]
        report.warnings += [at + each for each in shown.warnings if "GUM result" not in each]
        _compare_with_trials(report, budget, quantity)
        for chart in shown.charts:
            chart.title += f" at {_speeds([budget.point])}"
    report.charts += shown.charts
    report.references += shown.references
    report.seed = shown.seed


def _calibration(keys: ResistanceKeys, runs: Runs, context: Context) -> Calibrated | None:
    if not keys.dynamometer.calibration:
        return None
    try:
        calibrated = use_calibration(keys.dynamometer.calibration, "resistance", context)
        calibrated.check_range(runs.resistance, "N")
    except InputError as error:
        raise error.under("dynamometer", "calibration") from None
    return calibrated


def check(keys: ResistanceKeys) -> None:
    setting = Setting(keys)
    if keys.summary:
        points = points_of(checked(summary_runs(keys), setting, Context()), setting)
    else:  # any run serves to find a wrong unit among the uncertainties
        points = [Point(setting, max(1.0, 1 / setting.length), 15.0, 0.004, 1)]
    budgets = [[BUDGETS[name](point, None) for name in keys.procedures] for point in points]
    if keys.target is not None and keys.summary:
        add_plan(Report(method="resistance"), budgets, keys.target)


def run(keys: ResistanceKeys, context: Context) -> Report:
    setting, report = Setting(keys), Report(method="resistance")
    if keys.logs:
        runs, reduced = reduce_logs(keys.logs, context)
    else:
        runs, reduced = (
            table_runs(keys.data, context) if keys.data else summary_runs(keys),
            report.model_copy(deep=True),
        )
    runs = checked(runs, setting, context)
    points, calibrated = points_of(runs, setting), _calibration(keys, runs, context)
    budgets = [[BUDGETS[name](point, calibrated) for name in keys.procedures] for point in points]

    _add_quantities(report, budgets)
    report.findings += _findings(budgets)
    if calibrated:
        report.findings.append(f"The dynamometer's figures are from calibration {calibrated.record.name}.")
    report.warnings += [*_unevaluated(budgets), *_doubts(points), *reduced.warnings]
    report.tables = {"speeds": tables.speeds_table(budgets), "totals": tables.totals_table(budgets)}
    if keys.target is not None:
        add_plan(report, budgets, keys.target)
    report.tables["components"] = tables.components_table(budgets)
    if "2002" in keys.procedures:
        report.tables["bias_limits"] = tables.bias_table(budgets)
    if not keys.summary:
        report.tables["runs"] = tables.runs_table(runs, budgets, _outliers(report, runs, points))
    report.tables |= reduced.tables
    report.charts.append(tables.curve_chart(budgets))
    if len(points) > 1 and any(both[0].U() for both in budgets):
        report.charts += [tables.residuary_chart(budgets), tables.uncertainty_chart(budgets)]
    elif len(points) == 1 and report.quantities["C_T"].u:
        report.charts.append(contribution_chart("C_T", report.quantities["C_T"]))
    report.charts += reduced.charts
    report.equations = [Equation(text=text, latex=latex) for text, latex in EQUATIONS]
    report.assumptions += [*_assumptions(keys, points), *reduced.assumptions]
    report.references += [
        f"ITTC 7.5-02-02-02 ({' and '.join(keys.procedures)}), as applied by Delen and Bal (2015), "
        "Türk Denizcilik ve Deniz Bilimleri Dergisi 1(2), 69-88",
        water.REFERENCE,
        *reduced.references,
    ]
    report.procedures = ["7.5-02-02-02", "7.5-02-01-03", *reduced.procedures]
    if keys.monte_carlo:
        _add_trials(report, budgets, keys.monte_carlo, context)
    return report

"""Words for the reader in place of a method's keys. The JSON and the workbook's tables keep the keys."""

import re
from collections.abc import Mapping
from typing import Any

from ittc_qs.exports.typeset import parse_symbol
from uncertainty.reports.report import Quantity, Report, Sobol, Table

LONGEST_LABEL = 30  # a longer one is a description, and no name
_KEY = re.compile(r"[a-z]+(?:_[a-z0-9]+)+")
# A quotation is what somebody typed, and a file's name is no key.
_WORDS = re.compile(r"“[^”]*”|\w+(?:[./\\-]\w+)*")


def _is_key(name: str) -> bool:
    return bool(_KEY.fullmatch(name)) and not parse_symbol(name)


def name_of(key: str, quantity: Quantity) -> str:
    """Its symbol, or else words: overshoot_1 is "first overshoot". A key with no label is the user's."""
    label = quantity.label
    if quantity.symbol or not label or not _is_key(key):
        return quantity.symbol or key
    if len(label) > LONGEST_LABEL or "," in label:
        return key.replace("_", " ")
    return label[0].lower() + label[1:]


def _reworded(node: Any, words: Mapping[str, str]) -> Any:
    if isinstance(node, str):
        return _WORDS.sub(lambda match: words.get(match[0], match[0]), node) if "_" in node else node
    if isinstance(node, dict):
        return {key: _reworded(item, words) for key, item in node.items()}
    return [_reworded(item, words) for item in node] if isinstance(node, list) else node


def _sobol(sobol: Sobol, words: Mapping[str, str]) -> Sobol:
    parts = {
        part: {_reworded(source, words): index for source, index in indices.items()}
        for part, indices in sobol
        if isinstance(indices, dict)
    }
    return sobol.model_copy(update=parts)


def _quantity(key: str, quantity: Quantity, words: Mapping[str, str]) -> Quantity:
    budget = [row.model_copy(update={"input": words.get(row.input, row.input)}) for row in quantity.budget]
    sobol = quantity.sobol and _sobol(quantity.sobol, words)
    symbol = words.get(key, quantity.symbol)
    return quantity.model_copy(update={"symbol": symbol, "budget": budget, "sobol": sobol})


def _table(table: Table, words: Mapping[str, str]) -> Table:
    rows = [
        {key: words.get(cell, cell) if isinstance(cell, str) else cell for key, cell in row.items()}
        for row in table.rows
    ]
    return table.model_copy(update={"rows": rows})


def in_words(report: Report) -> Report:
    """A copy to show. A budget's names stay as they were typed, since they stand in its equations."""
    quantities = report.quantities
    sources = {row.input for quantity in quantities.values() for row in quantity.budget}
    sources.update(*(quantity.sobol.first for quantity in quantities.values() if quantity.sobol))
    words = {key: name_of(key, q) for key, q in quantities.items() if _is_key(key) and not q.symbol}
    words |= {
        key: spaced for key in sources if _is_key(key) and (spaced := key.replace("_", " ")) not in sources
    }
    if report.method == "budget" or not words:
        return report
    return report.model_copy(
        update={
            "quantities": {key: _quantity(key, quantity, words) for key, quantity in quantities.items()},
            "findings": _reworded(report.findings, words),
            "warnings": _reworded(report.warnings, words),
            "tables": {name: _table(table, words) for name, table in report.tables.items()},
            "charts": [each.model_copy(update=_reworded(dict(each), words)) for each in report.charts],
        }
    )

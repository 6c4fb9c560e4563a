"""A document as a PDF, set by Typst. `pdf.typ` is the only markup: all else reaches it as JSON data."""

import json
import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

from ittc_qs.exports import document as doc
from ittc_qs.exports.drawing import chart_svg
from ittc_qs.exports.pdf_maths import maths_nodes
from ittc_qs.exports.pdf_tables import lay_out
from ittc_qs.exports.typeset import parse_symbol, printable

TEMPLATE = Path(__file__).with_name("pdf.typ")
PORTRAIT_WIDTH, LANDSCAPE_WIDTH = 481.0, 728.0  # points between the margins that pdf.typ sets
MOST_LINES_KEPT_TOGETHER = 25  # of a list of facts, such as a sign-off; a longer one may run over the page
Node = dict[str, Any]


def write_pdf(document: doc.Document, *, notes: list[str] | None = None) -> bytes:
    """A4 pages. Characters that no font here has are written as code points, with a note saying so.

    That note is printed in the PDF, and appended to `notes`.
    """
    import typst

    width = LANDSCAPE_WIDTH if document.landscape else PORTRAIT_WIDTH
    content = {
        "title": document.title,
        "subtitle": document.subtitle,
        "organisation": document.organisation,
        "footer": document.footer,
        "landscape": document.landscape,
        "facts": _facts(document.facts),
        "blocks": [node for block in document.blocks for node in _nodes(block, width)],
    }
    content = _with_each_text(content, lambda text: unicodedata.normalize("NFC", printable(text)))
    if missing := _without_a_font(json.dumps(content, ensure_ascii=False)):
        code_points = {ord(character): f"[U+{ord(character):04X}]" for character in missing}
        content = _with_each_text(content, lambda text: text.translate(code_points))
        note = _font_note(missing)
        content["blocks"][:0] = _nodes(doc.Notice("A font is missing", [note]), width)
        if notes is not None:
            notes.append(note)
    for node in content["blocks"]:
        if "spec" in node:
            node["svg"] = chart_svg(node.pop("spec"))
    inputs = {"document": json.dumps(content, ensure_ascii=False)}
    return typst.compile(TEMPLATE.read_bytes(), font_paths=_fonts(), sys_inputs=inputs)


@cache
def _fonts() -> Any:
    import typst

    return typst.Fonts()


def _with_each_text(node: Any, change: Callable[[str], str]) -> Any:
    if isinstance(node, dict):
        return {key: _with_each_text(item, change) for key, item in node.items()}
    if isinstance(node, list | tuple):
        return [_with_each_text(item, change) for item in node]
    return change(node) if isinstance(node, str) else node


def _without_a_font(text: str) -> list[str]:
    """Typst draws a box for a character that no font has, but names it when asked for PDF/A."""
    import typst

    characters = sorted(c for c in set(text) if c > "\xff" and unicodedata.category(c)[0] != "Z")
    probe = b"#for character in json(bytes(sys.inputs.characters)) [#box(character) ]"
    try:
        inputs = {"characters": json.dumps(characters)}
        typst.compile(probe, font_paths=_fonts(), sys_inputs=inputs, pdf_standards="a-2b", timestamp=0)
    except typst.TypstError as error:
        named = "".join(re.findall(r"the text (.+?) could not be displayed", error.diagnostic))
        named = re.sub(r"\\u\{([0-9a-f]+)\}", lambda match: chr(int(match[1], 16)), named)
        return [character for character in characters if character in named]
    return []


def _font_note(missing: Iterable[str]) -> str:
    scripts = {"CJK": "Chinese", "HIRAGANA": "Japanese", "KATAKANA": "Japanese", "HANGUL": "Korean"}
    openings = [unicodedata.name(c, "rare").partition(" ")[0] for c in missing if c.isalpha()]
    names = dict.fromkeys(scripts.get(word, word.capitalize()) for word in openings)
    what = f"some {' and '.join(names)} characters" if names else "some characters"
    font = "Noto Sans CJK" if scripts.keys() & set(openings) else "a Noto font"
    return (
        f"The computer that made this PDF has no font for {what}, so each is written as its Unicode number, "
        f"[U+…]. Install one, such as {font}, restart the program and make the PDF again. "
        "The HTML and workbook forms show the text as it was typed."
    )


def _text(text: doc.Text) -> list[Node]:
    nodes = []
    for span in doc.spans(text):
        node: Node = {"text": span.text, "style": span.style}
        if span.style == "symbol" and (symbol := parse_symbol(span.text)):
            node["symbol"] = vars(symbol) | {"italic": symbol.italic}
        if re.match(r"https?://\S{1,2000}$", span.link):
            node["link"] = span.link
        nodes.append(node)
    return nodes


def _facts(items: Iterable[tuple[doc.Text, doc.Text]]) -> list[list[list[Node]]]:
    return [[_text(name), _text(fact)] for name, fact in items]


def _tables(grid: doc.Grid, width: float) -> list[Node]:
    heads, cells = grid.heads, grid.cells
    narrow = {"Liberation Sans", "Arial", "Helvetica"} & set(_fonts().families())
    parts = lay_out(heads, cells, width, breadth=1 if narrow else 1.14)  # or pdf.typ falls back on DejaVu
    return [
        {
            "kind": "table",
            "title": _text([*doc.spans(grid.title), " (further columns)" if number and grid.title else ""]),
            "note": _text(grid.note if part is parts[-1] else ""),
            "size": part.size,
            "widths": part.widths,
            "numeric": [heads[i].numeric for i in part.columns],
            "heads": [_text(heads[i].label) for i in part.columns],
            "rows": [[_text(row[i].text) for i in part.columns] for row in cells],
            "row_kinds": [grid.kind_of(row) for row in range(len(cells))],
            "tall": part.tall,
        }
        for number, part in enumerate(parts)
    ]


def _nodes(block: doc.Block, width: float) -> list[Node]:
    node: Node = {"kind": type(block).__name__.lower()}
    match block:
        case doc.Heading(text, level):
            node |= {"text": _text(text), "level": level}
        case doc.Paragraph(text):
            node |= {"text": _text(text)}
        case doc.Bullets(items):
            node |= {"items": [_text(item) for item in items]}
        case doc.Notice(title, items, tone):
            node |= {"title": title, "items": [_text(item) for item in items], "tone": tone}
        case doc.Facts(items):
            lines = sum(1 + (text := doc.as_typed(fact)).count("\n") + len(text) // 50 for _, fact in items)
            node |= {"items": _facts(items), "short": lines <= MOST_LINES_KEPT_TOGETHER}
        case doc.Answer(text, label, details):
            node |= {"text": _text(text), "label": _text(label), "details": [_text(line) for line in details]}
        case doc.Formula(latex, text):
            node |= {"maths": maths_nodes(latex), "typed": text}
        case doc.Figure(title, spec, caption):
            node |= {
                "title": _text(title),
                "alt": doc.as_typed(title),
                "caption": _text(caption),
                "spec": spec,
            }
        case doc.Grid():
            return _tables(block, width)
    return [node]

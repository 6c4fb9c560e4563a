"""A document as HTML, with every string escaped: a fragment for a page of the site, or a whole file."""

import base64
import json
import re
from collections.abc import Iterable
from html import escape

from ittc_qs.exports import document as doc
from ittc_qs.exports.typeset import mathml, printable, symbol_html

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_LAST_TERM = re.compile(r", (<var>\w</var> = [\d.]+)</p>$")  # k = 2, which must not break
_TAGS = {"strong": "<strong>{}</strong>", "muted": '<span class="muted">{}</span>', "code": "<code>{}</code>"}


def text_html(text: doc.Text) -> str:
    parts = []
    for span in doc.spans(text):
        typed = printable(span.text)
        html = (
            symbol_html(typed)
            if span.style == "symbol"
            else _TAGS.get(span.style, "{}").format(escape(typed))
        )
        linked = re.match(r"https?://|/(?![/\\\s])", span.link)
        parts.append(f'<a href="{escape(span.link)}">{html}</a>' if linked else html)
    return "".join(parts)


def _element(tag: str, text: doc.Text, css: str = "") -> str:
    """Nothing, when there is no text."""
    html, attribute = text_html(text), f' class="{css}"' if css else ""
    return f"<{tag}{attribute}>{html}</{tag}>" if html else ""


def _list(items: Iterable[doc.Text]) -> str:
    return f"<ul>{''.join(_element('li', item) for item in items)}</ul>"


def _label(text: doc.Text) -> str:
    return escape(printable(doc.as_typed(text)))


def grid_html(grid: doc.Grid) -> str:
    classes = [' class="num"' if head.numeric else "" for head in grid.heads]
    heads = "".join(
        f'<th scope="col"{css}>{text_html(head.label)}</th>'
        for head, css in zip(grid.heads, classes, strict=True)
    )
    rows = []
    for number, row in enumerate(grid.cells):
        cells = [
            f"<td{css}>{text_html(cell.text)}</td>"
            if i
            else f'<th scope="row"{css}>{text_html(cell.text)}</th>'
            for i, (cell, css) in enumerate(zip(row, classes, strict=True))
        ]
        kind = grid.kind_of(number)
        rows.append((f'<tr class="{kind}">' if kind else "<tr>") + "".join(cells) + "</tr>")
    # Focusable, so that a table wider than the page can be scrolled from the keyboard.
    return (
        f'<div class="report-table"><div class="table-scroll" tabindex="0" role="group" '
        f'aria-label="{_label(grid.title) or "Table"}"><table>{_element("caption", grid.title)}'
        f"<thead><tr>{heads}</tr></thead><tbody>{''.join(rows)}</tbody></table></div>"
        f"{_element('p', grid.note, 'report-note')}</div>"
    )


def figure_html(figure: doc.Figure, *, drawn: bool = False) -> str:
    """The chart's specification, for the site's script to draw; or, if `drawn`, a picture that needs none."""
    if drawn:
        from ittc_qs.exports.drawing import chart_svg

        picture = base64.b64encode(chart_svg(figure.spec).encode()).decode()
        view = f'<img alt="{_label(figure.title)}" src="data:image/svg+xml;base64,{picture}">'
    else:
        spec = json.dumps({"description": doc.as_typed(figure.title), **figure.spec}, separators=(",", ":"))
        # Escaped as JSON, since a script element takes no entities and ends at the first </script>.
        spec = spec.replace("<", "\\u003c").replace(">", "\\u003e").replace("&", "\\u0026")
        view = f'<div class="chart-view"></div><script type="application/json">{spec}</script>'
    caption = f"{_element('strong', figure.title)} {text_html(figure.caption)}".strip()
    return f'<figure class="chart">{view}<figcaption>{caption}</figcaption></figure>'


def block_html(block: doc.Block, *, drawn: bool = False) -> str:
    match block:
        case doc.Heading(text, level):
            return _element(f"h{level + 1}", text)
        case doc.Paragraph(text):
            return _element("p", text)
        case doc.Bullets(items):
            return _list(items)
        case doc.Notice(title, items, tone):
            body = _element("p", items[0]) if len(items) == 1 else _list(items)
            return f'<div class="report-notice {tone}" role="note">{_element("strong", title)}{body}</div>'
        case doc.Facts(items):
            pairs = "".join(f"<dt>{text_html(name)}</dt><dd>{text_html(fact)}</dd>" for name, fact in items)
            return f'<dl class="report-facts">{pairs}</dl>'
        case doc.Answer(text, label, details):
            lines = [_element("p", label, "answer-label"), _element("p", text, "answer-value")]
            lines[1] = _LAST_TERM.sub(r', <span class="nowrap">\1</span></p>', lines[1])
            lines += [_element("p", detail, "answer-detail") for detail in details]
            return f'<div class="report-answer">{"".join(lines)}</div>'
        case doc.Formula(latex, text):
            label = f'tabindex="0" role="group" aria-label="{_label(text)}"'
            return f'<div class="report-equation" {label}>{mathml(latex, block=True)}</div>'
        case doc.Figure():
            return figure_html(block, drawn=drawn)
        case doc.Grid():
            return grid_html(block)


def blocks_html(blocks: Iterable[doc.Block], *, drawn: bool = False) -> str:
    body = "\n".join(block_html(block, drawn=drawn) for block in blocks)
    return f'<div class="report">\n{body}\n</div>'


def write_html(document: doc.Document, stylesheet: str) -> bytes:
    """One file that loads nothing and runs no script."""
    head = [
        _element("p", document.organisation, "organisation"),
        _element("h1", document.title),
        _element("p", document.subtitle, "muted"),
        block_html(doc.Facts(document.facts)) if document.facts else "",
    ]
    return f"""<!doctype html>
<html lang="en-GB">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{_label(document.title)}</title>
<style>
{stylesheet}</style>
</head>
<body>
<header>{"".join(head)}</header>
<main>{blocks_html(document.blocks, drawn=True)}</main>
{_element("footer", document.footer)}
</body>
</html>
""".encode()

"""A report as one HTML page that needs nothing else. Its style and script are page.css and page.js."""

import base64
import json
from collections.abc import Iterator
from html import escape
from pathlib import Path

from routerace.harness.report.document import Block, Code, Entry, Explorer, Heading, Paragraph, Picture, Table

_EXPLORER = """<div id="explorer"><label>Instance <select id="instance"></select></label><br>
<figure><svg id="curves" viewBox="0 0 640 375" role="img" aria-label="The objective over time"></svg><div id="legend"></div>
<figcaption>The mean over the seeds of the best solution so far, from the moment at which all have one.</figcaption></figure>
<figure id="plan"></figure></div>"""


def as_html(title: str, blocks: list[Block], svgs: dict[str, bytes]) -> str:
    style, script = (Path(__file__).with_name(name).read_text("utf-8") for name in ("page.css", "page.js"))
    head = (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"<title>{escape(title)}</title><style>{style}</style></head><body><h1>{escape(title)}</h1>"
        '<div id="filters" hidden></div>'
    )
    return "\n".join(
        [head, *(_block(block, svgs) for block in blocks), f"<script>{script}</script></body></html>\n"]
    )


def _block(block: Block, svgs: dict[str, bytes]) -> str:
    match block:
        case Heading(text):
            return f"<h2>{escape(text)}</h2>"
        case Paragraph(text, lead):
            return f'<p class="lead">{escape(text)}</p>' if lead else f"<p>{escape(text)}</p>"
        case Code(text):
            return f"<pre>{escape(text)}</pre>"
        case Picture(name, caption):
            source = f"data:image/svg+xml;base64,{base64.b64encode(svgs[name]).decode()}"
            image = f'<img class="chart" alt="{escape(caption)}" src="{source}">'
            return f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>"
        case Explorer(data):
            # With no "<" in it, a user's text cannot end the element.
            text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
            return f'{_EXPLORER}<script id="data" type="application/json">{text}</script>'
    return "".join(_table(block))


def _cell(entry: Entry, attributes: str) -> str:
    text = f"<b>{escape(entry.text)}</b>" if entry.bold else escape(entry.text)
    if entry.value is not None:
        attributes += f' data-v="{entry.value:.12g}"'
    if entry.about:
        kind, name = entry.about
        attributes += f' data-{kind}="{escape(name)}"'
        if kind == "instance":
            text = f'<a href="#explorer">{text}</a>'
    return f"<td{attributes}>{text}</td>"


def _table(table: Table) -> Iterator[str]:
    classes = [' class="n"' if numeric else "" for numeric in table.numeric]

    def row(entries: list[Entry]) -> str:
        return f"<tr>{''.join(map(_cell, entries, classes))}</tr>\n"

    yield '<div class="scroll"><table><thead>'
    if table.groups:
        spans = (
            f'<th colspan="{span}" class="group" data-name="{escape(name)}">{escape(name)}</th>'
            if name
            else f'<th colspan="{span}"></th>'
            for name, span in table.groups
        )
        yield f"<tr>{''.join(spans)}</tr>"
    heads = (
        f"<th{kind}><button>{escape(name)}</button></th>"
        for name, kind in zip(table.columns, classes, strict=True)
    )
    yield f"<tr>{''.join(heads)}</tr></thead><tbody>\n"
    yield from map(row, table.rows)
    yield f"</tbody><tfoot>{''.join(map(row, table.footer))}</tfoot></table></div>"

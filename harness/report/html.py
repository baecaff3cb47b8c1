"""A report as one HTML page that needs nothing else."""

import base64
from collections.abc import Iterator
from html import escape

from routerace.harness.report.document import Block, Code, Entry, Heading, Paragraph, Picture, Table

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2329; background: #fff; margin: 0 auto;
       max-width: 1600px; padding: 1rem clamp(.75rem, 3vw, 2rem) 3rem; overflow-wrap: anywhere; }
h1 { font-size: 1.5rem; } h2 { font-size: 1.15rem; margin-top: 2.2rem; }
p { max-width: 62rem; color: #48525c; } p.lead { font-size: 1.1rem; color: inherit; }
.scroll { overflow: auto; max-height: 85vh; margin: 1rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 14px; }
th, td { padding: .25rem .6rem; text-align: left; vertical-align: top; overflow-wrap: normal; }
.n { text-align: right; white-space: nowrap; }
thead { position: sticky; top: 0; z-index: 1; } thead th { background: #fff; white-space: nowrap; }
thead tr:last-child th { box-shadow: inset 0 -1.5px #1d2329; }
th.group { text-align: center; box-shadow: inset 0 -1px #9aa4ad; border-left: .6rem solid #fff; }
td:first-child { position: sticky; left: 0; background: inherit; white-space: nowrap; }
tr { background: #fff; } tbody tr:nth-child(even) { background: #f3f5f7; }
tfoot td { border-top: 1.5px solid #1d2329; }
th button { all: unset; cursor: pointer; } th button:focus-visible { outline: 2px solid #0072B2; }
th[aria-sort=ascending] button::after { content: " \\25B2"; }
th[aria-sort=descending] button::after { content: " \\25BC"; }
figure { display: inline-block; vertical-align: top; width: min(100%, 590px); margin: 1rem 1rem 1rem 0; }
img { width: 100%; } figcaption { color: #48525c; font-size: 14px; }
pre { background: #f3f5f7; padding: .75rem; overflow-x: auto; }
"""
_SCRIPT = """
for (const button of document.querySelectorAll("th button")) button.onclick = () => {
  const head = button.parentNode, body = head.closest("table").tBodies[0];
  const sign = head.ariaSort === "ascending" ? -1 : 1, numeric = head.classList.contains("n");
  for (const other of head.parentNode.children) other.ariaSort = null;
  head.ariaSort = sign > 0 ? "ascending" : "descending";
  body.append(...[...body.rows].sort((one, two) => {
    const a = one.cells[head.cellIndex], b = two.cells[head.cellIndex];
    if (!numeric) return sign * a.textContent.localeCompare(b.textContent, undefined, {numeric: true});
    return !a.dataset.v - !b.dataset.v || sign * (a.dataset.v - b.dataset.v) || 0;
  }));
};
"""


def as_html(title: str, blocks: list[Block], svgs: dict[str, bytes]) -> str:
    head = (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body><h1>{escape(title)}</h1>"
    )
    return "\n".join(
        [head, *(_block(block, svgs) for block in blocks), f"<script>{_SCRIPT}</script></body></html>\n"]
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
            image = f'<img alt="{escape(caption)}" src="data:image/svg+xml;base64,{base64.b64encode(svgs[name]).decode()}">'
            return f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>"
    return "".join(_table(block))


def _table(table: Table) -> Iterator[str]:
    classes = [' class="n"' if numeric else "" for numeric in table.numeric]

    def row(entries: list[Entry]) -> str:
        cells = []
        for entry, kind in zip(entries, classes, strict=True):
            value = "" if entry.value is None else f' data-v="{entry.value:.12g}"'
            cells.append(
                f"<td{kind}{value}>{f'<b>{escape(entry.text)}</b>' if entry.bold else escape(entry.text)}</td>"
            )
        return f"<tr>{''.join(cells)}</tr>\n"

    yield '<div class="scroll"><table><thead>'
    if table.groups:
        spans = (
            f'<th colspan="{span}" class="{"group" * bool(name)}">{escape(name)}</th>'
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

"""The map, and the drivers' sheets for printing. Each is one HTML file that loads nothing else."""

import base64
import hashlib
from collections.abc import Iterable
from html import escape
from pathlib import Path

from routerace.instances.errors import InputError
from routerace.instances.model import Solution, Verdict
from routerace.instances.routing.dispatch.drawing import Drawing, colour, has_coordinates
from routerace.instances.routing.dispatch.rounds import Day, Line, Round
from routerace.instances.routing.model import RoutingInstance

_HERE = Path(__file__).parent


def write_map(instance: RoutingInstance, solution: Solution, verdict: Verdict) -> str:
    """Legs are drawn straight, also where their lengths are those of roads."""
    day = Day(instance, solution)
    if not has_coordinates(day):
        raise InputError("a map needs coordinates for every place, which this instance does not have")
    legend = [_legend_entry(at, each) for at, each in enumerate(day.rounds)]
    days = [f'<option value="{period}">{day.day_name(period)}</option>' for period in range(instance.periods)]
    body = [
        f"<aside><h1>{escape(instance.name)}</h1>{_summary(day, verdict)}",
        f'<select id="day" aria-label="Day">{"".join(days)}</select>' if instance.periods > 1 else "",
        '<p class="controls"><button id="all">Show all</button>',
        '<label><input type="checkbox" id="names" checked> Names</label></p>',
        f'<ul id="legend">{"".join(legend)}</ul>',
        '<p class="key"><b>■</b> depot <b class="unserved">✕</b> not served <b>➤</b> direction</p>',
        '<p class="key">Choose a vehicle to see it alone, or a stop for its details. Drag to move, scroll to zoom.</p>',
        '<pre id="details"></pre></aside>',
        f"<main>{Drawing(day, day.rounds, day.unserved, 1000, 800).svg(names=True)}",
        '<div id="zoom"><button aria-label="Zoom in">+</button><button aria-label="Zoom out">−</button></div>',
        '<div id="scale"></div></main>',
    ]
    return _page(instance.name, "map", body, (_HERE / "map.js").read_text("utf-8"))


def write_sheets(instance: RoutingInstance, solution: Solution, verdict: Verdict) -> str:
    """A page for the whole plan, and one for each driver."""
    day = Day(instance, solution)
    facts = list(dict.fromkeys(name for each in day.rounds for name in each.facts))
    rows = [
        f'<tr><td><a href="#round-{at}">{_swatch(each)}{escape(each.title)}</a></td>{_cells(map(each.facts.get, facts))}</tr>'
        for at, each in enumerate(day.rounds)
    ]
    body = [
        f"<section><h1>{escape(instance.name)}</h1>{_summary(day, verdict)}",
        _table(["Vehicle", *facts], rows),
    ]
    if day.unserved:
        body += ["<h2>Not served</h2>", _table_of_lines(day, day.unserved)]
    body.append("</section>")
    for at, each in enumerate(day.rounds):
        listing = "".join(
            f"<dt>{escape(name)}</dt><dd>{escape(value)}</dd>" for name, value in each.facts.items()
        )
        sketch = Drawing(day, [each], [], 460, 230).svg(names=False) if has_coordinates(day) else ""
        body += [
            f'<section id="round-{at}"><header><div><h2>{_swatch(each)}{escape(each.title)}</h2><dl>{listing}</dl>',
            f"{_alarm(verdict)}</div>{sketch}</header>",
            _table_of_lines(day, each.lines, ticks=True),
            "</section>",
        ]
    return _page(instance.name, "sheets", body)


def _page(title: str, kind: str, body: list[str], script: str = "") -> str:
    """Its policy lets no script run but ours, and lets nothing be fetched."""
    fingerprint = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{fingerprint}'"
    head = [
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{(_HERE / 'pages.css').read_text('utf-8')}</style></head>",
    ]
    foot = f"<script>{script}</script>" if script else ""
    page = "\n".join([*head, f'<body class="{kind}">', *body, f"{foot}</body></html>\n"])
    return page.encode(errors="replace").decode()  # a file's name need not be Unicode


def _summary(day: Day, verdict: Verdict) -> str:
    stops = sum(len(each.route.clients) for each in day.rounds)
    figures = {"Routes": len(day.rounds), "stops": stops, "not served": len(day.unserved)}
    words = [f"{name} {count}" for name, count in figures.items() if count]
    words.append(f"{day.instance.objective_name} {round(verdict.objective, 2):.12g}")
    return f"<p>{escape(', '.join(words))}</p>{_alarm(verdict)}"


def _alarm(verdict: Verdict) -> str:
    if verdict.feasible:
        return ""
    first, *others = verdict.violations
    more = f", and {len(others)} more" if others else ""
    return f'<p class="alarm">This plan is not feasible: {escape(first)}{more}.</p>'


def _swatch(each: Round) -> str:
    return f'<span class="swatch" style="border-color: {colour(each)}"></span>'


def _legend_entry(at: int, each: Round) -> str:
    stops = len(each.route.clients)
    facts = " · ".join((each.facts | {"Stops": "1 stop" if stops == 1 else f"{stops} stops"}).values())
    return (
        f'<li data-round="{at}" data-day="{each.route.period}"><button>{_swatch(each)}<b>{escape(each.title)}</b>'
        f"<small>{escape(facts)}</small></button></li>"
    )


def _cells(values: Iterable[object]) -> str:
    """Figures, times and other short texts stay on one line."""
    texts = ("" if value is None else str(value) for value in values)
    return "".join(
        f'<td class="short">{escape(text)}</td>' if len(text) < 13 else f"<td>{escape(text)}</td>"
        for text in texts
    )


def _table(headings: list[str], rows: list[str]) -> str:
    header = "".join(f"<th>{escape(heading)}</th>" for heading in headings)
    return "\n".join([f"<table><thead><tr>{header}</tr></thead><tbody>", *rows, "</tbody></table>"])


def _table_of_lines(day: Day, lines: list[Line], ticks: bool = False) -> str:
    """With `ticks`, a last column has a box for each client."""
    headings, rows = day.headings(lines), []
    for line in lines:
        box = ["☐" if line.kind == "client" else None] if ticks else []
        rows.append(f'<tr class="{line.kind}">{_cells([*map(line.cells.get, headings), *box])}</tr>')
    return _table([*headings, "Done"] if ticks else headings, rows)

"""The report of a tuning, as blocks."""

import csv
import io
import json
import math
from functools import partial
from pathlib import Path
from typing import Any

from routerace.harness.plots.style import GREY, colour
from routerace.harness.report.document import (
    MISSING,
    Block,
    Code,
    Entry,
    Heading,
    Paragraph,
    Picture,
    Table,
    number,
    texts,
)
from routerace.harness.store.reading import TUNING, load_results
from routerace.instances.tables import as_text
from routerace.instances.text import Source


def outcome_blocks(folder: Path) -> list[Block]:
    """The verdict, and the elites beside the defaults."""
    record = Source(folder / TUNING).json()
    state = "" if record["finished"] else " It is not finished."
    test = record.get("test") or {}
    blocks: list[Block] = [
        Paragraph(
            f"Tuned {record['target']} with {record['runs']} runs in {len(record['races'])} races.{state}",
            lead=True,
        ),
        Paragraph(test.get("sentence", "No held-out test was made."), lead=True),
    ]
    if record.get("starved"):
        blocks.append(
            Paragraph(f"{record['starved']} runs were starved: they had too little processor time.")
        )
    by_trial = {each["trial"]: each for each in record["configurations"]}
    elites, shares = [by_trial[trial] for trial in record["elites"]], record.get("importance", {})
    columns = [each["params"] for each in elites] + [record["defaults"]] * (record["defaults"] is not None)
    rows = [
        [
            Entry(name),
            *(_value(values, name, at == 0) for at, values in enumerate(columns)),
            number(100 * shares[name], 0) if name in shares else MISSING,
        ]
        for name in dict.fromkeys([*shares, *(name for values in columns for name in values)])
    ]
    titles = [f"{'Elite' if rank else 'Best'} (trial {each['trial']})" for rank, each in enumerate(elites)]
    titles += ["Defaults"] * (record["defaults"] is not None)
    footer = texts("Runs", *(each["runs"] for each in elites), *[""] * (len(titles) - len(elites) + 1))
    if elites:
        blocks.append(Table(["Parameter", *titles, "Importance %"], rows, footer=[footer]))
    return blocks + _ablation_blocks(record)


def _ablation_blocks(record: dict[str, Any]) -> list[Block]:
    if not (steps := record.get("ablation")):
        return []
    total, before, rows = steps[-1]["difference"], 0.0, []
    for step in steps:
        now, interval = step["difference"], step["interval"]
        share = None if now is None or before is None or (total or 0) >= 0 else 100 * (now - before) / total
        rows.append(
            [
                Entry(_changes(step)),
                number(now, 3),
                Entry("{:+.3g} to {:+.3g}".format(*interval)) if interval else MISSING,
                number(share, 0),
                number(step["primary_difference"], 2),
                number(step["failures"], 0),
            ]
        )
        before = now
    columns = [
        "Change",
        _difference_title(record),
        "95% interval",
        "Share of gain %",
        "Primary objective",
        "Failed",
    ]
    shown = 6 if any(step["primary_difference"] or step["failures"] for step in steps) else 4
    note = "From the defaults to the winner: each step makes the remaining change that does best on the test's runs."
    return [Heading("Ablation"), Paragraph(note), Table(columns[:shown], [row[:shown] for row in rows])]


def _changes(step: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {_value(step['changes'], name, False).text}" for name in step["changes"])


def _difference_title(record: dict[str, Any]) -> str:
    return f"{record['objective'].capitalize()} against the defaults" + (", %" if record["relative"] else "")


def _draw_ablation(record: dict[str, Any], axes: Any) -> None:
    steps = record["ablation"]
    means = [0.0, *(math.nan if step["difference"] is None else step["difference"] for step in steps)]
    margins = [
        0.0,
        *(step["interval"][1] - step["difference"] if step["interval"] else 0.0 for step in steps),
    ]
    axes.errorbar(means, range(len(means)), xerr=margins, color=colour(0), ecolor=GREY, marker="o", capsize=3)
    axes.set_yticks(
        range(len(means)), ["defaults", *(_changes(step)[:40] for step in steps)], parse_math=False
    )
    axes.invert_yaxis()
    axes.set_xlabel(_difference_title(record))
    axes.spines[["top", "right"]].set_visible(False)


def _value(values: dict[str, Any], name: str, bold: bool) -> Entry:
    return (
        Entry(json.dumps(values[name], ensure_ascii=False).strip('"'), bold=bold)
        if name in values
        else MISSING
    )


def tuning_blocks(folder: Path) -> list[Block]:
    record = Source(folder / TUNING).json()
    rows = []
    for index, race in enumerate(record["races"], 1):
        dropped = [
            f"{before - after} at step {step}"
            for (_, before), (step, after) in zip(race["alive"], race["alive"][1:], strict=False)
            if after < before
        ]
        counts = (index, race["alive"][0][1], race["tasks"], race["alive"][-1][1])
        rows.append([*(number(count, 0) for count in counts), Entry(", ".join(dropped) or "none")])
    blocks = outcome_blocks(folder)
    if record.get("ablation"):
        blocks.append(
            Picture("ablation", "The path from the defaults to the winner.", partial(_draw_ablation, record))
        )
    blocks += [
        Heading("Races"),
        Table(["Race", "Entrants", "Tasks", "Survivors", "Eliminated"], rows),
    ]
    if record["races"]:
        caption = "Each configuration's estimated cost above the best one's, by the race that it entered."
        blocks.append(Picture("configurations", caption, partial(_draw_configurations, record)))
    if record.get("importance"):
        caption = "Each parameter's share of the variation in cost, in a model of all runs."
        blocks.append(Picture("importance", caption, partial(_draw_importance, record["importance"])))
    facts = load_results(folder, columns=["software", "host", "cpu"]).to_pydict()
    machines = sorted({f"{host}: {cpu}" for host, cpu in zip(facts["host"], facts["cpu"], strict=True)})
    software = [
        ", ".join(f"{n} {v}" for n, v in json.loads(each).items()) for each in sorted(set(facts["software"]))
    ]
    provenance = Table(
        ["What", "Value"], [texts("Software", "; ".join(software)), texts("Machines", "; ".join(machines))]
    )
    return [
        *blocks,
        Heading("Provenance"),
        provenance,
        Paragraph("To repeat it, run"),
        Code(record["command"]),
        Paragraph("with this file:"),
        Code(record["experiment"]),
    ]


def _draw_configurations(record: dict[str, Any], axes: Any) -> None:
    known = [each for each in record["configurations"] if each["estimate"] is not None]
    least = min((each["estimate"] for each in known), default=0.0)
    for label, shade, marker in (
        ("eliminated", GREY, "x"),
        ("outranked", colour(0), "."),
        ("elite", colour(3), "*"),
    ):
        own = [
            e
            for e in known
            if label
            == (
                "elite"
                if e["trial"] in record["elites"]
                else "eliminated"
                if e["eliminated"]
                else "outranked"
            )
        ]
        across = [each["race"] + (each["trial"] % 7 - 3) / 14 for each in own]
        axes.scatter(
            across,
            [each["estimate"] - least for each in own],
            color=shade,
            marker=marker,
            s=90 if marker == "*" else 22,
            label=label,
        )
    spread = sorted(each["estimate"] - least for each in known)
    axes.set_yscale("symlog", linthresh=(spread[len(spread) // 4] if spread else 0) or 1)
    axes.set(xlabel="Race", ylabel="Estimated cost above the best")
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.legend(frameon=False)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_importance(shares: dict[str, float], axes: Any) -> None:
    names = list(shares)[:15][::-1]
    axes.barh(range(len(names)), [100 * shares[name] for name in names], color=colour(0))
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.set_xlabel("Importance (%)")
    axes.spines[["top", "right"]].set_visible(False)


def configurations_csv(folder: Path) -> str:
    record, text = Source(folder / TUNING).json(), io.StringIO()
    names = list(dict.fromkeys(name for each in record["configurations"] for name in each["params"]))
    rows = [["trial", "race", "runs", "estimate", "elite", *names]]
    for each in record["configurations"]:
        figures = [each[key] for key in ("trial", "race", "runs", "estimate")]
        rows.append([*figures, each["trial"] in record["elites"], *map(each["params"].get, names)])
    csv.writer(text, lineterminator="\n").writerows(map(as_text, row) for row in rows)
    return text.getvalue()

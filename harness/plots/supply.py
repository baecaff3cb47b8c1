"""The cycle of a supply plan: its vessels and berths over time, and its voyages on the map."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from routerace.harness.plots.style import GREY, colour
from routerace.instances.model import Solution
from routerace.instances.supply.checker import Passage, timetable
from routerace.instances.supply.model import SupplyInstance

_PALE = 0.3
_MOST_LABELLED_ROWS = 45
_MOST_LABELLED_UNITS = 40


def draw(instance: SupplyInstance, solution: Solution, figure: Figure) -> None:
    passages = timetable(instance, solution)
    fleet = sorted({(passage.vessel, passage.vessel_type) for passage in passages})
    rows = {vessel: row for row, (vessel, _) in enumerate(fleet)}
    heights = (len(fleet) + 1, len(instance.berths) + 1)
    figure.set_size_inches(13, min(16, max(4.5, 1.5 + 0.27 * sum(heights))))
    panels = figure.subplot_mosaic("VM;BM", height_ratios=heights, width_ratios=(3, 2))
    labelled = sum(heights) <= _MOST_LABELLED_ROWS
    for passage in passages:
        _draw_passage(panels["V"], panels["B"], instance.days, rows[passage.vessel], passage, labelled)
    capacities = [f"{vessel} ({instance.vessel_types[kind].capacity:g})" for vessel, kind in fleet]
    _frame(panels["V"], instance.days, "vessel (capacity)", capacities)
    _frame(panels["B"], instance.days, "berth", [str(berth) for berth in range(len(instance.berths))])
    panels["B"].set_xlabel("day")
    key = [
        Patch(facecolor="none", edgecolor=GREY, hatch="////", label="waiting"),
        Patch(facecolor=GREY, label="loading" + " (berth; below, vessel)" * labelled),
        Patch(facecolor=GREY, alpha=_PALE, label="at sea" + " (units)" * labelled),
    ]
    panels["V"].legend(handles=key, ncols=3, loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    _draw_map(panels["M"], instance, passages)


def _draw_passage(vessels: Axes, berths: Axes, days: int, row: int, passage: Passage, labelled: bool) -> None:
    tint, loading = colour(passage.vessel), (passage.start, passage.departure)
    units = " ".join(str(unit.id) for unit in passage.units)
    _bar(vessels, days, row, (passage.day, passage.start), facecolor="none", edgecolor=GREY, hatch="////")
    _bar(vessels, days, row, loading, str(passage.berth) * labelled, "white", facecolor=tint)
    _bar(vessels, days, row, (passage.departure, passage.back), units * labelled, facecolor=tint, alpha=_PALE)
    name = str(passage.vessel) * labelled
    _bar(berths, days, passage.berth, loading, name, "white", facecolor=tint, edgecolor="white")


def _bar(
    axes: Axes,
    days: int,
    row: int,
    span: tuple[float, float],
    label: str = "",
    ink: str = "black",
    **style: Any,
) -> None:
    """A stretch of time, cut in two where it passes the end of the cycle. The longer piece has the label."""
    start, length = span[0] % days, span[1] - span[0]
    pieces = [(start, min(length, days - start)), (0.0, start + length - days)]
    axes.broken_barh([piece for piece in pieces if piece[1] > 1e-9], (row - 0.4, 0.8), linewidth=0.5, **style)
    left, width = max(pieces, key=lambda piece: piece[1])
    room = int(width / days * 120)  # letters
    if label and room > 0:
        label = label if len(label) <= room else label[: room - 1] + "…"
        axes.text(left + width / 2, row, label, ha="center", va="center", size=7, color=ink, parse_math=False)


def _frame(axes: Axes, days: int, title: str, names: list[str]) -> None:
    step = 1 + len(names) // _MOST_LABELLED_ROWS
    axes.set(xlim=(0, days), ylim=(len(names) - 0.4, -0.6), ylabel=title, axisbelow=True)
    axes.set_xticks(range(days + 1))
    axes.set_yticks(range(0, len(names), step), names[::step], size=8)
    axes.grid(axis="x", color=GREY, alpha=0.4, linewidth=0.5)


def _draw_map(axes: Axes, instance: SupplyInstance, passages: list[Passage]) -> None:
    base = instance.base
    for passage in passages:
        xs, ys = [unit.x for unit in passage.units], [unit.y for unit in passage.units]
        tint = colour(passage.vessel)
        axes.plot([base.x, *xs, base.x], [base.y, *ys, base.y], color=tint, linewidth=0.6, alpha=_PALE)
        axes.plot(xs, ys, color=tint, linewidth=1.2)
    xs, ys = [unit.x for unit in instance.units], [unit.y for unit in instance.units]
    axes.scatter(xs, ys, s=[9 * unit.visits for unit in instance.units], color="black", zorder=3)
    axes.scatter([base.x], [base.y], s=60, marker="s", color="black", zorder=3)
    places = [("base", base.x, base.y)]
    if instance.size <= _MOST_LABELLED_UNITS:
        places += [(str(unit.id), unit.x, unit.y) for unit in instance.units]
    for name, x, y in places:
        axes.annotate(name[:20], (x, y), (4, 4), textcoords="offset points", size=7, parse_math=False)
    axes.set_aspect("equal", adjustable="datalim")

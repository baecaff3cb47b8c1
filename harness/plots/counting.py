"""The road network with its counters. Roads are coloured by the town that reaches them uncounted."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from routerace.harness.plots.network_layout import layout
from routerace.harness.plots.style import GREY, OKABE_ITO
from routerace.instances.counting import checker
from routerace.instances.counting.model import Link, Network
from routerace.instances.model import Id, Solution

_COUNTER, _TOWN = OKABE_ITO[3], OKABE_ITO[6]
_DISTRICTS = [colour for colour in OKABE_ITO if colour not in (_COUNTER, _TOWN)]
_MOST_NAMES = 40


def draw(instance: Network, solution: Solution, figure: Figure) -> None:
    counted = checker.counted_links(instance, solution)[0]
    roads = checker.open_roads(instance, counted)
    district = checker.districts(instance, roads)
    colour_of = _district_colours(instance, counted, district)
    ends = np.array([[instance.index[end] for end in link.ends] for link in instance.links], int).reshape(
        -1, 2
    )
    points, to_scale = _positions(instance, ends)
    lines = _lines(points, ends)
    ids = {link.id for link in counted}
    has_counter = np.array([link.id in ids for link in instance.links], bool)
    colours = [
        colour_of[district[link.ends[0]]] if link.id not in ids and link.ends[0] in district else GREY
        for link in instance.links
    ]

    scale = min(1.0, max(0.12, (200 / max(1, len(points))) ** 0.4))
    figure.set_size_inches(9, 8)
    axes = figure.add_subplot()
    widths = np.where(has_counter, 0.8, 1.8) * scale
    axes.add_collection(LineCollection(list(lines), colors=colours, linewidths=widths.tolist(), zorder=1))
    towns = points[[instance.index[town] for town in instance.towns]]
    faces = [colour_of[district[town]] for town in instance.towns]
    axes.scatter(
        towns[:, 0], towns[:, 1], s=60 * scale**2, c=faces, edgecolors=_TOWN, linewidths=scale, zorder=2
    )
    sites = lines[has_counter, 1]
    axes.scatter(sites[:, 0], sites[:, 1], s=30 * scale**2, c=_COUNTER, marker="X", linewidths=0, zorder=3)
    if instance.size <= _MOST_NAMES:
        for town, point in zip(instance.towns, towns, strict=True):
            offset: dict[str, Any] = {"xytext": (4, 4), "textcoords": "offset points"}
            axes.annotate(str(town)[:30], point, fontsize=7, parse_math=False, **offset)
    axes.set_aspect("equal")
    axes.set_axis_off()
    title = f"{instance.name}: {len(counted):,} counters, {instance.size:,} towns"
    if joined := checker.pairs(checker.joined_towns(instance, roads)):
        title += f", {joined:,} town pairs left joined"
    axes.set_title(title if to_scale else f"{title} (schematic)", parse_math=False)
    axes.legend(handles=_legend(), loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False)


def _positions(network: Network, ends: NDArray[Any]) -> tuple[NDArray[np.float64], bool]:
    """The nodes' own positions if all that are drawn have one, else a layout; and which of the two."""
    known = {node.id: node.position for node in network.nodes if node.position is not None}
    if all(node in known for node in (*network.towns, *(end for link in network.links for end in link.ends))):
        return np.array([known.get(node, (0, 0)) for node in network.index], float).reshape(-1, 2), True
    return layout(len(network.index), ends), False


def _lines(points: NDArray[np.float64], ends: NDArray[Any]) -> NDArray[np.float64]:
    """Each link as start, middle and end. The middles of parallel links are moved apart."""
    ends, seen = np.sort(ends, axis=1), Counter[tuple[int, int]]()
    bends = np.zeros((len(ends), 1))
    for link, (one, other) in enumerate(ends.tolist()):
        seen[one, other] += 1
        bends[link] = 0.15 * (seen[one, other] // 2) * (-1) ** seen[one, other]
    start, stop = points[ends[:, 0]], points[ends[:, 1]]
    return np.stack([start, (start + stop) / 2 + bends * (stop - start)[:, ::-1] * [-1, 1], stop], axis=1)


def _district_colours(network: Network, counted: list[Link], district: dict[Id, Id]) -> dict[Id, str]:
    """Colours that differ across each counter, as far as the palette allows."""
    neighbours = defaultdict(set)
    for link in counted:
        one, other = (district.get(end) for end in link.ends)
        neighbours[one].add(other)
        neighbours[other].add(one)
    colours: dict[Any, str] = {}
    for turn, town in enumerate(sorted(network.towns, key=lambda town: -len(neighbours[town]))):
        taken = Counter(colours.get(near) for near in neighbours[town])
        first = turn % len(_DISTRICTS)
        colours[town] = min(_DISTRICTS[first:] + _DISTRICTS[:first], key=taken.__getitem__)
    return colours


def _legend() -> list[Line2D]:
    return [
        Line2D([], [], marker="o", linestyle="", color=_TOWN, markerfacecolor=_DISTRICTS[0], label="town"),
        Line2D(
            [],
            [],
            marker="X",
            color=GREY,
            markerfacecolor=_COUNTER,
            markeredgewidth=0,
            markersize=8,
            label="counter",
        ),
        Line2D([], [], color=_DISTRICTS[0], linewidth=2, label="roads that a town reaches uncounted"),
    ]

"""Route maps, one for each period. With several depots, a route has its depot's colour."""

import math
import textwrap
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from routerace.harness.plots.style import GREY, colour
from routerace.instances.model import Solution
from routerace.instances.routing.checker import Driven, cost_parts, follow, judge
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.routing.plan import place_of

_LABELLED = 60
_LANDMARKS = 100
_MARKS = {
    "pickup": ("^", "black", 2.5),
    "delivery": ("v", "black", 2.5),
    "reload": ("s", "black", 4),
    "break or rest": ("P", "black", 2),
    "early": ("D", colour(0), 2.75),
    "late": ("D", colour(3), 2.75),
    "open start": (">", GREY, 3),
    "open end": ("8", GREY, 3),
    "unserved": ("x", GREY, 1.25),
}
"""The marker, its colour, and its size in clients' dots."""


def draw(instance: RoutingInstance, solution: Solution, figure: Figure) -> None:
    routes, (points, caption) = follow(instance, solution, []), _layout(instance)
    columns = math.ceil(math.sqrt(instance.periods))
    for period in range(instance.periods):
        axes = figure.add_subplot(math.ceil(instance.periods / columns), columns, period + 1)
        today = [route for route in routes if route.period == period]
        _draw_period(instance, points, today, solution["unserved"], axes)
        if instance.periods > 1:
            axes.set_title(
                f"Day {period + 1}: {len(today)} {'route' if len(today) == 1 else 'routes'}", fontsize=10
            )
    figure.suptitle(_title(instance, routes) + caption, parse_math=False)


def _title(instance: RoutingInstance, routes: list[Driven]) -> str:
    verdict = judge(instance, routes, [], [])
    values = [f"{instance.objective_name} {round(verdict.objective, 2):.12g}"]
    if verdict.primary_objective is not None:
        primary, name = f"{round(verdict.primary_objective, 2):.12g}", instance.primary_name
        values.insert(0, f"{primary} {name}" if name in ("vehicles", "unserved") else f"{name} {primary}")
    parts = [f"{name} {round(amount, 2):.12g}" for name, amount in cost_parts(instance, routes).items()]
    lines = textwrap.wrap(" + ".join(parts), 80) if len(parts) > 1 else []
    return "\n".join([f"{instance.name}: {', '.join(values)}", *lines])


def _layout(instance: RoutingInstance) -> tuple[np.ndarray, str]:
    if all(place.x is not None for place in instance.places):
        points = np.array([(place.x, place.y) for place in instance.places])
        if instance.metric == "great-circle":
            points[:, 0] *= math.cos(math.radians(points[:, 1].mean()))
        return points, ""
    # Classical scaling on a sample of landmarks puts the places where their distances fit best.
    distances, rows = instance.profile_of(instance.vehicle_types[0]).distances, np.array(instance.rows)
    assert distances is not None
    marks = np.unique(np.linspace(0, len(rows) - 1, _LANDMARKS).astype(int))
    squares = ((distances[np.ix_(rows, rows[marks])] + distances[np.ix_(rows[marks], rows)].T) / 2) ** 2
    among = squares[marks]
    values, vectors = np.linalg.eigh(-(among - among.mean(0) - among.mean(1)[:, None] + among.mean()) / 2)
    points = (
        (among.mean(0) - squares)
        @ vectors[:, [-1, -2 % len(marks)]]
        / np.sqrt(values[[-1, -2 % len(marks)]].clip(1e-9))
        / 2
    )
    return points, "\n(no coordinates: places are laid out by their distances)"


def _draw_period(
    instance: RoutingInstance, points: np.ndarray, routes: list[Driven], unserved: list[Any], axes: Any
) -> None:
    depots, size = len(instance.depots), min(4.0, 50 / math.sqrt(len(points) * instance.periods))
    axes.plot(*points[depots:].T, ".", color="#D8D8D8", markersize=size)
    for number, route in enumerate(routes):
        _draw_route(route, points, colour(route.depot if depots > 1 else number), size, axes)
    marks = _marks(instance, points, routes) | {
        "unserved": [points[instance.index[name]] for name in unserved]
    }
    for label, marked in marks.items():
        if marked:
            marker, shade, scale = _MARKS[label]
            style = {"color": shade, "markersize": size * scale, "markerfacecolor": "none", "label": label}
            axes.plot(*np.array(marked).T, marker, zorder=6 if label == "reload" else 2, **style)
    if any(marks.values()):
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    for shipment in instance.shipments if len(points) <= _LABELLED else ():
        pickup, delivery = (points[instance.index[name]] for name in (shipment.pickup, shipment.delivery))
        arrow = {"arrowstyle": "->", "color": GREY, "linestyle": ":", "connectionstyle": "arc3,rad=0.15"}
        axes.annotate("", delivery, pickup, arrowprops=arrow)
    shades = [colour(depot) if depots > 1 else "black" for depot in range(depots)]
    axes.scatter(*points[:depots].T, marker="s", s=70, c=shades, edgecolors="black", zorder=5)
    for place, point in (
        zip(instance.places, points, strict=True) if len(points) * instance.periods <= _LABELLED else ()
    ):
        axes.annotate(
            str(place.id)[:24], point, (4, 4), textcoords="offset points", fontsize=7, parse_math=False
        )
    axes.set(aspect="equal", xticks=[], yticks=[])
    axes.spines[:].set_color("#D8D8D8")


def _draw_route(route: Driven, points: np.ndarray, shade: str, size: float, axes: Any) -> None:
    """Legs from and to depots are dashed, and those at open ends do not exist."""
    course = route.schedule.course
    ends: list[int | None] = [*route.depots, course.path[-1]]
    ends[0], ends[-1] = (
        None if course.kind.open_start else ends[0],
        None if course.kind.open_end else ends[-1],
    )
    for trip, (start, end) in zip(route.trips, pairwise(ends), strict=True):
        axes.plot(*points[trip].T, "o-", color=shade, markersize=size, linewidth=min(1.3, size / 2))
        for depot, client in ((start, trip[0]), (end, trip[-1])):
            if depot is not None:
                axes.plot(*points[[depot, client]].T, "--", color=shade, linewidth=0.6, alpha=0.55)


def _marks(
    instance: RoutingInstance, points: np.ndarray, routes: list[Driven]
) -> dict[str, list[np.ndarray]]:
    """For each kind of thing that happens on the routes, where it does."""
    marks: dict[str, list[np.ndarray]] = {label: [] for label in _MARKS}
    pickups, deliveries = {s.pickup for s in instance.shipments}, {s.delivery for s in instance.shipments}
    pickups.update(client.id for client in instance.clients if client.pickup)
    for schedule in (route.schedule for route in routes):
        visits, path = schedule.visits, points[schedule.course.path]
        for stop, visit in enumerate(visits):
            happens = {
                "pickup": visit.place.id in pickups,
                "delivery": visit.place.id in deliveries,
                "reload": visit.kind == "reload",
                "early": round(visit.early, 2),
                "late": round(visit.late, 2),
                "open start": stop == 1 and visits[0].open,
                "open end": stop == len(visits) - 2 and visits[-1].open,
            }
            for label in (label for label, does in happens.items() if does):
                marks[label].append(path[stop])
        for left, reached, share in (place_of(schedule, pause) for pause in schedule.pauses):
            marks["break or rest"].append(path[left] + share * (path[reached] - path[left]))
    return marks

"""Route maps, one for each period. With several depots, a route has its depot's colour."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from routerace.harness.plots.style import GREY, colour
from routerace.instances.model import Solution
from routerace.instances.routing.checker import Driven, check, follow
from routerace.instances.routing.model import RoutingInstance

_LABELLED = 60
_LANDMARKS = 100


def draw(instance: RoutingInstance, solution: Solution, figure: Figure) -> None:
    routes, (points, caption) = follow(instance, solution, []), _layout(instance)
    columns = math.ceil(math.sqrt(instance.periods))
    for period in range(instance.periods):
        axes = figure.add_subplot(math.ceil(instance.periods / columns), columns, period + 1)
        today = [route for route in routes if route.period == period]
        _draw_period(instance, points, today, solution["unserved"], axes)
        if instance.periods > 1:
            axes.set_title(f"Day {period + 1}: {len(today)} route{'s' * (len(today) != 1)}", fontsize=10)
    verdict = check(instance, solution)
    first = (
        ""
        if verdict.primary_objective is None
        else f"{verdict.primary_objective:g} {instance.primary_name}, "
    )
    figure.suptitle(
        f"{instance.name}: {first}{instance.objective_name} {round(verdict.objective, 2):.12g}{caption}",
        parse_math=False,
    )


def _layout(instance: RoutingInstance) -> tuple[np.ndarray, str]:
    if all(place.x is not None for place in instance.places):
        points = np.array([(place.x, place.y) for place in instance.places])
        if instance.metric == "great-circle":
            points[:, 0] *= math.cos(math.radians(points[:, 1].mean()))
        return points, ""
    # Classical scaling on a sample of landmarks puts the places where their distances fit best.
    assert instance.distances is not None
    marks = np.unique(np.linspace(0, len(instance.places) - 1, _LANDMARKS).astype(int))
    squares = ((instance.distances[:, marks] + instance.distances[marks].T) / 2) ** 2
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
        shade = colour(route.depot if depots > 1 else number)
        for trip in route.trips:
            axes.plot(*points[trip].T, "o-", color=shade, markersize=size, linewidth=min(1.3, size / 2))
            axes.plot(
                *points[[trip[0], route.depot, trip[-1]]].T, "--", color=shade, linewidth=0.6, alpha=0.55
            )
    if unserved:
        axes.plot(
            *points[[instance.index[name] for name in unserved]].T,
            "x",
            color=GREY,
            markersize=size + 1,
            label="unserved",
        )
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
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

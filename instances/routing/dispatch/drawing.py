"""Rounds drawn as SVG: a colour for each, arrows for the direction, and numbered, named stops."""

import colorsys
import math
from collections.abc import Sequence
from html import escape
from itertools import pairwise

from routerace.instances.routing.dispatch.rounds import Day, Line, Round
from routerace.instances.routing.model import EARTH_RADIUS_KM, Place

_MARGIN = 30
_GOLDEN_TURN = (3 - math.sqrt(5)) / 2


def has_coordinates(day: Day) -> bool:
    return all(place.x is not None for place in day.instance.places)


def colour(each: Round) -> str:
    """By the vehicle's number, so that it stays in a later plan. White can be read on it."""
    hue = (0.6 + (each.number - 1) * _GOLDEN_TURN) % 1
    lightness = (0.27 if 0.1 < hue < 0.55 else 0.42) + 0.07 * ((each.number - 1) // 5 % 2)
    return "#" + "".join(f"{round(255 * part):02x}" for part in colorsys.hls_to_rgb(hue, lightness, 0.8))


class Drawing:
    """Of some rounds and unserved clients, fitted into so many pixels with north up."""

    def __init__(
        self, day: Day, rounds: Sequence[Round], unserved: Sequence[Line], width: int, height: int
    ) -> None:
        self._day, self._rounds, self._unserved, self._size = day, rounds, unserved, (width, height)
        lines = [*(line for each in rounds for line in each.lines), *unserved]
        places = [line.place for line in lines if line.place] or day.instance.depots
        self._is_earth = day.instance.metric == "great-circle"
        self._origin = places[0].x or 0.0, sum(place.y or 0.0 for place in places) / len(places)
        xs, ys = zip(*map(self._flat, places), strict=True)
        self._centre = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
        spans = (max(xs) - min(xs)) / (width - 4 * _MARGIN), (max(ys) - min(ys)) / (height - 2 * _MARGIN)
        self._pixel = max(spans) or 1.0

    def svg(self, names: bool) -> str:
        """With `names`, each place has its own beside it, and all that is known of it as a tooltip."""
        (width, height), unit = self._size, "km" if self._is_earth else ""
        parts = [
            f'<svg viewBox="0 0 {width} {height}" role="img" data-pixel="{self._pixel:.6g}" data-unit="{unit}">'
        ]
        for layer in (self._legs, self._stops):  # no line may run over a stop
            for at, each in enumerate(self._rounds):
                parts += [f'<g data-round="{at}" color="{colour(each)}">', *layer(each, names), "</g>"]
        depots = {
            line.cells["Id"]: line for each in self._rounds for line in each.lines if line.kind == "depot"
        }
        for name, line in depots.items():
            cells = {"Id": name, "Name": self._day.instance.labels.names.get(name)}
            parts.append(
                self._pin(
                    Line("depot", line.place, cells),
                    "Depot",
                    '<rect x="-8" y="-8" width="16" height="16"/>',
                    names,
                )
            )
        parts += [
            self._pin(line, "Not served", '<path d="M-6-6 6 6M-6 6 6-6"/>', names) for line in self._unserved
        ]
        return "\n".join([*parts, "</svg>"])

    def _legs(self, each: Round, names: bool) -> list[str]:
        points = [self._point(line.place) for line in each.lines if line.place]
        corners = " ".join(f"{x:.3f},{y:.3f}" for x, y in points)
        parts = [f'<polyline points="{corners}"/>']
        for (x, y), (to_x, to_y) in pairwise(points):
            if (x, y) != (to_x, to_y):
                # Past the middle, so that the arrows of a leg and of its way back do not meet.
                where = f"{x + 0.6 * (to_x - x):.3f} {y + 0.6 * (to_y - y):.3f}"
                turn = math.degrees(math.atan2(to_y - y, to_x - x))
                parts.append(
                    f'<g transform="translate({where}) rotate({turn:.0f})"><path class="arrow" d="M-5-4.5 6 0-5 4.5z"/></g>'
                )
        return parts

    def _stops(self, each: Round, names: bool) -> list[str]:
        """Stops at one place share a pin."""
        at_point: dict[tuple[float, float], list[Line]] = {}
        for line in each.lines:
            if line.kind == "client" and line.place:
                at_point.setdefault(self._point(line.place), []).append(line)
        pins = []
        for first, *others in at_point.values():
            number = f"{first.cells['Stop']}+" if others else first.cells["Stop"]
            pins.append(
                self._pin(
                    first, each.title, f'<circle r="9"/><text class="number">{number}</text>', names, others
                )
            )
        return pins

    def _pin(self, line: Line, title: str, mark: str, names: bool, others: Sequence[Line] = ()) -> str:
        assert line.place is not None
        if names:
            blocks = [
                "\n".join(f"{heading}: {value}" for heading, value in each.cells.items() if value is not None)
                for each in (line, *others)
            ]
            name = str(line.cells.get("Name") or line.cells["Id"])
            tip = escape(title + "\n" + "\n\n".join(blocks))
            mark += f'<text class="name" x="12">{escape(name if len(name) <= 30 else name[:29] + "…")}</text><title>{tip}</title>'
        x, y = self._point(line.place)
        return f'<g transform="translate({x:.3f} {y:.3f})"><g class="pin {line.kind}">{mark}</g></g>'

    def _flat(self, place: Place) -> tuple[float, float]:
        """On the earth, kilometres east and north, also across the date line."""
        x, y = place.x or 0.0, place.y or 0.0
        if not self._is_earth:
            return x, y
        east = ((x - self._origin[0] + 180) % 360 - 180) * math.cos(math.radians(self._origin[1]))
        return EARTH_RADIUS_KM * math.radians(east), EARTH_RADIUS_KM * math.radians(y)

    def _point(self, place: Place) -> tuple[float, float]:
        (x, y), (width, height) = self._flat(place), self._size
        return width / 2 + (x - self._centre[0]) / self._pixel, height / 2 - (
            y - self._centre[1]
        ) / self._pixel

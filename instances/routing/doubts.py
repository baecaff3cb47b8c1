"""Places that are probably not where the file's author meant them to be."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from routerace.instances.model import Rounding, round_lengths
from routerace.instances.routing.model import EARTH_RADIUS_KM, RoutingInstance

Points = NDArray[np.float64]
_SAMPLE = 200
_FAR_KM, _FAR_TIMES, _FAR_TIMES_IN_PLANE = 50, 8, 25


def lengths(one: Points, other: Points, on_earth: bool) -> NDArray[np.float64]:
    """Between points (x, y), which on earth are a longitude and a latitude."""
    if not on_earth:
        return np.linalg.norm(one - other, axis=-1)
    one, other = np.radians(one), np.radians(other)
    east, north = np.moveaxis(np.sin((one - other) / 2) ** 2, -1, 0)
    chord = north + np.cos(one[..., 1]) * np.cos(other[..., 1]) * east
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(chord.clip(0, 1)))


def outliers(points: Points, on_earth: bool) -> Iterator[tuple[int, str]]:
    """The position of each point that is far from the rest, and what may have gone wrong with it."""
    if len(points) < 2:
        return
    placed = points[points.any(axis=1)] if on_earth and points.any() else points
    middle = np.median(placed, axis=0) if len(placed) > 2 else placed[0]
    away = lengths(points, middle, on_earth)
    usual = np.quantile(away, 0.75, method="lower")
    reach = max(_FAR_KM, _FAR_TIMES * usual) if on_earth else _FAR_TIMES_IN_PLANE * usual or np.inf
    for at in np.flatnonzero(away > reach):
        x, y = points[at]
        mended = {
            "are its two coordinates swapped?": (y, x),
            "is a sign wrong?": min(
                ((-x, y), (x, -y)), key=lambda p: float(lengths(np.array(p), middle, on_earth))
            ),
        }
        near = [
            why
            for why, point in mended.items()
            if lengths(np.array(point), middle, on_earth) < min(reach, away[at] / 3)
        ]
        hint = "at 0, 0: was its address not found?" if x == y == 0 else near[0] if near else ""
        if hint or len(points) > 2:
            distance = f"{away[at]:,.0f} km" if on_earth else f"{away[at]:,.6g}"
            yield int(at), f"is {distance} from the rest" + (f"; {hint}" if hint else "")


def look_like_degrees(points: Points) -> bool:
    """Whether points of the plane lie as longitudes and latitudes do: close together, and far from 0, 0."""
    size, spread = np.abs(points).max(axis=0), np.ptp(points, axis=0).max()
    on_the_globe = size.max() <= 180 and size.min() <= 90
    return bool(on_the_globe and (points % 1).any() and 0 < spread <= min(6, size.max() / 4))


def lost_to_rounding(instance: RoutingInstance, rounding: Rounding) -> str | None:
    """A warning, if the rounding leaves nothing of most legs."""
    places = instance.places[:: len(instance.places) // _SAMPLE + 1]
    if rounding == "none" or instance.profiles:
        return None
    if instance.distances is not None:
        legs = instance.distances[:_SAMPLE, :_SAMPLE]
    else:
        points = np.array([(place.x, place.y) for place in places], np.float64)
        legs = lengths(points[:, None], points[None], instance.metric == "great-circle")
    lost = round_lengths(legs[legs > 0], rounding) == 0
    if 2 * lost.sum() <= len(lost):
        return None
    share = "every leg rounds" if lost.all() else "most legs round"
    return f"{instance.name}: {share} to 0 with rounding={rounding}; give --option rounding=none"

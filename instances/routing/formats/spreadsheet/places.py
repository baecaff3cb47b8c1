"""Where the depots and clients are, and which of them seem to be in the wrong place."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from routerace.instances import numerals
from routerace.instances.routing import doubts
from routerace.instances.routing.formats.spreadsheet.account import Account
from routerace.instances.routing.formats.spreadsheet.measures import Measures
from routerace.instances.routing.formats.spreadsheet.sheet import Record, Sheet
from routerace.instances.text import Row

_WIDEST_KM, _FARTHEST_KM = 3000, 40_000
_MOST_NAMED = 50


def lies_on_earth(sheets: Sequence[Sheet], has_matrix: bool) -> bool | None:
    """Whether the places have latitudes, or x and y; None if they have neither, and a matrix stands in."""

    def has(*meanings: str) -> bool:
        return any(sheet.has(*meanings, *(f"pickup {name}" for name in meanings)) for sheet in sheets)

    on_earth, in_plane = has("lat", "lon", "coordinates"), has("x", "y")
    header = sheets[0].header
    if on_earth and in_plane:
        raise header.error(
            "has both x and y, and latitudes and longitudes; keep one pair, or --option ignore=x,y"
        )
    if has("coordinates") or (has("lat") and has("lon")) or (has("x") and has("y")):
        return on_earth
    if has_matrix and not (on_earth or in_plane):
        return None
    raise header.error(
        "needs the columns x and y, or lat and lon, or else a matrix (--option distances=FILE); addresses are not "
        "looked up. If they have other headings, give --option columns=HEADING=lat,HEADING=lon"
    )


def position(record: Record, on_earth: bool, measures: Measures, prefix: str = "") -> dict[str, float]:
    """The x and y of a row. `prefix` tells a vehicle's home from its start."""
    axes = [prefix + axis for axis in (("lon", "lat") if on_earth else ("x", "y"))]
    row = record.row
    if on_earth and "coordinates" in record.cells and not any(axis in record.cells for axis in axes):
        if (pair := numerals.split_pair(record.text("coordinates"))) is None:
            raise record.cells["coordinates"].unreadable("52.09, 5.12")
        x, y = numerals.degrees(row, pair[1], "lon"), numerals.degrees(row, pair[0], "lat")
    elif missing := [axis for axis in axes if axis not in record.cells]:
        raise row.error(f"{' and '.join(reversed(missing))} {'is' if len(missing) == 1 else 'are'} missing")
    elif on_earth:
        row = record.cells[axes[0]].row
        x, y = (numerals.degrees(row, record.text(axis), axis) for axis in axes)
    else:
        x, y = (measures.coordinate(record.cells[axis]) for axis in axes)
    if on_earth and (abs(y) > 90 or abs(x) > 360):
        raise row.error(f"latitude {y:g} and longitude {x:g} are not on earth; are they swapped?")
    return {"x": x, "y": y}


def doubt_places(places: Sequence[tuple[Row, Any]], on_earth: bool, in_km: bool, account: Account) -> None:
    """`places` are rows with their depots or clients. `in_km` says that x and y are taken to be."""
    if not places:
        return
    points = np.array([(place.x, place.y) for _, place in places])
    for count, (at, why) in enumerate(doubts.outliers(points, on_earth)):
        if count == _MOST_NAMED:
            break
        account.doubt(f"{places[at][1].id!r} {why}", places[at][0])
    if not on_earth and doubts.look_like_degrees(points):
        account.doubt(
            "x and y look like degrees of longitude and latitude, but are read as a plane; "
            "if they are degrees, give --option columns=x=lon,y=lat"
        )
    elif (
        not on_earth
        and in_km
        and (np.ptp(points, axis=0).max() > _WIDEST_KM or np.abs(points).max() > _FARTHEST_KM)
    ):
        account.doubt("x and y are read as km; if they are metres, give --option distance_unit=m")

"""The matrices of VROOM's input and, where it has none, those of a road server."""

from typing import Any

from routerace.instances.errors import InputError
from routerace.instances.model import round_lengths
from routerace.instances.routing.formats.json_values import Value
from routerace.instances.routing.formats.vroom.values import Reader, Spot
from routerace.instances.routing.formats.vroom.vehicles import Vehicle
from routerace.instances.routing.model import RoutingInstance

_MATRICES = ("durations", "distances", "costs")
SERVER = "name an OSRM server with `--option osrm=http://HOST:5000`"

Profiles = dict[str, dict[str, Any]]
"""The matrices of each profile, by the names that VROOM and `Profile` share."""


class RoutingError(InputError):
    """The road server did not give a matrix, for which VROOM's output has a code of its own."""


def read_matrices(file: Value, reader: Reader) -> Profiles:
    if "matrices" not in file:
        return {"car": {"durations": _whole_matrix(file["matrix"])}} if "matrix" in file else {}
    if "matrix" in file:
        reader.remark(file, "file", "`matrix` is not used beside `matrices`, as in VROOM")
    found: Profiles = {}
    for name in file["matrices"].names():
        value = file["matrices"][name]
        reader.expect_keys(value, "matrices", _MATRICES)
        if "distances" in value and "durations" not in value:
            raise value.error("has `distances`, but no `durations`")
        found[name] = {key: _whole_matrix(value[key]) for key in _MATRICES if key in value}
    timed = [name for name, matrices in found.items() if "durations" in matrices]
    if 0 < len(lacking := [name for name in timed if "distances" not in found[name]]) < len(timed):
        raise file["matrices"][lacking[0]].error("has no `distances`, though another profile has")
    return found


def _whole_matrix(value: Value) -> Any:
    matrix = value.matrix()
    for at, row in enumerate(matrix):
        if (fractions := row[row % 1 > 0]).size:
            raise value.error(f"row {at} holds {fractions[0]:g}, where VROOM takes only whole numbers")
    return matrix


def complete(
    file: Value, vehicles: list[Vehicle], profiles: Profiles, places: list[dict[str, Any]], options: Any
) -> bool:
    """Add to the profiles what they lack, if there is a road server to ask. Returns whether it was asked."""
    unplaced = next((place["id"] for place in places if place["x"] is None), None)
    if options.osrm and unplaced is None:
        lacking = [name for name, matrices in profiles.items() if "distances" not in matrices]
        for name in lacking:
            profiles[name] = _from_roads(file, name, places, options) | profiles[name]
        return bool(lacking)
    remedy = f"give {unplaced} coordinates, for the OSRM server" if options.osrm else SERVER
    for vehicle in vehicles:
        matrices = profiles[vehicle.profile]
        if "durations" not in matrices:
            lack = f"`durations` for the profile {vehicle.profile!r}"
        elif vehicle.costs["per_km"] and matrices.keys().isdisjoint(("distances", "costs")):
            lack = f"`distances` for the `per_km` of vehicle {vehicle.tag.id}"
        else:
            continue
        raise file.error(f"has no {lack}; add them under `matrices`, or {remedy}")
    return False


def _from_roads(file: Value, profile: str, places: list[dict[str, Any]], options: Any) -> dict[str, Any]:
    """Whole metres and seconds, as VROOM has them. A leg without a road is forbidden."""
    from routerace.instances.routing.roads import on_roads  # HTTP is slow to import

    bare = [{key: place[key] for key in ("id", *Spot._fields)} for place in places]
    data = {
        "depots": bare[:1],
        "clients": bare[1:],
        "metric": "great-circle",
        "vehicle_types": [{"profile": profile}],
        "profiles": [{"name": profile}],
        "labels": {"units": {"distance": "m", "time": "s"}},
    }
    instance = RoutingInstance.parse(data, file.file)
    try:
        (found,) = on_roads(instance, options).profiles
    except InputError as error:
        raise RoutingError(error.cause, file.file) from None
    matrices = {key: round_lengths(getattr(found, key), "round") for key in ("distances", "durations")}
    return matrices | {"forbidden_legs": found.forbidden_legs}

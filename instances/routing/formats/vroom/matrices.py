"""The matrices of VROOM's input and, where it has none, those of a road server."""

from typing import Any

from routerace.instances.routing.formats.json_values import Value
from routerace.instances.routing.formats.vroom.values import Reader
from routerace.instances.routing.formats.vroom.vehicles import Vehicle

_MATRICES = ("durations", "distances", "costs")
SERVER = "name an OSRM server with `--option osrm=http://HOST:5000`"

Profiles = dict[str, dict[str, Any]]
"""The matrices of each profile, by the names that VROOM and `Profile` share."""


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
    if not getattr(options, "osrm", None):
        for vehicle in vehicles:
            matrices, remedy = profiles[vehicle.profile], f"add them under `matrices`, or {SERVER}"
            if "durations" not in matrices:
                raise file.error(f"has no `durations` for the profile {vehicle.profile!r}; {remedy}")
            if vehicle.costs["per_km"] and matrices.keys().isdisjoint(("distances", "costs")):
                raise file.error(f"has no `distances` for the `per_km` of vehicle {vehicle.tag.id}; {remedy}")
        return False
    lacking = [name for name, matrices in profiles.items() if "distances" not in matrices]
    for name in lacking:
        profiles[name] = _from_roads(file, name, places, options) | profiles[name]
    return bool(lacking)


def _from_roads(file: Value, profile: str, places: list[dict[str, Any]], options: Any) -> dict[str, Any]:
    """Whole metres and seconds, as VROOM has them. A leg without a road is forbidden."""
    raise file.error("OSRM")

"""VROOM's input, as an instance in which every client is optional."""

from collections import defaultdict
from typing import Any

from routerace.instances import limits
from routerace.instances.routing.formats.json_values import Value
from routerace.instances.routing.formats.vroom import routes
from routerace.instances.routing.formats.vroom.matrices import SERVER, Profiles, complete, read_matrices
from routerace.instances.routing.formats.vroom.tasks import Task, read_tasks
from routerace.instances.routing.formats.vroom.values import Reader, Spot
from routerace.instances.routing.formats.vroom.vehicles import HOUR, Vehicle, has_windows, read_vehicle
from routerace.instances.routing.labels import Labels
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.text import Source

_KEYS = ("vehicles", "jobs", "shipments", "matrices", "matrix", "options")
_OURS = ("problem", "depots", "clients", "visits", "vehicle_types")


def matches(source: Source) -> bool:
    keys = source.document.keys()
    return (keys.isdisjoint(_OURS) and not keys.isdisjoint(_KEYS[:-1])) or routes.is_output(source.document)


def read(source: Source, options: Any) -> RoutingInstance:
    file = Value(source.document, source.path)
    if routes.is_output(file.data):
        raise file.error("is VROOM's output, which is a solution; the instance is its input")
    if options.speed is not None:
        raise file.error("the option speed is not for VROOM's input: give the vehicles a `speed_factor`")
    listed = list(file["vehicles"].each(most=limits.VEHICLES))
    if not listed:
        raise file["vehicles"].error("is empty")
    reader = Reader(len(list(listed[0].get("capacity", []).each(most=100))), None)
    reader.expect_keys(file, "file", _KEYS)
    given = read_matrices(file, reader)
    sizes = [len(matrix) for matrices in given.values() for matrix in matrices.values()]
    reader.matrix_size = min(sizes, default=None)
    vehicles = [read_vehicle(position, value, reader) for position, value in enumerate(listed)]
    tasks, shipments = read_tasks(file, reader)
    routes.check_steps(listed, {(task.role, task.id) for task in tasks}, reader)

    if not source.path.is_file() and any(map(routes.task_steps, listed)):
        reader.remark(
            file, "file", "the `steps` of vehicles are a start only if they are read from a file, not a pipe"
        )

    profiles = {vehicle.profile: dict(given.get(vehicle.profile, {})) for vehicle in vehicles}
    depots = list(dict.fromkeys(spot for each in vehicles for spot in (each.start, each.end) if spot))
    if len(depots) > limits.VEHICLE_TYPES:
        raise file["vehicles"].error(
            f"start or end at over {limits.VEHICLE_TYPES:,} places, which is the limit"
        )
    places: list[dict[str, Any]] = [{"id": _depot_id(depots, spot)} | spot._asdict() for spot in depots]
    places += [task.fields for task in tasks]
    on_roads = complete(file, vehicles, profiles, places, options)
    untold = any("distances" not in matrices for matrices in profiles.values())
    timed = has_windows([*(task.fields for task in tasks), *(vehicle.fields for vehicle in vehicles)])
    kinds = [_kind(vehicle, depots, profiles, timed, reader) for vehicle in vehicles]
    if untold:
        _let_times_be_distances(profiles, kinds, vehicles, reader)
    fleet = _like_vehicles(file, vehicles, kinds, tasks)
    data = {
        "name": source.path.stem,
        "objective": "served",
        "depots": places[: len(depots)],
        "clients": [_client(task, [vehicles[like[0]].type for like in fleet]) for task in tasks],
        "vehicle_types": [kinds[like[0]] | _named([vehicles[at] for at in like]) for like in fleet],
        "shipments": shipments,
        "labels": Labels(
            names={task.fields["id"]: task.description for task in tasks if task.description},
            units={"time": "s"} if untold else {"time": "s", "distance": "m"},
            vehicles={index: tuple(vehicles[at].tag for at in like) for index, like in enumerate(fleet)},
            distances_are_times=untold,
            on_roads=on_roads,
        ),
    }
    points = [(place["x"], place["y"]) for place in places if place["x"] is not None]
    if points and all(abs(x) <= 180 and abs(y) <= 90 for x, y in points):
        data["metric"] = "great-circle"
    _add_matrices(data, profiles)
    return RoutingInstance.parse(data, source.path)


def _depot_id(depots: list[Spot], spot: Spot) -> str:
    return f"depot {depots.index(spot)}"


def _kind(
    vehicle: Vehicle, depots: list[Spot], profiles: Profiles, timed: bool, reader: Reader
) -> dict[str, Any]:
    """The fields of a vehicle's type."""
    has_leg_costs = "costs" in profiles[vehicle.profile]
    if has_leg_costs and vehicle.costs["per_hour"] != HOUR:
        raise vehicle.value["costs"].error("has its own `per_hour`, but its profile has a matrix of `costs`")
    if has_leg_costs and vehicle.costs["per_km"]:
        reader.remark(vehicle.value, "costs", "`per_km` is not used beside a matrix of `costs`, as in VROOM")
    start, end = vehicle.start, vehicle.end
    home = start or end
    assert home is not None
    ends = {"depot": _depot_id(depots, home), "open_start": start is None, "open_end": end is None}
    if end is not None and end != home:
        ends["end"] = _depot_id(depots, end)
    return vehicle.fields | vehicle.rates(timed, has_leg_costs) | ends | {"profile": vehicle.profile}


def _let_times_be_distances(
    profiles: Profiles, kinds: list[dict[str, Any]], vehicles: list[Vehicle], reader: Reader
) -> None:
    """An instance needs distances. The times stand in for them, and its labels say that none is known."""
    for matrices in profiles.values():
        matrices["distances"] = matrices.pop("durations")
    for kind, vehicle in zip(kinds, vehicles, strict=True):
        kind["distance_cost"] = kind.pop("driving_cost") / kind["speed"]
        if kind.pop("max_distance", None) is not None:
            message = f"`max_distance` does nothing without `distances`, as in VROOM; add them, or {SERVER}"
            reader.remark(vehicle.value, "vehicle", message)


def _like_vehicles(
    file: Value, vehicles: list[Vehicle], kinds: list[dict[str, Any]], tasks: list[Task]
) -> list[list[int]]:
    """The positions of the vehicles of each type. One that has `steps` stays alone, and so keeps them."""
    named = {name for task in tasks for times in task.per_type.values() for name in times}
    groups = defaultdict(list)
    for at, (vehicle, kind) in enumerate(zip(vehicles, kinds, strict=True)):
        alone = at if routes.task_steps(vehicle.value) else None
        groups[repr(kind), vehicle.type if vehicle.type in named else "", alone].append(at)
    if len(groups) > limits.VEHICLE_TYPES:
        raise file["vehicles"].error(
            f"over {limits.VEHICLE_TYPES:,} differ from each other, which is the limit"
        )
    return list(groups.values())


def _named(vehicles: list[Vehicle]) -> dict[str, Any]:
    ids = [str(vehicle.tag.id) for vehicle in vehicles]
    shown = ids if len(ids) <= 3 else [ids[0], "…", ids[-1]]
    return {"count": len(ids), "name": f"{'id' if len(ids) == 1 else 'ids'} {', '.join(shown)}"}


def _client(task: Task, types: list[str]) -> dict[str, Any]:
    by_type = {
        field: {index: times[name] for index, name in enumerate(types) if name in times}
        for field, times in task.per_type.items()
        if times
    }
    return task.fields | by_type


def _add_matrices(data: dict[str, Any], profiles: Profiles) -> None:
    """If there is one profile, and it has no costs, its matrices may be the instance's own."""
    first, *others = profiles.values()
    if not others and "costs" not in first:
        data |= first
        for kind in data["vehicle_types"]:
            del kind["profile"]
    else:
        data["profiles"] = [{"name": name} | matrices for name, matrices in profiles.items()]

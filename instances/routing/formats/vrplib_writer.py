"""Writing VRPLIB. What the format cannot state is left out, and the conversion then notices the loss."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from routerace.instances.model import round_lengths
from routerace.instances.routing.formats.vrplib import VEHICLE_FIELDS
from routerace.instances.routing.model import RoutingInstance, VehicleType

_WEIGHTS = {"round": "EUC_2D", "none": "EXACT_2D", "ceil": "CEIL_2D", "floor": "FLOOR_2D"}


def write(instance: RoutingInstance) -> str:
    return "\n".join(_lines(instance)) + "\n"


def _number(value: float) -> str:
    return str(int(value)) if float(value).is_integer() else repr(float(value))


def _section(name: str, rows: Iterable[tuple[Any, ...]]) -> Iterator[str]:
    yield f"{name}_SECTION"
    yield from ("\t".join(map(_number, (number, *row))) for number, row in enumerate(rows, 1))


def _lines(instance: RoutingInstance) -> Iterator[str]:
    places, matrix = instance.places, instance.distances
    windows = all(place.latest is not None for place in places)
    yield f"NAME : {' '.join(instance.name.split())}"
    if instance.vehicle_types[0].capacity is not None:
        yield f"TYPE : {'VRPTW' if windows else 'CVRP'}"
    yield f"DIMENSION : {len(places)}"
    yield f"EDGE_WEIGHT_TYPE : {_WEIGHTS.get(instance.rounding, 'EUC_2D') if matrix is None else 'EXPLICIT'}"
    if matrix is not None:
        yield "EDGE_WEIGHT_FORMAT : FULL_MATRIX"
    keys, vehicle_sections = _fleet(instance)
    yield from keys
    if matrix is not None:
        yield "EDGE_WEIGHT_SECTION"
        yield from (
            " ".join(map(_number, row)) for row in round_lengths(np.asarray(matrix), instance.rounding)
        )
    if all(place.x is not None for place in places):
        yield from _section("NODE_COORD", ((place.x, place.y) for place in places))
    for name, field in (
        ("DEMAND", "demand"),
        ("SERVICE_TIME", "service"),
        ("RELEASE_TIME", "release"),
        ("PRIZE", "prize"),
    ):
        values = [(getattr(place, field, 0),) for place in places]
        if field == "demand" or any(value for (value,) in values):
            yield from _section(name, values)
    if windows:
        yield from _section("TIME_WINDOW", ((place.earliest, place.latest) for place in places))
    yield from vehicle_sections
    yield from ("DEPOT_SECTION", *(str(number + 1) for number in range(len(instance.depots))), "-1", "EOF")


def _fleet(instance: RoutingInstance) -> tuple[list[str], list[str]]:
    """The keys for what all vehicles share, and the sections for the rest."""
    kinds = instance.vehicle_types
    # A type with no limit is listed as one vehicle a client, which no plan can exceed.
    counts = [instance.size if kind.count is None else min(kind.count, instance.size) for kind in kinds]
    vehicles = [index for index, count in enumerate(counts) for _ in range(count)]
    keys: list[str] = []
    sections: list[str] = []
    for key, field in VEHICLE_FIELDS.items():
        values = [_field(instance, kind, field) for kind in kinds]
        if None in values or all(value == _field(instance, VehicleType(), field) for value in values):
            continue
        if len(set(values)) == 1 and field != "depot":
            keys.append(f"{key} : {_number(values[0])}")
        else:
            sections += _section(key, ((values[index],) for index in vehicles))
    if any(kind.max_trips != 1 for kind in kinds):
        homes = [(instance.depots_of(kind)[0] + 1,) * (kind.max_trips != 1) for kind in kinds]
        sections += _section("VEHICLES_RELOAD_DEPOT", (homes[index] for index in vehicles))
    if any(client.vehicle_types is not None for client in instance.clients):
        numbered = list(enumerate(instance.clients, len(instance.depots) + 1))
        allowed = [
            tuple(n for n, c in numbered if c.vehicle_types is None or index in c.vehicle_types)
            for index in range(len(kinds))
        ]
        sections += _section("VEHICLES_ALLOWED_CLIENTS", (allowed[index] for index in vehicles))
    if sections or any(kind.count is not None for kind in kinds):
        keys.append(f"VEHICLES : {len(vehicles)}")
    return keys, sections


def _field(instance: RoutingInstance, kind: VehicleType, field: str) -> Any:
    if field == "reloads":
        return None if kind.max_trips is None else kind.max_trips - 1
    if field == "depot":
        return None if kind.depot is None else instance.index[kind.depot] + 1
    return getattr(kind, field)


def essence(instance: RoutingInstance) -> dict[str, Any]:
    """What decides which plans are feasible and what they cost. VRPLIB numbers places anew, from 1."""
    data = instance.model_dump(mode="json", exclude={"name", "rounding", "clock", "distances", "durations"})
    for place in (*data["depots"], *data["clients"]):
        del place["id"]
    for kind, given in zip(data["vehicle_types"], instance.vehicle_types, strict=True):
        count = instance.size if given.count is None else min(given.count, instance.size)
        kind |= {"name": "", "count": count, "depot": instance.depots_of(given)}
    for client in data["clients"]:
        allowed = client["vehicle_types"]
        client["vehicle_types"] = sorted(
            set(range(len(instance.vehicle_types)) if allowed is None else allowed)
        )
    if instance.distances is not None:
        lengths = round_lengths(instance.distances, instance.rounding) * (1 - np.eye(len(instance.places)))
        data["distances"] = hash(lengths.tobytes())
    return data | {"durations": instance.durations is not None}

"""Writing VRPLIB. What the format cannot state is left out, and the conversion then notices the loss.

The file must mean the same to the standard readers, which differ:

- `vrplib`, and PyVRP through it, leave EUC_2D for their caller to round, take EXACT_2D for a thousand times
  the distance, and end at the first line that holds "EOF". PyVRP knows VEHICLES_MAX_DURATION, but not DISTANCE.
- HGS-CVRP skips three lines, refuses any later key but DIMENSION, EDGE_WEIGHT_TYPE, CAPACITY, DISTANCE and
  SERVICE_TIME, and wants the sections of coordinates, demands and depot, in that order and no others.
"""

import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from routerace.instances import limits
from routerace.instances.errors import InputError
from routerace.instances.routing import features
from routerace.instances.routing.distances import distance_bands
from routerace.instances.routing.formats.vrplib_fleet import VEHICLE_FIELDS
from routerace.instances.routing.loads import amounts, ceilings
from routerace.instances.routing.model import RoutingInstance, VehicleType

STATED = features.CLASSIC | features.named(
    *("load dimensions", "pickups", "backhauls", "forbidden legs", "shipments", "groups", "open routes"),
    *("locations", "distance limit", "reload depots"),
)
"""The features of which the format can state at least a part. Reading the file back tells whether it did."""

_NO_WINDOW = limits.MAGNITUDE
_HGS_SECTIONS = ["NODE_COORD", "DEMAND"]
_HIDDEN_FROM_HGS = ("VEHICLES", "VEHICLES_MAX_DURATION")


def write(instance: RoutingInstance) -> str:
    if reason := features.unsupported(instance, STATED):
        raise InputError(f"VRPLIB cannot state this instance ({reason}); use .json")
    weights = _weight_type(instance)
    fleet_keys, fleet_sections = _fleet(instance)
    keys = _keys(instance, weights) | fleet_keys
    sections = _place_sections(instance) | fleet_sections
    if weights == "EXPLICIT":
        sections = {"EDGE_WEIGHT": _matrix(instance)} | sections
    elif _is_for_hgs(instance, fleet_keys, sections):
        sections.pop("SERVICE_TIME", None)
        keys = _keys_for_hgs(instance, keys)
    sections["DEPOT"] = [*(str(number + 1) for number in range(len(instance.depots))), "-1"]
    lines = [f"{key} : {value}" for key, value in keys.items()]
    for name, rows in sections.items():
        lines += [f"{name}_SECTION", *rows]
    return "\n".join([*lines, "EOF", ""])


def cautions(instance: RoutingInstance) -> list[str]:
    """What someone must know who gives the file to another program."""
    notes = _cautions_on_distances(instance)
    if _problem_type(instance) == "OVRP":
        notes.append("only TYPE says that routes are open: LKH heeds that, but PyVRP and HGS-CVRP do not")
    if instance.labels.distances_are_times:
        notes.append("the matrix holds travel times, which other programs will call distances")
    return notes


def _cautions_on_distances(instance: RoutingInstance) -> list[str]:
    weights = _weight_type(instance)
    if weights == "EUC_2D" and instance.rounding == "none":
        return [
            "VRPLIB states rounding=none only in a comment: tell other programs not to round the distances"
        ]
    if weights == "EXPLICIT" and instance.distances is None:
        return [f"{instance.metric} distances with rounding={instance.rounding} are written out as a matrix"]
    return []


def _weight_type(instance: RoutingInstance) -> str:
    if instance.distances is not None or instance.metric != "euclidean":
        return "EXPLICIT"
    if instance.rounding in ("round", "none"):
        return "EUC_2D"
    # With fractions, the arithmetic of `vrplib` can land on the wrong side of a whole length.
    whole = all(value is not None and value % 1 == 0 for p in instance.places for value in (p.x, p.y))
    return (
        f"{instance.rounding.upper()}_2D" if whole and instance.rounding in ("ceil", "floor") else "EXPLICIT"
    )


def _number(value: float) -> str:
    return str(int(value)) if float(value).is_integer() else repr(float(value))


def _numbered(rows: Iterable[Iterable[Any]]) -> list[str]:
    return ["\t".join(map(_number, (number, *row))) for number, row in enumerate(rows, 1)]


def _has_windows(instance: RoutingInstance) -> bool:
    return all(place.latest is not None for place in instance.places)


def _problem_type(instance: RoutingInstance) -> str | None:
    if any(kind.open_end for kind in instance.vehicle_types):
        return "OVRP"
    if any(client.backhaul for client in instance.clients):
        return "VRPB"
    if instance.vehicle_types[0].capacity is None:
        return None
    if instance.shipments:
        return "PDPTW"
    if any(client.pickup for client in instance.clients):
        return "VRPSPD"
    return "VRPTW" if _has_windows(instance) else "GVRP" if instance.groups else "CVRP"


def _keys(instance: RoutingInstance, weights: str) -> dict[str, str]:
    name = re.sub("EOF|_SECTION", lambda word: word[0].lower(), " ".join(instance.name.split()))
    source = "matrix" if instance.distances is not None else instance.metric
    keys = {"NAME": name, "COMMENT": f"distances={source} rounding={instance.rounding}"}
    if kind := _problem_type(instance):
        keys["TYPE"] = kind
    keys |= {"DIMENSION": str(len(instance.places)), "EDGE_WEIGHT_TYPE": weights}
    return keys | ({"EDGE_WEIGHT_FORMAT": "FULL_MATRIX"} if weights == "EXPLICIT" else {})


def _is_for_hgs(instance: RoutingInstance, fleet_keys: dict[str, str], sections: dict[str, Any]) -> bool:
    """Whether it is a problem of capacity, with at most a fleet size, a duration and one service time."""
    return (
        len(instance.depots) == 1
        and _problem_type(instance) == "CVRP"
        and fleet_keys.keys() - _HIDDEN_FROM_HGS == {"CAPACITY"}
        and [name for name in sections if name != "SERVICE_TIME"] == _HGS_SECTIONS
        and len({client.service for client in instance.clients}) == 1
    )


def _keys_for_hgs(instance: RoutingInstance, keys: dict[str, str]) -> dict[str, str]:
    """Keys that PyVRP needs and HGS-CVRP refuses go into the three lines that it skips."""
    keys = dict(keys)
    if keys.get("VEHICLES") == str(instance.size):
        del keys["VEHICLES"]
    if instance.vehicle_types[0].max_duration:
        keys["DISTANCE"] = keys["VEHICLES_MAX_DURATION"]
    if service := instance.clients[0].service:
        keys["SERVICE_TIME"] = _number(service)
    hidden = [key for key in _HIDDEN_FROM_HGS if key in keys]
    dispensable = ["TYPE", "NAME"] if instance.rounding == "none" else ["COMMENT", "TYPE"]
    for key in dispensable[: len(hidden)]:
        del keys[key]
    return {key: keys[key] for key in ("NAME", "COMMENT", "TYPE", *hidden) if key in keys} | keys


def _matrix(instance: RoutingInstance) -> Iterator[str]:
    if len(instance.places) > limits.MATRIX_NODES:
        raise InputError(
            f"VRPLIB needs a matrix for {instance.metric} distances with rounding={instance.rounding}, "
            f"which is limited to {limits.MATRIX_NODES:,} places; use .json"
        )
    for _, rows in distance_bands(instance):
        # Rounded distances have few values, and each is spelt once.
        values, positions = np.unique(rows, return_inverse=True)
        words = np.array([_number(value) for value in values.tolist()], dtype=object)
        yield from map(" ".join, words[positions.reshape(rows.shape)].tolist())


def _place_sections(instance: RoutingInstance) -> dict[str, Iterable[str]]:
    places = instance.places
    sections: dict[str, Iterable[str]] = {}
    if all(place.x is not None for place in places):
        sections["NODE_COORD"] = _numbered((place.x, place.y) for place in places)
    dimensions = instance.dimensions
    for name, field in {"DEMAND": "demand", "BACKHAUL": "pickup"}.items():
        loads = [amounts(getattr(place, field, 0), dimensions) for place in places]
        if field == "demand" or any(map(any, loads)):
            sections[name] = _numbered(loads)
    for name, field in {"SERVICE_TIME": "service", "RELEASE_TIME": "release", "PRIZE": "prize"}.items():
        if any(values := [getattr(place, field, 0) for place in places]):
            sections[name] = _numbered((value,) for value in values)
    if _has_windows(instance):
        sections["TIME_WINDOW"] = _numbered((place.earliest, place.latest) for place in places)
    if instance.groups:
        members = [[instance.index[name] + 1 for name in group.clients] for group in instance.groups]
        sections["MUTUALLY_EXCLUSIVE_GROUP"] = _numbered(members)
    if instance.shipments:
        replaced = ("DEMAND", "SERVICE_TIME", "TIME_WINDOW")
        sections = {name: rows for name, rows in sections.items() if name not in replaced}
        sections["PICKUP_AND_DELIVERY"] = _numbered(_shipment_rows(instance))
    return sections


def _shipment_rows(instance: RoutingInstance) -> Iterator[tuple[float, ...]]:
    if 2 * len(instance.shipments) < instance.size or len(instance.dimensions) > 1:
        raise InputError(
            "VRPLIB can state shipments only with one load dimension and no other clients; use .json"
        )
    halves = {}
    for shipment in instance.shipments:
        (amount,) = amounts(shipment.amount, instance.dimensions)
        halves[shipment.pickup] = (amount, 0, instance.index[shipment.delivery] + 1)
        halves[shipment.delivery] = (-amount, instance.index[shipment.pickup] + 1, 0)
    for place in instance.places:
        change, *partners = halves.get(place.id, (0, 0, 0))
        latest = _NO_WINDOW if place.latest is None else place.latest
        yield change, place.earliest, latest, getattr(place, "service", 0), *partners


def _fleet(instance: RoutingInstance) -> tuple[dict[str, str], dict[str, Iterable[str]]]:
    """The keys for what all vehicles share, and the sections for the rest."""
    kinds = instance.vehicle_types
    # A type with no limit is listed as one vehicle a client, which no plan can exceed.
    counts = [instance.size if kind.count is None else min(kind.count, instance.size) for kind in kinds]
    vehicles = [index for index, count in enumerate(counts) for _ in range(count)]
    keys: dict[str, str] = {}
    sections: dict[str, Iterable[str]] = {}
    for key, field in VEHICLE_FIELDS.items():
        values = [_field(instance, kind, field) for kind in kinds]
        if None in values or all(value == _field(instance, VehicleType(), field) for value in values):
            continue
        if len(set(values)) == 1 and len(values[0]) == 1 and field != "depot":
            keys[key] = _number(values[0][0])
        else:
            sections[key] = _numbered(values[index] for index in vehicles)
    if any(kind.max_trips != 1 for kind in kinds):
        reloads = [[at + 1 for at in _reload_depots(instance, kind)] for kind in kinds]
        sections["VEHICLES_RELOAD_DEPOT"] = _numbered(reloads[index] for index in vehicles)
    if any(client.vehicle_types is not None for client in instance.clients):
        numbered = list(enumerate(instance.clients, len(instance.depots) + 1))
        allowed = [
            tuple(n for n, c in numbered if c.vehicle_types is None or index in c.vehicle_types)
            for index in range(len(kinds))
        ]
        sections["VEHICLES_ALLOWED_CLIENTS"] = _numbered(allowed[index] for index in vehicles)
    if sections or any(kind.count is not None for kind in kinds):
        keys["VEHICLES"] = str(len(vehicles))
    return keys, sections


def _field(instance: RoutingInstance, kind: VehicleType, field: str) -> Any:
    """The numbers that state it, or None."""
    if field == "reloads":
        return None if kind.max_trips is None else (kind.max_trips - 1,)
    if (value := getattr(kind, field)) is None:
        return None
    if field == "capacity":
        return _capacity(instance, kind)
    return (instance.index[value] + 1 if field == "depot" else value,)


def _capacity(instance: RoutingInstance, kind: VehicleType) -> tuple[float, ...] | None:
    most = ceilings(kind.capacity, instance.dimensions)
    return None if math.inf in most else most


def _reload_depots(instance: RoutingInstance, kind: VehicleType) -> list[int]:
    """As positions in `places`."""
    if kind.max_trips == 1:
        return []
    if kind.reload_depots is None:
        return instance.depots_of(kind)[:1]
    return sorted({instance.index[name] for name in kind.reload_depots})


def essence(instance: RoutingInstance) -> dict[str, Any]:
    """What decides which plans are feasible and what they cost. VRPLIB numbers places and dimensions anew."""
    data = instance.model_dump(mode="json", exclude={"name", "rounding", "clock", "distances", "durations"})
    index, dimensions = instance.index, instance.dimensions
    for place in (*data["depots"], *data["clients"]):
        del place["id"], place["location"]
    for kind, given in zip(data["vehicle_types"], instance.vehicle_types, strict=True):
        homes = instance.depots_of(given)
        is_at_home = given.reload_depots is None and len(homes) > 1
        kind |= {
            "name": "",
            "count": instance.size if given.count is None else min(given.count, instance.size),
            "depot": homes,
            "capacity": ceilings(given.capacity, dimensions),
            "initial_load": amounts(given.initial_load, dimensions),
            "reload_depots": None if is_at_home else _reload_depots(instance, given),
        }
    for client in data["clients"]:
        allowed = client["vehicle_types"]
        client["vehicle_types"] = sorted(
            set(range(len(instance.vehicle_types)) if allowed is None else allowed)
        )
        client |= {name: amounts(client[name], dimensions) for name in ("demand", "pickup")}
    data["forbidden_legs"] = {(index[one], index[other]) for one, other in instance.forbidden_legs}
    data["groups"] = [({index[name] for name in each.clients}, each.optional) for each in instance.groups]
    data["shipments"] = {
        (index[each.pickup], index[each.delivery], amounts(each.amount, dimensions), each.max_ride)
        for each in instance.shipments
    }
    if instance.distances is not None:
        data |= {"distances": [hash(rows.tobytes()) for _, rows in distance_bands(instance)], "metric": None}
    return data | {"durations": instance.durations is not None}

"""The vehicles of a VRPLIB file: keys for the whole fleet, and PyVRP's sections with a row for each vehicle."""

from itertools import groupby
from typing import Any

from routerace.instances import limits
from routerace.instances.routing.formats import vrplib_requests as requests
from routerace.instances.routing.formats.vrplib_document import Document
from routerace.instances.routing.model import VehicleType
from routerace.instances.text import Row

# Each of these is a key for the whole fleet or, with _SECTION, a row for each vehicle.
VEHICLE_FIELDS = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
    "VEHICLES_UNIT_DURATION_COST": "time_cost",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_MAX_RELOADS": "reloads",
    "VEHICLES_DEPOT": "depot",
}
VEHICLE_LISTS = {"VEHICLES_ALLOWED_CLIENTS_SECTION": "clients", "VEHICLES_RELOAD_DEPOT_SECTION": "reload_at"}
_LKH_NO_LIMIT = 999_999


def read_fleet(
    document: Document, depots: list[int], nodes: dict[int, Any]
) -> tuple[list[VehicleType], dict[int, tuple[int, ...]]]:
    """Runs of like vehicles become types. Also returns the types open to each client that bars any."""
    count = None
    if "VEHICLES" in document.keys:
        count = document.keys["VEHICLES"].integer(0, "VEHICLES", least=1, most=limits.VEHICLES)
    shared: dict[str, Any] = {
        field: document.amount(key) for key, field in VEHICLE_FIELDS.items() if key in document.keys
    }
    if "capacity" in shared and document.dimensions > 1 and "CAPACITY_SECTION" not in document.sections:
        raise document.keys["CAPACITY"].error(
            f"loads have {document.dimensions} columns, so the vehicles need a CAPACITY_SECTION with as many"
        )
    if document.kind in requests.OPEN:
        shared["open_end"] = True
    limit = document.amount("DISTANCE")  # by the custom of CVRPLIB it limits travel plus service
    if limit and not (limit == _LKH_NO_LIMIT and requests.PAIRS in document.sections):
        shared["max_duration"] = min(limit, shared.get("max_duration", limit))
    columns = {f"{key}_SECTION": field for key, field in VEHICLE_FIELDS.items()} | VEHICLE_LISTS
    sections = [section for name, section in document.sections.items() if name in columns]
    if not sections:
        return [_vehicle_type(document, shared, count, depots)], {}

    vehicles: dict[int, dict[str, Any]] = {}
    for section in sections:
        width = 1 + document.dimensions if section.name == "CAPACITY_SECTION" else 2
        rows = section.by_id(
            count or len(sections[0].rows) or 1, "vehicle", None if section.name in VEHICLE_LISTS else width
        )
        vehicles = vehicles or {number: dict(shared) for number in sorted(rows)}
        for number, row in rows.items():
            if number not in vehicles:
                raise row.error(f"vehicle {number} is in {section.name}, but not in the other sections")
            vehicles[number][columns[section.name]] = _entry(document, section.name, row, nodes)
    runs = [(fields, len(list(run))) for fields, run in groupby(vehicles.values())]
    if len(runs) > limits.VEHICLE_TYPES:
        raise sections[0].heading.error(f"the fleet has over {limits.VEHICLE_TYPES} vehicle types")
    allowed = {}
    if "clients" in runs[0][0]:
        open_to = {n: tuple(i for i, (fields, _) in enumerate(runs) if n in fields["clients"]) for n in nodes}
        allowed = {node: types for node, types in open_to.items() if len(types) < len(runs)}
    return [_vehicle_type(document, fields, size, depots) for fields, size in runs], allowed


def _entry(document: Document, section: str, row: Row, nodes: dict[int, Any]) -> Any:
    """What a row of a section says of its vehicle."""
    if section == "CAPACITY_SECTION":
        return document.load(row, section)
    values = [row.number(index, section, least=0) for index in range(1, len(row))]
    if section not in VEHICLE_LISTS:
        return values[0]
    if strangers := set(values) - nodes.keys():
        raise row.error(f"{min(strangers):g} is not a node")
    return frozenset(map(int, values))


def _vehicle_type(
    document: Document, given: dict[str, Any], count: int | None, depots: list[int]
) -> VehicleType:
    fields = {name: value for name, value in given.items() if name in VehicleType.model_fields}
    homes = [fields["depot"]] if "depot" in fields else depots
    if len(depots) == 1 and homes == depots:
        fields.pop("depot", None)
    if given.get("reload_at") and given["reload_at"] != set(homes[:1] if len(homes) == 1 else ()):
        if strangers := given["reload_at"] - set(depots):
            heading = document.sections["VEHICLES_RELOAD_DEPOT_SECTION"].heading
            raise heading.error(f"a vehicle reloads at node {min(strangers)}, which is no depot")
        fields["reload_depots"] = sorted(given["reload_at"])
    if given.get("reload_at"):
        fields["max_trips"] = given["reloads"] + 1 if "reloads" in given else None
    return VehicleType.parse(fields | {"count": count}, document.source.path)

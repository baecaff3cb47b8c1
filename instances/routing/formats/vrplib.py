"""Reading VRPLIB: the files of CVRPLIB and TSPLIB, with the per-vehicle sections of PyVRP's collection."""

import re
import warnings
from itertools import groupby
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from routerace.instances import limits
from routerace.instances.errors import InputError, closest, unknown
from routerace.instances.model import Rounding
from routerace.instances.routing.distances import distance_bands
from routerace.instances.routing.formats.vrplib_document import Document
from routerace.instances.routing.model import Client, Depot, RoutingInstance, VehicleType
from routerace.instances.text import Row, Source

_ROUNDING = {
    "EUC_2D": "round",
    "EXACT_2D": "none",
    "FLOAT_2D": "none",
    "CEIL_2D": "ceil",
    "FLOOR_2D": "floor",
}
_TABULATED = ("EXPLICIT", "GEO", "ATT", "MAN_2D", "MAX_2D")
_NODE_SECTIONS = {
    "NODE_COORD_SECTION": ("x", "y"),
    "DEMAND_SECTION": ("demand",),
    "SERVICE_TIME_SECTION": ("service",),
    "TIME_WINDOW_SECTION": ("earliest", "latest"),
    "RELEASE_TIME_SECTION": ("release",),
    "PRIZE_SECTION": ("prize",),
}
# Each of these is a key for the whole fleet or, with _SECTION, a row for each vehicle.
VEHICLE_FIELDS = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
    "VEHICLES_UNIT_DURATION_COST": "time_cost",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_MAX_RELOADS": "reloads",
    "VEHICLES_DEPOT": "depot",
}
_VEHICLE_LISTS = {"VEHICLES_ALLOWED_CLIENTS_SECTION": "clients", "VEHICLES_RELOAD_DEPOT_SECTION": "reload_at"}
_SECTIONS = {
    *_NODE_SECTIONS,
    *_VEHICLE_LISTS,
    *(f"{key}_SECTION" for key in VEHICLE_FIELDS),
    *("DEPOT_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION"),
}
_KEYS = {
    *VEHICLE_FIELDS,
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "VEHICLES", "DISTANCE", "SERVICE_TIME", "EDGE_WEIGHT_TYPE"),
    *("EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
}
_OUR_COMMENT = re.compile(
    rf"distances=(euclidean|great-circle|matrix) rounding=({'|'.join(get_args(Rounding))})"
)
_OTHER_PROBLEMS = re.compile(r"OVRP.*|.*PD.*|.*VRPB.*|SDVRP|C?CARP|SOP|HCP|TOUR|GVRP|EVRP|CTSP|MTSP|TSPTW")


def matches(source: Source) -> bool:
    marks = r"^[ \t]*(DIMENSION\s*[:=]|NODE_COORD_SECTION|EDGE_WEIGHT_(TYPE|SECTION)|DEMAND_SECTION)"
    return (
        source.is_text and re.search(marks, source.head(1_000_000), re.IGNORECASE | re.MULTILINE) is not None
    )


def read(source: Source, options: Any) -> RoutingInstance:
    document = Document(source)
    _refuse_what_would_be_lost(document)
    if "DIMENSION" not in document.keys:
        raise source.error("DIMENSION is missing")
    size = document.keys["DIMENSION"].integer(0, "DIMENSION", least=1, most=limits.NODES)
    weights = document.word(
        "EDGE_WEIGHT_TYPE", "EXPLICIT" if "EDGE_WEIGHT_SECTION" in document.sections else "EUC_2D"
    )
    weights = weights.upper()
    if weights not in (*_ROUNDING, *_TABULATED):
        raise document.keys["EDGE_WEIGHT_TYPE"].error(
            unknown("EDGE_WEIGHT_TYPE", weights, [*_ROUNDING, *_TABULATED])
        )
    if weights in _TABULATED:
        document.keys["DIMENSION"].integer(0, f"DIMENSION of a {weights} file", most=limits.MATRIX_NODES)
    if weights != "EXPLICIT" and "NODE_COORD_SECTION" not in document.sections:
        raise source.error("NODE_COORD_SECTION is missing; is the file cut off?")

    nodes, rows = _nodes(document, size)
    depot_ids = _depot_ids(document, nodes)
    vehicle_types, allowed = _fleet(document, depot_ids, nodes)
    client_ids = [node for node in nodes if node not in depot_ids]
    shared: dict[str, Any] = {"service": document.amount("SERVICE_TIME") or 0.0}
    clients = [
        Client.parse(
            shared | nodes[node] | {"vehicle_types": allowed.get(node)}, source.path, rows[node].line
        )
        for node in client_ids
    ]
    data: dict[str, Any] = {
        "name": document.word("NAME") or source.path.stem,
        "rounding": _ROUNDING.get(weights, "none"),
        "depots": [_depot(nodes[node], rows[node]) for node in depot_ids],
        "clients": clients,
        "vehicle_types": vehicle_types,
    }
    if document.word("TYPE").upper() in ("TSP", "ATSP"):
        data["vehicle_types"] = [kind.model_copy(update={"count": kind.count or 1}) for kind in vehicle_types]
    if weights in _TABULATED:
        position = {node: index for index, node in enumerate(nodes)}
        order = [position[node] for node in (*depot_ids, *client_ids)]
        data["distances"] = _in_order(
            document.matrix(size) if weights == "EXPLICIT" else _tsplib_lengths(weights, nodes), order
        )
    # Our own files say in their comment what VRPLIB cannot: the rounding, and where a matrix comes from.
    if weights in ("EUC_2D", "EXPLICIT") and (stated := _OUR_COMMENT.fullmatch(document.word("COMMENT"))):
        data["rounding"] = stated[2]
        if weights == "EXPLICIT" and stated[1] != "matrix":
            return _by_coordinates(data, stated[1]) or RoutingInstance.parse(data, source.path)
    return RoutingInstance.parse(data, source.path)


def _in_order(matrix: NDArray[np.float64], order: list[int]) -> NDArray[np.float64]:
    return matrix if order == sorted(order) else matrix[np.ix_(order, order)]


def _by_coordinates(data: dict[str, Any], metric: str) -> RoutingInstance | None:
    """The instance without its matrix, unless that was edited: then it counts, as it does for other readers."""
    try:
        instance = RoutingInstance.parse(data | {"distances": None, "metric": metric})
    except InputError:
        return None
    same = (
        np.allclose(rows, data["distances"][band], rtol=1e-12, atol=0)
        for band, rows in distance_bands(instance)
    )
    return instance if all(same) else None


def _refuse_what_would_be_lost(document: Document) -> None:
    for name, section in document.sections.items():
        if name not in _SECTIONS:
            hint = f"; did you mean {match}?" if (match := closest(name, _SECTIONS, 0.88)) else ""
            raise section.heading.error(f"{name} is not supported, and may change the problem{hint}")
    if _OTHER_PROBLEMS.fullmatch(kind := document.word("TYPE").upper()) and not (
        kind == "SDVRP" and "VEHICLES_ALLOWED_CLIENTS_SECTION" in document.sections
    ):
        raise document.keys["TYPE"].error(f"problems of TYPE {kind} are not supported")
    for name, row in document.keys.items():
        if name in _KEYS:
            continue
        if match := closest(name, _KEYS - document.keys.keys(), 0.8):
            raise row.error(f"unknown key {name}; did you mean {match}?")
        if name.startswith("VEHICLES_") or name == "SCALE":
            raise row.error(f"{name} is not supported, and would change the problem")
        if row.words[0] and row.numeric:
            warnings.warn(f"{row.file}, line {row.line}: the key {name} is not used", stacklevel=1)
    has_capacity = "CAPACITY" in document.keys or "CAPACITY_SECTION" in document.sections
    if has_capacity and "DEMAND_SECTION" not in document.sections:
        raise document.source.error("has a CAPACITY but no DEMAND_SECTION; is the file cut off?")
    if "DEMAND_SECTION" in document.sections and not has_capacity and "VRP" in kind:
        raise document.sections["DEMAND_SECTION"].heading.error("there are demands, but CAPACITY is missing")
    if "TW" in kind and "TIME_WINDOW_SECTION" not in document.sections:
        raise document.keys["TYPE"].error(f"TYPE is {kind}, but TIME_WINDOW_SECTION is missing")


def _nodes(document: Document, size: int) -> tuple[dict[int, dict[str, Any]], dict[int, Row]]:
    """The fields of each node, in the order of the ids, and the row to blame for each."""
    nodes: dict[int, dict[str, Any]] = {}
    blame: dict[int, Row] = {}
    for name, fields in _NODE_SECTIONS.items():
        if name not in document.sections:
            continue
        rows = document.sections[name].by_id(size, "node", 1 + len(fields))
        nodes = nodes or {node: {"id": node} for node in sorted(rows)}
        for node, row in rows.items():
            if node not in nodes:
                raise row.error(f"node {node} is in {name}, but not in the other sections")
            least = -limits.MAGNITUDE if name == "NODE_COORD_SECTION" else 0
            nodes[node] |= {field: row.number(1 + at, field, least) for at, field in enumerate(fields)}
            if name == "TIME_WINDOW_SECTION" or "latest" not in nodes[node]:
                blame[node] = row
    if not nodes:
        nodes = {node: {"id": node} for node in range(1, size + 1)}
        blame = dict.fromkeys(nodes, document.keys["DIMENSION"])
    return nodes, blame


def _depot_ids(document: Document, nodes: dict[int, Any]) -> list[int]:
    section = document.sections.get("DEPOT_SECTION")
    if section is None:
        return [min(nodes)]
    found = []
    for row in section.rows:
        for index in range(len(row)):
            if (node := row.integer(index, "a depot id", least=-1)) == -1:
                continue
            if node not in nodes or node in found:
                raise row.error(f"depot {node} " + ("stands twice" if node in found else "is not a node"))
            found.append(node)
    if not found:
        raise section.heading.error("DEPOT_SECTION names no depot; is the file cut off?")
    return found


def _depot(fields: dict[str, Any], row: Row) -> Depot:
    for name in fields.keys() - Depot.model_fields.keys():
        if fields[name]:
            raise row.error(f"depot {fields['id']} has a {name} of {fields[name]:g}, which is not supported")
    return Depot.parse({k: v for k, v in fields.items() if k in Depot.model_fields}, row.file, row.line)


def _fleet(
    document: Document, depots: list[int], nodes: dict[int, Any]
) -> tuple[list[VehicleType], dict[int, tuple[int, ...]]]:
    """Runs of like vehicles become types. Also returns the types open to each client that bars any."""
    count = None
    if "VEHICLES" in document.keys:
        count = document.keys["VEHICLES"].integer(0, "VEHICLES", least=1, most=limits.VEHICLES)
    shared = {field: document.amount(key) for key, field in VEHICLE_FIELDS.items() if key in document.keys}
    if "DISTANCE" in document.keys:  # by the custom of CVRPLIB it limits travel plus service
        shared["max_duration"] = document.amount("DISTANCE") or None
    columns = {f"{key}_SECTION": field for key, field in VEHICLE_FIELDS.items()} | _VEHICLE_LISTS
    sections = [section for name, section in document.sections.items() if name in columns]
    if not sections:
        return [_vehicle_type(document, shared, count, depots)], {}

    vehicles: dict[int, dict[str, Any]] = {}
    for section in sections:
        listed = section.name in _VEHICLE_LISTS
        rows = section.by_id(count or len(sections[0].rows) or 1, "vehicle", None if listed else 2)
        vehicles = vehicles or {number: dict(shared) for number in sorted(rows)}
        for number, row in rows.items():
            if number not in vehicles:
                raise row.error(f"vehicle {number} is in {section.name}, but not in the other sections")
            values = [row.number(index, section.name, least=0) for index in range(1, len(row))]
            if listed and (strangers := set(values) - nodes.keys()):
                raise row.error(f"{min(strangers):g} is not a node")
            vehicles[number][columns[section.name]] = frozenset(values) if listed else values[0]
    runs = [(fields, len(list(run))) for fields, run in groupby(vehicles.values())]
    if len(runs) > limits.VEHICLE_TYPES:
        raise sections[0].heading.error(f"the fleet has over {limits.VEHICLE_TYPES} vehicle types")
    allowed = {}
    if "clients" in runs[0][0]:
        open_to = {n: tuple(i for i, (fields, _) in enumerate(runs) if n in fields["clients"]) for n in nodes}
        allowed = {node: types for node, types in open_to.items() if len(types) < len(runs)}
    return [_vehicle_type(document, fields, size, depots) for fields, size in runs], allowed


def _vehicle_type(
    document: Document, given: dict[str, Any], count: int | None, depots: list[int]
) -> VehicleType:
    fields = {name: value for name, value in given.items() if name in VehicleType.model_fields}
    homes = [fields["depot"]] if "depot" in fields else depots
    if len(depots) == 1 and homes == depots:
        fields.pop("depot", None)
    if given.get("reload_at") and given["reload_at"] != set(homes[:1] if len(homes) == 1 else ()):
        heading = document.sections["VEHICLES_RELOAD_DEPOT_SECTION"].heading
        raise heading.error("VEHICLES_RELOAD_DEPOT_SECTION: reloading away from home is not supported")
    if given.get("reload_at"):
        fields["max_trips"] = given["reloads"] + 1 if "reloads" in given else None
    return VehicleType.parse(fields | {"count": count}, document.source.path)


def _tsplib_lengths(weights: str, nodes: dict[int, dict[str, Any]]) -> NDArray[np.float64]:
    """The distance functions of TSPLIB (Reinelt 1991), with its own value of pi and radius of the earth."""
    x, y = np.array([(node["x"], node["y"]) for node in nodes.values()]).T
    if weights == "GEO":
        x, y = (3.141592 * (np.trunc(v) + 5 * (v - np.trunc(v)) / 3) / 180 for v in (x, y))
    matrix = np.empty((len(x), len(x)))
    for row in range(len(x)):
        dx, dy = abs(x[row] - x), abs(y[row] - y)
        if weights == "GEO":
            cosine = ((1 + np.cos(dy)) * np.cos(dx) - (1 - np.cos(dy)) * np.cos(x[row] + x)) / 2
            matrix[row] = np.floor(6378.388 * np.arccos(cosine.clip(-1, 1)) + 1)
        elif weights == "ATT":
            matrix[row] = np.ceil(np.sqrt((dx**2 + dy**2) / 10))
        else:
            matrix[row] = np.floor((dx + dy if weights == "MAN_2D" else np.maximum(dx, dy)) + 0.5)
    np.fill_diagonal(matrix, 0)
    return matrix

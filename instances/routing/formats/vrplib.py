"""Reading VRPLIB: the files of CVRPLIB and TSPLIB, with the sections that PyVRP and LKH add."""

import re
import warnings
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from routerace.instances import limits
from routerace.instances.errors import InputError, closest, unknown
from routerace.instances.model import Rounding
from routerace.instances.routing.distances import distance_bands
from routerace.instances.routing.formats import vrplib_requests as requests
from routerace.instances.routing.formats.vrplib_document import Document
from routerace.instances.routing.formats.vrplib_fleet import VEHICLE_FIELDS as VEHICLE_FIELDS
from routerace.instances.routing.formats.vrplib_fleet import VEHICLE_LISTS, read_fleet
from routerace.instances.routing.model import Client, Depot, RoutingInstance
from routerace.instances.text import Row, Source

_ROUNDING = {
    "EUC_2D": "round",
    "EXACT_2D": "none",
    "FLOAT_2D": "none",
    "CEIL_2D": "ceil",
    "FLOOR_2D": "floor",
}
# LKH multiplies lengths by SCALE before it rounds them.
_SCALED_ROUNDING = {("EUC_2D", 1000.0): "milli", ("FLOOR_2D", 10.0): "dimacs"}
_TABULATED = ("EXPLICIT", "GEO", "ATT", "MAN_2D", "MAX_2D")
_NODE_SECTIONS = {
    "NODE_COORD_SECTION": ("x", "y"),
    "DEMAND_SECTION": ("demand",),
    "LINEHAUL_SECTION": ("demand",),
    "BACKHAUL_SECTION": ("pickup",),
    "SERVICE_TIME_SECTION": ("service",),
    "TIME_WINDOW_SECTION": ("earliest", "latest"),
    "RELEASE_TIME_SECTION": ("release",),
    "PRIZE_SECTION": ("prize",),
    requests.PAIRS: ("change", "earliest", "latest", "service", "pickup", "demand"),
}
_SIGNED = ("x", "y", "change")
_CLIENT_KEYS = {"SERVICE_TIME": "service", "RELEASE_TIME": "release"}
_SECTIONS = {
    *_NODE_SECTIONS,
    *VEHICLE_LISTS,
    *(f"{key}_SECTION" for key in VEHICLE_FIELDS),
    *("DEPOT_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION", requests.GROUPS),
}
_KEYS = {
    *VEHICLE_FIELDS,
    *_CLIENT_KEYS,
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "VEHICLES", "DISTANCE", "SCALE", "EDGE_WEIGHT_TYPE"),
    *("EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
}
_OUR_COMMENT = re.compile(
    rf"distances=(euclidean|great-circle|matrix) rounding=({'|'.join(get_args(Rounding))})"
)
_OTHER_PROBLEMS = re.compile(
    r"OVRP.*|.*PD.*|.*VRPB.*|SDVRP|C?CARP|SOP|HCP|TOUR|GVRP|CCVRP|EVRP|CTSP|MTSP|TSPTW"
)
# Those among them that can be read, each with the sections of which it needs one.
_KNOWN_PROBLEMS = {
    **dict.fromkeys(requests.OPEN, ("DEMAND_SECTION",)),
    **dict.fromkeys(requests.SIMULTANEOUS, (requests.PAIRS, "BACKHAUL_SECTION")),
    **dict.fromkeys(requests.STRICT_BACKHAULS, ("BACKHAUL_SECTION",)),
    **dict.fromkeys(("PDP", "PDPTW"), (requests.PAIRS,)),
    "GVRP": (requests.GROUPS,),
    "SDVRP": ("VEHICLES_ALLOWED_CLIENTS_SECTION",),
}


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
    client_ids = [node for node in nodes if node not in depot_ids]
    relations = requests.read_relations(document, nodes, depot_ids)
    vehicle_types, allowed = read_fleet(document, depot_ids, nodes)
    shared: dict[str, Any] = {field: document.amount(key) or 0.0 for key, field in _CLIENT_KEYS.items()}
    clients = [
        Client.parse(
            shared | nodes[node] | {"vehicle_types": allowed.get(node)}, source.path, rows[node].line
        )
        for node in client_ids
    ]
    data: dict[str, Any] = {
        "name": document.word("NAME") or source.path.stem,
        "rounding": _rounding(document, weights),
        "depots": [_depot(nodes[node], rows[node]) for node in depot_ids],
        "clients": clients,
        "vehicle_types": vehicle_types,
        **relations,
    }
    if document.kind in ("TSP", "ATSP"):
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


def _rounding(document: Document, weights: str) -> str:
    scale = document.amount("SCALE")
    if (
        scale is None or scale == 1 or _ROUNDING.get(weights) == "none"
    ):  # there it is only the precision of LKH's sums
        return _ROUNDING.get(weights, "none")
    if (weights, scale) not in _SCALED_ROUNDING:
        raise document.keys["SCALE"].error(f"a SCALE of {scale:g} is not supported with {weights}")
    return _SCALED_ROUNDING[weights, scale]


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
    kind, sections = document.kind, document.sections.keys()
    if _OTHER_PROBLEMS.fullmatch(kind) and sections.isdisjoint(needed := _KNOWN_PROBLEMS.get(kind, ())):
        lack = f" without a {needed[0]}" if needed else ""
        raise document.keys["TYPE"].error(f"problems of TYPE {kind} are not supported{lack}")
    for name, row in document.keys.items():
        if name in _KEYS:
            continue
        if match := closest(name, _KEYS - document.keys.keys(), 0.8):
            raise row.error(f"unknown key {name}; did you mean {match}?")
        if name.startswith("VEHICLES_"):
            raise row.error(f"{name} is not supported, and would change the problem")
        if row.words[0] and row.numeric:
            warnings.warn(f"{row.file}, line {row.line}: the key {name} is not used", stacklevel=1)
    has_capacity = "CAPACITY" in document.keys or "CAPACITY_SECTION" in document.sections
    loads = [
        name for name in sections if "demand" in _NODE_SECTIONS.get(name, ()) or name == "BACKHAUL_SECTION"
    ]
    if has_capacity and not loads:
        raise document.source.error("has a CAPACITY but no DEMAND_SECTION; is the file cut off?")
    if loads and not has_capacity and ("VRP" in kind or "PDP" in kind):
        raise document.sections[loads[0]].heading.error("there are demands, but CAPACITY is missing")
    if "TW" in kind and sections.isdisjoint(("TIME_WINDOW_SECTION", requests.PAIRS)):
        raise document.keys["TYPE"].error(f"TYPE is {kind}, but TIME_WINDOW_SECTION is missing")


def _nodes(document: Document, size: int) -> tuple[dict[int, dict[str, Any]], dict[int, Row]]:
    """The fields of each node, in the order of the ids, and the row to blame for each."""
    nodes: dict[int, dict[str, Any]] = {}
    blame: dict[int, Row] = {}
    stated: dict[str, str] = {}
    for name, fields in _NODE_SECTIONS.items():
        section = document.sections.get(name)
        if section is None or requests.lists_backhauls(section):
            continue
        for field in fields:
            if stated.setdefault(field, name) != name:
                raise section.heading.error(f"{name} and {stated[field]} both state the nodes' {field}")
        is_load = fields in (("demand",), ("pickup",))
        rows = section.by_id(size, "node", 1 + (document.dimensions if is_load else len(fields)))
        nodes = nodes or {node: {"id": node} for node in sorted(rows)}
        for node, row in rows.items():
            if node not in nodes:
                raise row.error(f"node {node} is in {name}, but not in the other sections")
            if is_load:
                nodes[node][fields[0]] = document.load(row, fields[0])
            else:
                for at, field in enumerate(fields, 1):
                    nodes[node][field] = row.number(at, field, -limits.MAGNITUDE if field in _SIGNED else 0)
            if "latest" in fields or "latest" not in nodes[node]:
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
        if amount := requests.largest(fields[name]):
            raise row.error(f"depot {fields['id']} has a {name} of {amount:g}, which is not supported")
    return Depot.parse({k: v for k, v in fields.items() if k in Depot.model_fields}, row.file, row.line)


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

"""Time-dependent travel: the instances of Dabia et al. (2013) and their solutions, in Lera-Romero's JSON."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from routerace.instances import limits
from routerace.instances.model import Solution
from routerace.instances.routing.formats.json_values import Value
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.text import Source

_KEYS = {
    *("instance_name", "dataset_name", "digraph", "start_depot", "end_depot", "horizon", "distances"),
    *("vehicle_count", "capacity", "demands", "service_times", "time_windows"),
    *("clusters", "cluster_count", "cluster_speeds", "speed_zones", "speed_zone_count"),
}


def matches(source: Source) -> bool:
    return not source.document.keys().isdisjoint(("cluster_speeds", "speed_zones", "digraph"))


def read(source: Source, options: Any) -> RoutingInstance:
    file = Value(source.document, source.path)
    for key in sorted(set(file.names()) - _KEYS):
        warnings.warn(str(file.error(f"the key {key[:40]!r} is not used")), stacklevel=1)
    size = len(file["distances"].matrix())
    start, end = (file[key].whole(size - 1) for key in ("start_depot", "end_depot"))
    nodes = _nodes(file, size)
    order = [start, *(node for node in range(size) if node not in (start, end))]

    def legs(value: Value) -> NDArray[np.float64]:
        """The file has one node to leave from and one to return to, which become one depot."""
        if len(matrix := value.matrix()) != size:
            raise value.error(f"must have {size} rows, as `distances` has")
        merged = matrix[np.ix_(order, [end, *order[1:]])]
        np.fill_diagonal(merged, 0)
        return merged

    for node in (start, end):
        if nodes[node].pop("demand", 0) or nodes[node].pop("service", 0):
            raise file.error(f"depot {node} has a demand or a service time, which is not supported")
    opens, closes = file["horizon"].numbers(2)
    opens, closes = max(opens, nodes[start]["earliest"]), min(closes, nodes[end]["latest"])
    if nodes[end]["earliest"] > opens:
        raise file["time_windows"].error("the end depot opens after the start depot, which is not supported")
    kind = {"count": file["vehicle_count"].whole(limits.VEHICLES), "capacity": file["capacity"].number()}
    if nodes[start]["latest"] < closes:
        kind["latest_departure"] = nodes[start]["latest"]
    missing = np.argwhere(legs(file["digraph"]["arcs"]) == 0)
    data = {
        "name": file.get("instance_name", source.path.stem).text(),
        "depots": [nodes[start] | {"earliest": opens, "latest": closes}],
        "clients": [nodes[node] for node in order[1:]],
        "vehicle_types": [kind | {"distance_cost": 0, "time_cost": 1}],
        "distances": legs(file["distances"]),
        "forbidden_legs": [(order[one], order[other]) for one, other in missing if one != other],
        "traffic": _zones(file) | {"classes": legs(file["clusters"])},
    }
    return RoutingInstance.parse(data, source.path)


def _nodes(file: Value, size: int) -> list[dict[str, Any]]:
    columns = zip(
        file["demands"].numbers(size),
        file["service_times"].numbers(size),
        (window.numbers(2) for window in file["time_windows"].each(size)),
        strict=True,
    )
    nodes = [
        {"id": node, "demand": demand, "service": service, "earliest": earliest, "latest": latest}
        for node, (demand, service, (earliest, latest)) in enumerate(columns)
    ]
    if "coordinates" in file["digraph"]:
        for node, point in zip(nodes, file["digraph"]["coordinates"].each(size), strict=True):
            node["x"], node["y"] = point.numbers(2, least=-limits.MAGNITUDE)
    return nodes


def _zones(file: Value) -> dict[str, Any]:
    starts, last_end = [], None
    for zone in file["speed_zones"].each():
        begin, end = zone.numbers(2)
        if last_end not in (None, begin):
            raise zone.error(f"begins at {begin:g}, but the zone before ends at {last_end:g}")
        starts.append(begin)
        last_end = end
    return {"starts": starts, "speeds": [row.numbers(len(starts)) for row in file["cluster_speeds"].each()]}


def is_solution(data: Any) -> bool:
    """Whether JSON data is a list of solutions, or one of them."""
    entry = data[0] if isinstance(data, list) and data else data
    return isinstance(entry, dict) and {"instance_name", "routes"} <= entry.keys()


def read_solution(instance: RoutingInstance, file: Value) -> Solution:
    """The entry that has the instance's name. A path runs from depot to depot, and leaves at `t0`."""
    entries = list(file.each()) if isinstance(file.data, list) else [file]
    named = [entry for entry in entries if entry["instance_name"].text() == instance.name]
    if len(named) != 1:
        raise file.error(f"holds {len(named) or 'no'} solutions of {instance.name}")
    routes = []
    for route in named[0]["routes"].each():
        path = [node.whole() for node in route["path"].each()]
        if len(path) < 2 or path[0] != instance.depots[0].id:
            raise route["path"].error(f"must lead from depot {instance.depots[0].id} to the end depot")
        if instance.index.get(path[-1], 0) >= len(instance.depots):
            raise route["path"].error(f"ends at client {path[-1]}, not at the end depot")
        departure = route["t0"].number() if "t0" in route else None
        routes.append({"depot": path[0], "trips": [path[1:-1]], "departure": departure})
    return {"routes": routes}

"""LKH's tours: all routes as one list of nodes, in which copies of the depot stand between the routes."""

import re

from routerace.instances.model import Id, Solution
from routerace.instances.routing.formats.vrplib_document import Document
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.text import Source


def matches(source: Source) -> bool:
    return re.search(r"^[ \t;]*TOUR_SECTION", source.head(10_000), re.IGNORECASE | re.MULTILINE) is not None


def read(instance: RoutingInstance, source: Source) -> Solution:
    """Nodes count from 1, and each number beyond the last node is a copy of the depot."""
    if len(instance.depots) > 1 or len(instance.vehicle_types) > 1 or instance.periods > 1:
        raise source.error("a tour cannot state a route's depot, vehicle type or period; use .json")
    ids = [place.id for place in instance.places]
    if set(ids) in ({*range(len(ids))}, {*range(1, len(ids) + 1)}):
        ids.sort()
    home, nodes = instance.depots[0].id, _nodes(Document(source))
    stops = [ids[node - 1] if node <= len(ids) else home for node in nodes]
    first = stops.index(home) if home in stops else 0  # a tour is a cycle, which may be cut anywhere
    trips: list[list[Id]] = [[]]
    for stop in stops[first:] + stops[:first]:
        if stop == home:
            trips.append([])
        else:
            trips[-1].append(stop)
    return {"routes": [{"depot": home, "trips": [trip]} for trip in trips if trip]}


def _nodes(document: Document) -> list[int]:
    section = document.sections.get("TOUR_SECTION")
    if section is None:
        raise document.source.error("TOUR_SECTION is missing")
    nodes: list[int] = []
    for row in section.rows:
        for index in range(len(row)):
            if (node := row.integer(index, "a node", least=-1)) == 0:
                raise row.error("the nodes of a tour count from 1")
            if nodes[-1:] == [-1] and node != -1:
                raise row.error("a second tour begins here; a file may hold only one")
            nodes.append(node)
    nodes = [node for node in nodes if node != -1]
    if "DIMENSION" in document.keys and (size := document.keys["DIMENSION"].integer(0, "DIMENSION")) != len(
        nodes
    ):
        raise document.keys["DIMENSION"].error(f"DIMENSION is {size}, but the tour has {len(nodes)} nodes")
    return nodes

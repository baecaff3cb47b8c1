"""What a VRPLIB file asks for beyond deliveries: pickups, backhauls, shipments and groups."""

import warnings
from typing import Any

from routerace.instances import limits
from routerace.instances.model import Id
from routerace.instances.routing.formats.pairs import Half, shipments
from routerace.instances.routing.formats.vrplib_document import Document, Section
from routerace.instances.routing.loads import Load

PAIRS = "PICKUP_AND_DELIVERY_SECTION"
"""Rows of `id demand earliest latest service pickup delivery`. The last two are ids, or else amounts."""
GROUPS = "MUTUALLY_EXCLUSIVE_GROUP_SECTION"

OPEN = ("OVRP", "OVRPTW")
STRICT_BACKHAULS = ("VRPB", "VRPBTW")
SIMULTANEOUS = ("VRPSPD", "VRPSPDTW", "VRPMPD", "VRPMPDTW", "MVRPB")
"""The types whose clients send goods to the depot and get goods from it, in any order."""

Nodes = dict[int, dict[str, Any]]


def read_relations(document: Document, nodes: Nodes, depots: list[int]) -> dict[str, Any]:
    """The fields of the instance that tie its clients together. The nodes are completed in place."""
    clients = {node: fields for node, fields in nodes.items() if node not in depots}
    data: dict[str, Any] = {}
    if PAIRS in document.sections:
        rows = document.sections[PAIRS].by_id(len(nodes), "node")
        for node, fields in nodes.items():
            if fields.pop("change") and (node in depots or document.kind in SIMULTANEOUS):
                raise rows[node].error("the second column must be 0 here: it is the load of a shipment")
        if document.kind not in SIMULTANEOUS:
            halves: dict[Id, Half] = {node: Half.read(rows[node], demand=1, partners=5) for node in clients}
            data["shipments"] = shipments(halves)
            for fields in clients.values():
                del fields["pickup"], fields["demand"]
        for node in depots:
            # LKH's files repeat the clients' service time for the depot, where it does not count.
            service = nodes[node].pop("service")
            if service and any(fields["service"] != service for fields in clients.values()):
                warnings.warn(str(rows[node].error("the service time of a depot is not used")), stacklevel=1)
        if _windows_never_bind(document, nodes):
            for fields in nodes.values():
                del fields["latest"]
    if "BACKHAUL_SECTION" in document.sections:
        backhauls = _backhauls(document, clients)
        data["forbidden_legs"] = [(depot, node) for depot in depots for node in backhauls]
    if GROUPS in document.sections:
        data["groups"] = _groups(document.sections[GROUPS], clients)
    return data


def largest(load: Load) -> float:
    """Its greatest amount in any dimension."""
    return float(max(load.values(), default=0) if isinstance(load, dict) else load)


def _windows_never_bind(document: Document, nodes: Nodes) -> bool:
    """The section needs a window for each node, so problems without any give one that no route can outlast."""
    fields = nodes.values()
    if all(each["latest"] == limits.MAGNITUDE for each in fields):  # as we write it
        return True
    on_plane = document.word("EDGE_WEIGHT_TYPE").upper().endswith("_2D")
    if not on_plane or any(each["earliest"] or "release" in each for each in fields):
        return False
    longest_leg = 1 + sum(
        max(each[axis] for each in fields) - min(each[axis] for each in fields) for axis in "xy"
    )
    longest_route = sum(2 * longest_leg + each.get("service", 0) for each in fields)
    return all(each["latest"] >= longest_route + (document.amount("RELEASE_TIME") or 0) for each in fields)


def lists_backhauls(section: Section) -> bool:
    """LKH's BACKHAUL_SECTION lists nodes, up to a -1, whose demand is a pickup. PyVRP's has amounts."""
    return section.name == "BACKHAUL_SECTION" and bool(section.rows) and section.rows[-1].words[-1] == "-1"


def _backhauls(document: Document, clients: Nodes) -> list[int]:
    """Mark the clients that must come last, with which no route may begin."""
    section = document.sections["BACKHAUL_SECTION"]
    if lists_backhauls(section):
        listed = [
            (row, row.integer(at, "a node", least=-1)) for row in section.rows for at in range(len(row))
        ]
        for row, node in listed[:-1]:
            if "demand" not in clients.get(node, ()):
                raise row.error(f"backhaul {node} stands twice, or is no client with a demand")
            clients[node]["pickup"] = clients[node].pop("demand")
        backhauls = [node for node, fields in clients.items() if "pickup" in fields]
    else:
        backhauls = [node for node, fields in clients.items() if largest(fields["pickup"])]
    if document.kind not in STRICT_BACKHAULS:
        return []
    for node in backhauls:
        if largest(clients[node].get("demand", 0)):
            raise section.heading.error(
                f"node {node} has a demand and a backhaul, which TYPE {document.kind} forbids"
            )
        clients[node]["backhaul"] = True
    return backhauls


def _groups(section: Section, clients: Nodes) -> list[dict[str, Any]]:
    groups = []
    lines: dict[int, int] = {}
    for row in section.by_id(len(section.rows), "group").values():
        members = [row.integer(index, "a client") for index in range(1, len(row))]
        for node in members:
            if node not in clients:
                raise row.error(f"{node} is not a client")
            if node in lines:
                raise row.error(f"client {node} is in a group already, on line {lines[node]}")
            lines[node] = row.line
        if len(members) > 1:  # as for PyVRP, a client that is alone in its group is like any other
            groups.append({"clients": members})
    return groups

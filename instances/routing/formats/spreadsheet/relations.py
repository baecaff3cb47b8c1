"""What the columns tie together: shipments, alternatives, shared routes, and stops locked to a vehicle."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from routerace.instances.routing.formats import cells
from routerace.instances.routing.formats.spreadsheet.account import Account, on_lines
from routerace.instances.routing.formats.spreadsheet.context import Context
from routerace.instances.routing.formats.spreadsheet.fleet import Fleet
from routerace.instances.routing.formats.spreadsheet.headings import tokens
from routerace.instances.routing.formats.spreadsheet.identity import Directory
from routerace.instances.routing.formats.spreadsheet.sheet import Cell
from routerace.instances.routing.formats.spreadsheet.stops import DELIVERY, PICKUP, Stop

Fields = dict[str, Any]


def pair_shipments(clients: Sequence[Stop], directory: Directory, account: Account) -> None:
    """Tell each delivery its pickup: by a shared label, by the one naming the other, or by a shared order."""
    pairs = []
    for stop in clients:
        with account.collecting():
            if cell := stop.record.cells.get("deliver to"):
                pairs.append((stop, directory.one_in(cell)))
            if cell := stop.record.cells.get("pickup from"):
                pairs.append((directory.one_in(cell), stop))
    for label, halves in _labelled(clients, "shipment").items():
        if sorted(stop.kind for stop in halves) == [DELIVERY, PICKUP]:
            pairs.append((halves[0], halves[1]) if halves[0].kind == PICKUP else (halves[1], halves[0]))
        elif len(halves) > 1:
            rows = on_lines(stop.record.row for stop in halves)
            account.fault(
                halves[0].record.row.error(
                    f"the shipment {label!r} on {rows} needs one row of the `type` pickup, and one delivery"
                )
            )
        else:
            account.assume("a shipment with one row comes from the depot, or goes to it")
    for halves in _labelled(clients, "order").values():
        unpaired = not any(
            stop.collected_at or stop.record.cells.keys() & {"shipment", "deliver to", "pickup from"}
            for stop in halves
        )
        if unpaired and sorted(stop.kind for stop in halves) == [DELIVERY, PICKUP]:
            account.doubt(
                "a pickup and a delivery of one order are read as a shipment from the one to the other"
            )
            pairs.append((halves[0], halves[1]) if halves[0].kind == PICKUP else (halves[1], halves[0]))
    pairs = list(dict.fromkeys(pairs))
    uses = Counter(stop for pair in pairs for stop in pair)
    for pickup, delivery in pairs:
        for stop in (stop for stop in (pickup, delivery) if uses[stop] > 1):
            account.fault(
                stop.record.row.error(f"{stop.id!r} is in several shipments; give each its own two rows")
            )
        delivery.collected_at = pickup


def shipments(clients: Sequence[Stop], context: Context) -> list[Fields]:
    """Those of the paired stops, whose load may stand on either row."""
    found, loads = [], context.loads
    pickups = {stop.collected_at for stop in clients}
    for stop in clients:
        with context.account.collecting():
            if (pickup := stop.collected_at) is None:
                if "max ride" in stop.record.cells and stop not in pickups:
                    raise stop.record.row.error("has a longest ride, but is no shipment")
                continue
            halves = (pickup.record, stop.record)
            stated = [loads.of(record, role) for record in halves for role in ("pickup", "demand")]
            amounts = [
                {name: value for name, value in each.items() if value}
                for each in stated
                if any(each.values())
            ]
            if any(amount != amounts[0] for amount in amounts):
                raise stop.record.row.error(
                    f"its load differs from that of its pickup, on line {pickup.record.row.line}"
                )
            rides = [
                context.measures.duration(record.cells["max ride"])
                for record in halves
                if "max ride" in record.cells
            ]
            fields = {"pickup": pickup.id, "delivery": stop.id, "max_ride": min(rides, default=None)}
            found.append(fields | ({"amount": loads.as_load(amounts[0])} if amounts else {}))
    return found


def groups(clients: Sequence[Stop], account: Account) -> list[Fields]:
    """A group is optional if all its rows are marked so."""
    found = []
    for members in _labelled(clients, "one of").values():
        with account.collecting():
            optional = all(
                cells.yes(stop.record.row, stop.record.text("optional"), "optional") for stop in members
            )
            ids = dict.fromkeys((stop.collected_at or stop).id for stop in members)
            found.append({"clients": list(ids), "optional": optional})
    return found


def ties(clients: Sequence[Stop], directory: Directory, account: Account) -> list[Fields]:
    """Those of the columns `together`, `apart`, `after` and `before`."""
    found: list[tuple[str, list[Stop]]] = []
    for slot in ("together", "apart", "after", "before"):
        marked = [stop for stop in clients if slot in stop.record.cells]
        if slot in ("together", "apart") and marked and _holds_labels(marked, slot, directory):
            for label, members in _labelled(marked, slot).items():
                if len(members) == 1:
                    account.doubt(
                        f"no other row has {label!r} under {members[0].record.cells[slot].column.title!r}",
                        members[0].record.row,
                    )
                found.append((slot, members))
            continue
        for stop in marked:
            with account.collecting():
                for other in directory.named_in(stop.record.cells[slot]):
                    found.append(
                        (
                            slot if slot in ("together", "apart") else "order",
                            [other, stop] if slot == "after" else [stop, other],
                        )
                    )
    unique = dict.fromkeys(
        (rule, tuple(dict.fromkeys(stop.id for stop in members))) for rule, members in found
    )
    if any(rule == "order" for rule, _ in unique):
        account.assume("a stop that comes before or after another is on the same route")
    return [{"rule": rule, "clients": ids} for rule, ids in unique if len(ids) > 1]


def _holds_labels(stops: list[Stop], slot: str, directory: Directory) -> bool:
    """Whether rows are tied by sharing a word, rather than by one naming the other."""
    column = stops[0].record.cells[slot].column
    counts = Counter(stop.record.text(slot).casefold() for stop in stops)
    names_stops = any(
        directory.knows(name) for text in counts for name in (text, *re.split(r"\s*[,;|]\s*", text))
    )
    is_pointer = not {"as", "with", "from"}.isdisjoint(tokens(column.title))
    labels = not is_pointer and (not names_stops or min(counts.values()) > 1)
    column.note = "among rows with the same word" if labels else "with the stops that it names"
    return labels


def _labelled(stops: Sequence[Stop], slot: str) -> dict[str, list[Stop]]:
    found: dict[str, list[Stop]] = {}
    for stop in (stop for stop in stops if slot in stop.record.cells):
        found.setdefault(stop.record.text(slot).casefold(), []).append(stop)
    return {members[0].record.text(slot): members for members in found.values()}


def locks(clients: Sequence[Stop], fleet: Fleet, context: Context) -> list[Fields]:
    """For each vehicle: what is driven, what has its position, and what has only its vehicle."""
    held: dict[tuple[int, int, str, float | None], list[tuple[int, Stop]]] = {}
    for stop in clients:
        with context.account.collecting():
            record = stop.record
            driven = cells.yes(record.row, record.text("driven"), "driven")
            if "locked vehicle" not in record.cells:
                if driven or "locked position" in record.cells:
                    raise record.row.error("has a place on a route, but no `locked vehicle`")
                continue
            position = (
                record.cells["locked position"].integer() if "locked position" in record.cells else None
            )
            order = "start" if driven else "any" if position is None else "sequence"
            priced = order == "any" and "change cost" in record.cells
            price = context.measures.money(record.cells["change cost"]) if priced else None
            vehicle = _vehicle(record.cells["locked vehicle"], fleet)
            held.setdefault((*vehicle, order, price), []).append((position or 0, stop))
    return [
        {"vehicle_type": kind, "vehicle": number, "order": order, "price": price}
        | {"clients": [stop.id for _, stop in sorted(stops, key=lambda each: each[0])]}
        for (kind, number, order, price), stops in held.items()
    ]


def _vehicle(cell: Cell, fleet: Fleet) -> tuple[int, int]:
    """Its type, and its number within that. `van 2` is the second of the type `van`."""
    kinds, number = fleet.named(cell.text), None
    if not kinds and (numbered := re.fullmatch(r"(.*?)[\s#-]*([1-9]\d{0,4})", cell.text)):
        only = len(fleet.records) == 1 and (not numbered[1] or fleet.sheet is None)
        kinds, number = [0] if only else fleet.named(numbered[1]) if numbered[1] else [], int(numbered[2])
    if not kinds:
        raise fleet.unknown(cell, cell.text)
    count = fleet.fields[kinds[0]].get("count")
    if len(kinds) > 1 or (number is None and count != 1):
        raise cell.error(
            f"{cell.text!r} is more than one vehicle; name one, as in '{cell.text} 1', or use the column `vehicles`"
        )
    if number and count is not None and number > count:
        raise cell.error(f"there is no {cell.text!r}; the fleet has {count} of that type")
    return kinds[0], (number or 1) - 1

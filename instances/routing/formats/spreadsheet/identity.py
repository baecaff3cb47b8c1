"""Giving each stop an id of its own, and making one stop of a customer's orders."""

import re
from collections.abc import Callable, Sequence

from routerace.instances.errors import unknown
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.account import Account, on_lines
from routerace.instances.routing.formats.spreadsheet.sheet import Cell, Record
from routerace.instances.routing.formats.spreadsheet.stops import DELIVERY, DEPOT, PICKUP, Stop

_ADDED_UP = ("id", "order", "service", "type", "unit", "status", "prize", "profit")
_RELATING = ("shipment", "deliver to", "pickup from", "one of")


def identify(
    stops: list[Stop], fit_one_vehicle: Callable[[list[Record]], bool], account: Account
) -> list[Stop]:
    """Ids are text, unless all are plain whole numbers. Without a column for them, rows count from 0."""
    _label_the_nameless(stops, account)
    by_label: dict[str, list[Stop]] = {}
    for stop in stops:
        by_label.setdefault(stop.label, []).append(stop)
    kept: set[Stop] = set()
    for label, namesakes in by_label.items():
        clients = [stop for stop in namesakes if stop.kind != DEPOT]
        depots = [stop for stop in namesakes if stop.kind == DEPOT]
        if depots and clients and depots[0].record.row.file != clients[0].record.row.file:
            named = {depots[0]: f"Depot {label}"} | _named(depots[1:], label, fit_one_vehicle, account)
            named |= _named(clients, label, fit_one_vehicle, account)
        else:
            named = _named(namesakes, label, fit_one_vehicle, account)
        for stop, name in named.items():
            stop.id = name
        kept.update(named)
    stops = [stop for stop in stops if stop in kept]
    if all(re.fullmatch(r"0|[1-9][0-9]{0,14}", str(stop.id)) for stop in stops):
        for stop in stops:
            stop.id = int(stop.id)
    _doubt_repeated_orders(stops, account)
    return stops


def _label_the_nameless(stops: list[Stop], account: Account) -> None:
    depots = [stop for stop in stops if stop.kind == DEPOT]
    has_ids = any(stop.label and stop.position >= 0 for stop in stops if stop.kind != DEPOT)
    for stop in (stop for stop in stops if not stop.label):
        if has_ids and stop.kind == DEPOT:
            stop.label = "Depot" if len(depots) == 1 else f"Depot {depots.index(stop) + 1}"
        elif has_ids:
            account.fault(stop.record.row.error("id is missing"))
            stop.label = f"line {stop.record.row.line}"
        else:
            stop.label = str(stop.position)


def _named(
    stops: list[Stop], label: str, fit: Callable[[list[Record]], bool], account: Account
) -> dict[Stop, str]:
    """The stops that rows of one name make, with their ids."""
    kept = stops[:1]
    for stop in stops[1:]:
        record, first = stop.record, stops[0].record
        if not any(slot in record.cells for slot in v.LOCATING):
            record.cells |= {slot: cell for slot, cell in first.cells.items() if slot in v.LOCATING}
        has_own_order = record.text("order") not in ("", label, *(each.record.text("order") for each in kept))
        moved = _texts(record, v.LOCATING) != _texts(first, v.LOCATING)
        repeated = any(list(record.row.words) == list(r.row.words) for each in kept for r in each.records)
        if (
            DEPOT in (stop.kind, stops[0].kind)
            or repeated
            or (moved and not has_own_order and stop.kind == stops[0].kind)
        ):
            account.fault(record.row.error(f"the id {label!r} stands twice, first on line {first.row.line}"))
        elif same := next(
            (each for each in kept if _is_one_stop(each, stop) and fit([*each.records, record])), None
        ):
            same.more[record] = stop.kind
        else:
            kept.append(stop)
    for stop in (stop for stop in kept if stop.more):
        rows = [record.row for record in stop.records]
        text = (
            f"the orders of {label!r} on {on_lines(rows)} are one stop; their loads and service times add up"
        )
        (account.assume if stop.record.text("order") else account.doubt)(text)
    if len(kept) < 2:
        return dict.fromkeys(kept, label)
    marks = _first_distinct(
        [s.record.text("order") for s in kept],
        [s.kind for s in kept],
        [f"line {s.record.row.line}" for s in kept],
    )
    rows = [stop.record.row for stop in kept]
    if len({_texts(stop.record, v.LOCATING) for stop in kept}) > 1 and len({stop.kind for stop in kept}) == 1:
        account.doubt(
            f"{label!r} stands at different places, on {on_lines(rows)}; each is a stop", rows[0].file
        )
    else:
        account.assume(
            f"the rows of {label!r} on {on_lines(rows)} differ, or exceed a vehicle; each is a stop"
        )
    return {stop: f"{label} ({mark})" for stop, mark in zip(kept, marks, strict=True)}


def _first_distinct(*choices: list[str]) -> list[str]:
    return next((marks for marks in choices if all(marks) and len(set(marks)) == len(marks)), choices[-1])


def _texts(record: Record, slots: Sequence[str]) -> tuple[str, ...]:
    return tuple(
        record.text(slot).rstrip("0") if "." in record.text(slot) else record.text(slot) for slot in slots
    )


def _is_one_stop(stop: Stop, other: Stop) -> bool:
    """Whether they differ in nothing but what adds up."""
    cells = stop.record.cells | other.record.cells
    slots = [slot for slot, cell in cells.items() if cell.heading.kind != v.LOAD and slot not in _ADDED_UP]
    related = (
        stop.collected_at
        or other.collected_at
        or other.position < 0
        or any(slot in cells for slot in _RELATING)
    )
    alike = stop.kind == other.kind or {stop.kind, other.kind} == {DELIVERY, PICKUP}
    return alike and not related and _texts(stop.record, slots) == _texts(other.record, slots)


def _doubt_repeated_orders(stops: list[Stop], account: Account) -> None:
    first: dict[str, Stop] = {}
    for stop in (stop for stop in stops if stop.kind != DEPOT):
        order = stop.record.text("order")
        earlier = first.setdefault(order, stop)
        if order and earlier.label != stop.label and earlier.kind == stop.kind:
            account.doubt(
                f"the order {order!r} is also on line {earlier.record.row.line}, for another customer",
                stop.record.row,
            )


class Directory:
    """Finds the stops that a cell names, by id or by order."""

    def __init__(self, stops: Sequence[Stop], what: str) -> None:
        self.what, self.stops = what, stops
        self.by_name: dict[str, list[Stop]] = {}
        for stop in stops:
            for name in {stop.label, *(record.text("order") for record in stop.records)} - {""}:
                self.by_name.setdefault(name.casefold(), []).append(stop)
        self.by_name |= {str(stop.id).casefold(): [stop] for stop in stops}

    def knows(self, name: str) -> bool:
        return name.casefold() in self.by_name

    def named_in(self, cell: Cell) -> list[Stop]:
        names = [cell.text] if self.knows(cell.text) else re.split(r"\s*[,;|]\s*", cell.text)
        for name in names:
            if not self.knows(name):
                raise cell.error(unknown(self.what, name, [str(stop.id) for stop in self.stops]))
        return list(dict.fromkeys(stop for name in names for stop in self.by_name[name.casefold()]))

    def one_in(self, cell: Cell) -> Stop:
        first, *others = self.named_in(cell)
        if others:
            raise cell.error(
                f"{cell.text!r} under {cell.column.title!r} must name one {self.what}, not {len(others) + 1}"
            )
        return first

"""Which rows are depots, deliveries and pickups, with orders joined to their customers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from routerace.instances import numerals
from routerace.instances.errors import InputError, unknown
from routerace.instances.model import Id
from routerace.instances.routing.formats import cells
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.account import Account, listed, on_lines
from routerace.instances.routing.formats.spreadsheet.book import Book
from routerace.instances.routing.formats.spreadsheet.headings import Heading, tokens
from routerace.instances.routing.formats.spreadsheet.sheet import Cell, Column, Record, Sheet
from routerace.instances.routing.formats.spreadsheet.vocabulary import key
from routerace.instances.routing.options import entries

DEPOT, DELIVERY, PICKUP, BACKHAUL, SKIP = "depot", "delivery", "pickup", "backhaul", "skip"
_MAY_BE_DEPOT = re.compile("d[eé]p[oóô]t|warehouse", re.IGNORECASE)
_INITIALS = {"d": DELIVERY, "p": PICKUP}
_CANCELLING = re.compile(r"cancell?ed|storniert|annul|anulad|cancelad|geannuleerd|canx")
CANCELLED = v.words(
    "cancelled,canceled,void,on hold,hold,deleted,inactive,delivered,completed,done,storniert,annulé"
)
_BASES = v.TYPES[DEPOT] | v.words("hq,office,head office,plant,factory,garage")
_BOTH_HALVES = (
    "id",
    "order",
    "optional",
    "required",
    "skills",
    "vehicles",
    "days",
    "frequency",
    "date",
    "served from",
)


@dataclass(eq=False)
class Stop:
    """A depot or a client, and the rows that make it up."""

    record: Record
    kind: str = DELIVERY
    id: Id = ""
    more: dict[Record, str] = field(default_factory=dict)
    """Further orders that are served at the same stop, each with its kind."""
    collected_at: "Stop | None" = None
    """The pickup of the shipment that is delivered here."""
    label: str = ""
    """What the table calls it, and so a matrix too. Several stops may share it."""
    is_guessed: bool = False
    """Whether it is the depot only because it is the first row."""
    position: int = 0
    """Among the rows of places, and so in a matrix without labels."""

    @property
    def records(self) -> list[Record]:
        return [self.record, *self.more]


def find_stops(book: Book, has_homes: bool) -> list[Stop]:
    """In the order of the rows, after those of a sheet of depots. `has_homes`: no vehicle needs a depot."""
    account, chosen = book.account, book.options.depot
    if book.customers is not None:
        _choose_join_columns(book.stops, book.customers)
    depots = [Stop(record, DEPOT) for record in book.depots.records] if book.depots else []
    if chosen is not None and (pair := numerals.split_pair(str(chosen))):
        depots.append(_depot_at(pair, book.stops))
        chosen = None
    places = _typed(book.customers or book.stops, book, account)
    if chosen is not None:
        _mark_chosen([*depots, *places], str(chosen))
    elif not depots and not any(stop.kind == DEPOT for stop in places):
        _guess_depots(places, has_homes, account)
    for position, stop in enumerate((*depots, *places)):
        stop.position, stop.label = position, stop.record.text("id") or stop.record.text("order")
    if book.customers is not None:
        places = _joined(_typed(book.stops, book, account), places, account)
    stops = [*depots, *(half for stop in places for half in _halves(stop, account))]
    return [stop for stop in stops if stop.kind != SKIP]


def _typed(sheet: Sheet, book: Book, account: Account) -> list[Stop]:
    own = {key(word): kind for word, kind in entries(book.options.types, "types").items()}
    for kind in own.values():
        if kind not in (*v.TYPES, SKIP):
            raise InputError(f"--option types: {unknown('type', kind, [*v.TYPES, SKIP])}")
    stops, strange = [Stop(record) for record in sheet.records], []
    words = {key(stop.record.text("type")) for stop in stops} - {""}
    known = {word: kind for kind, spellings in v.TYPES.items() for word in spellings}
    known |= (_INITIALS if "p" in words and words <= {*_INITIALS, *known} else {}) | own
    for stop in stops:
        record, word = stop.record, key(stop.record.text("type"))
        stop.kind = known.get(word, DELIVERY)
        if stop.kind == DEPOT and word not in (*v.DEPOT_WORDS, *own) and has_load(record):
            stop.kind = DELIVERY  # a customer's yard
        if word and word not in known:
            strange.append(record)
        with account.collecting():
            for slot, kind in (("is pickup", PICKUP), ("backhaul", BACKHAUL), ("depot", DEPOT)):
                if slot in record.cells and cells.yes(record.row, record.text(slot), slot):
                    stop.kind = kind
    if strange:
        names = list(dict.fromkeys(record.text("type") for record in strange))
        text = f"the row types {listed(map(repr, names))} are not known ({on_lines(r.row for r in strange)})"
        advice = f"--option 'types={names[0]}=pickup' says what one is: {', '.join([*v.TYPES, SKIP])}"
        if any(known.get(word) in (PICKUP, BACKHAUL) or word in ("delivery", "drop") for word in words):
            account.fault(InputError(f"{text}; {advice}", sheet.header.file))
        else:
            account.doubt(f"{text}, and are read as deliveries; {advice}", sheet.header.file)
    _leave_out_cancelled(stops, sheet, account)
    return stops


def _is_cancelled(status: str) -> bool:
    """As `on hold` and `Cancelled by customer` are."""
    return status in CANCELLED or _CANCELLING.match(status) is not None


def _leave_out_cancelled(stops: list[Stop], sheet: Sheet, account: Account) -> None:
    cancelled = [stop for stop in stops if _is_cancelled(key(stop.record.text("status")))]
    for stop in cancelled:
        stop.kind = SKIP
    if cancelled:
        why = listed(repr(stop.record.text("status")) for stop in cancelled)
        account.doubt(
            f"left out, as {why}: {on_lines(stop.record.row for stop in cancelled)}", sheet.header.file
        )
    planned = {stop.record.text("status") for stop in stops if stop.kind not in (SKIP, DEPOT)} - {""}
    if len(planned) > 1:
        account.doubt(f"rows of each status are planned alike: {listed(sorted(planned))}", sheet.header.file)


def has_load(record: Record) -> bool:
    """Whether a row has any load that is not 0."""
    return any(cell.text.strip("0.,") for cell in record.of_kind(v.LOAD))


def _depot_at(pair: tuple[str, str], sheet: Sheet) -> Stop:
    """The depot whose coordinates an option gives."""
    record, axes = Record(sheet.header, {}), ("x", "y") if sheet.has("x") else ("lat", "lon")
    for meaning, text in zip(axes, pair, strict=True):
        heading = Heading(meaning, v.PLACE)
        record.cells[meaning] = Cell(text, heading, Column(0, "--option depot", heading), sheet.header, sheet)
    return Stop(record, DEPOT)


def _mark_chosen(stops: Sequence[Stop], name: str) -> None:
    named = [stop for stop in stops if stop.record.text("id").casefold() == name.casefold()]
    if not named:
        known = [stop.record.text("id") for stop in stops]
        raise InputError(
            f"--option depot takes an id, or LAT,LON: {unknown('id', name, filter(None, known))}"
        )
    named[0].kind = DEPOT


def _guess_depots(stops: list[Stop], has_homes: bool, account: Account) -> None:
    """The rows that are called so or, failing that, the first."""
    stops = [stop for stop in stops if stop.kind != SKIP]
    named = [stop for stop in stops if _is_called_depot(stop.record) and not has_load(stop.record)]
    if named and named != stops[:1]:
        account.doubt(
            f"no column marks the depot, so it is the row that is called so: {on_lines(s.record.row for s in named)}; "
            "--option depot=ID names another",
            named[0].record.row.file,
        )
    elif stops and (
        named or not has_homes or (not has_load(stops[0].record) and any(has_load(s.record) for s in stops))
    ):
        stops[0].is_guessed = not named
        named = stops[:1]
        account.assume(
            f"the first row, {on_lines([stops[0].record.row])}, is the depot (--option depot=ID or LAT,LON)"
        )
        if (
            stops[0].is_guessed
            and not _may_be_base(stops[0])
            and (base := next(filter(_may_be_base, stops), None))
        ):
            name = base.record.text("id")
            account.doubt(
                f"{name!r} is read as a stop, and the first row as the depot; else give --option 'depot={name}'",
                base.record.row,
            )
    elif stops:
        account.assume("every vehicle has a start of its own, so no row is a depot (--option depot=ID)")
    for stop in named:
        stop.kind = DEPOT


def _may_be_base(stop: Stop) -> bool:
    return key(stop.record.text("id")) in _BASES and not has_load(stop.record)


def _is_called_depot(record: Record) -> bool:
    names = [record.text("id"), *(text for title, text in record.own.items() if key(title) in v.NAMES)]
    for words in (tokens(name) for name in names if _MAY_BE_DEPOT.search(name)):
        if words[:1] == ["depot"] or (
            words and words[-1] in v.DEPOT_WORDS and set(words[:-1]) <= {"main", "our", "the", "central"}
        ):
            return True
    return False


def _choose_join_columns(orders: Sheet, customers: Sheet) -> None:
    """Of the columns that could be ids, those two that agree the most become the ids."""

    def naming(sheet: Sheet) -> list[Column]:
        return [
            c for c in sheet.columns if (heading := c.heading or c.passed_over) and heading.meaning == "id"
        ]

    def agreement(pair: tuple[Column, Column]) -> tuple[int, bool, bool]:
        known = set(map(str.casefold, customers.texts(pair[1])))
        found = sum(text.casefold() in known for text in orders.texts(pair[0]))
        return found, key(pair[0].title) not in ("id", "no", "number"), pair[1].heading is not None

    pairs = [(one, other) for one in naming(orders) for other in naming(customers)]
    if not pairs:
        raise orders.header.error(
            f"needs a column such as `customer`, which names the rows of {customers.header.file}"
        )
    for sheet, column in zip((orders, customers), max(pairs, key=agreement), strict=True):
        if (former := sheet.column("id")) and former is not column:
            former.drop()
            if sheet is orders and not sheet.has("order"):
                former.heading = Heading("order", v.TEXT)
        column.heading = Heading("id", v.TEXT)


def _joined(orders: list[Stop], places: list[Stop], account: Account) -> list[Stop]:
    """Each order, with what the table of customers says of its customer."""
    by_name: dict[str, Stop] = {}
    for place in places:
        if place.label and by_name.setdefault(v.caseless(place.label), place) is not place:
            account.fault(place.record.row.error(f"the id {place.label!r} stands twice"))
    joined = [place for place in places if place.kind == DEPOT]
    for order in (order for order in orders if order.kind != SKIP):
        name = order.record.text("id")
        if (customer := by_name.get(v.caseless(name))) is None:
            account.fault(
                order.record.row.error(unknown("customer", name, [place.label for place in places]))
            )
        elif customer.kind == DEPOT and has_load(order.record):
            account.fault(
                order.record.row.error(
                    f"{name!r} has an order, but is the depot; name that with --option depot=ID"
                )
            )
        elif customer.kind != DEPOT:
            own = (
                {"window", "earliest", "latest"}
                if {"window", "earliest", "latest"} & order.record.cells.keys()
                else set()
            )
            known = {
                slot: cell for slot, cell in customer.record.cells.items() if cell.heading.meaning not in own
            }
            record = Record(
                order.record.row, known | order.record.cells, customer.record.own | order.record.own
            )
            kind = order.kind if "type" in order.record.cells else customer.kind
            joined.append(replace(customer, record=record, kind=kind, more={}))
    served = {stop.label for stop in joined}
    if idle := [place.label for place in places if place.label not in served]:
        account.assume(f"customers without an order are not visited: {listed(idle)}")
    return joined


def _halves(stop: Stop, account: Account) -> list[Stop]:
    """A row with two places is a shipment from the one to the other."""
    record = stop.record
    first = {
        slot.removeprefix("pickup "): replace(
            cell, heading=replace(cell.heading, meaning=slot.removeprefix("pickup "))
        )
        for slot, cell in record.cells.items()
        if slot.startswith("pickup ") and slot != "pickup from"
    }
    if not first or stop.kind == SKIP:
        return [stop]
    rest = {
        slot: cell
        for slot, cell in record.cells.items()
        if slot.removeprefix("pickup ") not in first or slot in first
    }
    located = {"lat", "x"} & first.keys(), {"lat", "x", "coordinates"} & rest.keys()
    if not all(located) or stop.kind == DEPOT:
        if not located[0] and stop.kind != PICKUP:
            account.fault(
                record.row.error(
                    "has a time for a pickup, but no place for it; `release` is when goods are ready"
                )
            )
        stop.record = replace(record, cells=rest | first)
        stop.kind = PICKUP if located[0] and stop.kind == DELIVERY else stop.kind
        return [stop]
    shared = {slot: cell for slot, cell in rest.items() if slot in _BOTH_HALVES}
    pickup = Stop(Record(record.row, shared | first, record.own), PICKUP, position=-1)
    pickup.label = f"{stop.label or stop.position} pickup"
    stop.record, stop.kind, stop.collected_at = replace(record, cells=rest), DELIVERY, pickup
    return [pickup, stop]

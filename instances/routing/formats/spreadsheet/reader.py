"""Reading a table from end to end: what its columns mean, then its units and its clock, then its rows."""

from collections.abc import Sequence
from typing import Any

from routerace.instances.errors import InputError
from routerace.instances.garbage import without_collection
from routerace.instances.routing.formats.spreadsheet import gaps, places, relations, unused
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.account import Account
from routerace.instances.routing.formats.spreadsheet.book import Book
from routerace.instances.routing.formats.spreadsheet.clients import PlaceReader
from routerace.instances.routing.formats.spreadsheet.context import Context
from routerace.instances.routing.formats.spreadsheet.fleet import Fleet, has_own_start, working_vehicles
from routerace.instances.routing.formats.spreadsheet.identity import Directory, identify
from routerace.instances.routing.formats.spreadsheet.instants import Instants
from routerace.instances.routing.formats.spreadsheet.loads import Loads
from routerace.instances.routing.formats.spreadsheet.measures import Geometry, choose_measures, stated_times
from routerace.instances.routing.formats.spreadsheet.place_headings import PLACES
from routerace.instances.routing.formats.spreadsheet.sheet import Record
from routerace.instances.routing.formats.spreadsheet.skills import find_skill_columns
from routerace.instances.routing.formats.spreadsheet.stops import DEPOT, Stop, find_stops
from routerace.instances.routing.formats.spreadsheet.timeline import Timeline
from routerace.instances.routing.formats.spreadsheet.travel import Node, Travel, stated_unit
from routerace.instances.routing.labels import Labels
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.routing.obstacles import obstacles
from routerace.instances.routing.options import RoutingOptions, with_fleet
from routerace.instances.text import Source
from routerace.instances.units import MINUTES, SECONDS


def read(source: Source, options: RoutingOptions) -> RoutingInstance:
    """The user hears how far the reading got, and all of its faults, even if it cannot go on."""
    account, book = Account(source.path), None
    try:
        with account.collecting(), without_collection():
            book = Book(source, options, account)
            data = _fields(book)
        account.stop_at_faults()
    finally:
        if book is not None:
            _describe_columns(book)
        account.tell()
    data["labels"] = data["labels"].replace(account=account.lines())
    return RoutingInstance.parse(data, source.path)


def _describe_columns(book: Book) -> None:
    tables = {
        "the stops": book.stops,
        "the customers": book.customers,
        "the depots": book.depots,
        "the fleet": book.fleet,
    }
    described = {}
    for what, sheet in tables.items():
        if sheet is not None:
            columns = [c for c in sheet.columns if c.heading or not c.title.startswith("#") or sheet.texts(c)]
            width = min(30, max(len(repr(column.title)) for column in columns))
            lines = [f"{column.title[:80]!r:{width}}  {column.meaning_in_words()}" for column in columns]
            described[
                f"{sheet.header.file}, {what} ({len(sheet.rows)} {'row' if len(sheet.rows) == 1 else 'rows'}):"
            ] = lines
    book.account.sections = described | book.account.sections


def _fields(book: Book) -> dict[str, Any]:
    """Those of the instance."""
    account = book.account
    tables = [sheet for sheet in book.sheets if sheet.vocabulary is PLACES]
    if book.fleet:
        find_skill_columns(tables, book.fleet)
    vehicles = working_vehicles(book.fleet, account) if book.fleet else []
    travel = Travel(book, [record.text("profile") for record in vehicles if "profile" in record.cells])
    book.tell_of_spare_sheets()
    _check_columns(book)
    on_earth = places.lies_on_earth(tables, has_matrix=bool(travel.sources))
    stops = find_stops(book, has_homes=bool(vehicles) and all(map(has_own_start, vehicles)))
    if all(stop.kind == DEPOT for stop in stops):
        raise book.stops.header.error("needs a depot and at least one client below it")
    records = [stop.record for stop in stops]
    loads = Loads(records, vehicles, book.options.capacity, account)
    stops = identify(stops, loads.fit_one_vehicle, account)
    homes = [
        f"{record.text('name')} {place}"
        for record in vehicles
        for place in ("home", "start", "end")
        if record.of_kind(v.PLACE)
    ]
    size = len((book.customers or book.stops).rows) + (len(book.depots.rows) if book.depots else 0)
    travel.read([*(stop.label for stop in stops), *homes], size)
    context = _context(book, records, vehicles, travel, loads, on_earth)
    depots, clients = [s for s in stops if s.kind == DEPOT], [s for s in stops if s.kind != DEPOT]
    context.timeline.settle_day([stop.record for stop in depots], vehicles, [stop.record for stop in clients])
    context.settle_periods([stop.record for stop in clients])
    fleet = Fleet(book.fleet, vehicles, Directory(depots, "depot"), context)
    data = _parts(depots, clients, fleet, travel, context)
    for sheet in book.sheets:
        gaps.tell_of_thousands(sheet, book.options.decimal is not None, account)
        if sheet is book.fleet:
            gaps.tell_of_empty_vehicles(sheet, vehicles, account)
        elif sheet is not book.depots:
            gaps.tell_of_empty_stops(sheet, stops, account)
    context.measures.doubt_plain_times()
    if on_earth is None and not travel.has("distances"):
        _without_distances(vehicles, account)
    data |= {"name": book.source.path.stem, "labels": _labels(stops, vehicles, context, travel)}
    if account.faults:
        _foresee(data, clients, context)
    return data


def _without_distances(vehicles: Sequence[Record], account: Account) -> None:
    """Travel times stand in for the distances, so nothing can be limited or paid by the km."""
    for record in vehicles:
        if cell := record.cells.get("max distance"):
            account.fault(
                cell.sheet.header.error(f"{cell.column.title!r} needs coordinates or a matrix of distances")
            )
        if cell := record.cells.get("distance cost"):
            account.doubt(
                f"there are no distances, so {cell.column.title!r} is paid for travel time", cell.row.file
            )


def _check_columns(book: Book) -> None:
    has_loads = any(sheet.has("demand", "pickup") for sheet in book.sheets)
    has_limits = book.options.capacity is not None or (book.fleet is not None and book.fleet.has("capacity"))
    for sheet in book.sheets:
        is_missing = has_loads and not has_limits if sheet is book.fleet else has_limits and not has_loads
        others = [each for each in book.sheets if each.vocabulary is not sheet.vocabulary]
        unused.account_for_unused(sheet, others, book.account, is_missing)
        for fault in sheet.cells_without_value():
            book.account.fault(fault)


def _context(
    book: Book,
    records: Sequence[Record],
    vehicles: Sequence[Record],
    travel: Travel,
    loads: Loads,
    on_earth: bool | None,
) -> Context:
    options, account = book.options, book.account
    cells = [cell for record in records[-1:] for cell in record.of_kind(v.PLACE)]
    in_plane = stated_unit(book, "distances") or next(
        (cell.heading.unit for cell in cells if cell.heading.unit), None
    )
    length = travel.unit("distances") if travel.has("distances") else None if on_earth else in_plane
    geometry = Geometry(
        bool(on_earth), travel.has("distances"), travel.has("durations"), length, travel.unit("durations")
    )
    instants = Instants([records, vehicles], options, account)
    stated = {*stated_times([*records, *vehicles], options), geometry.time}
    instants.read(
        is_real=bool(on_earth or stated & {MINUTES, SECONDS} or isinstance(options.speed, str)),
        all_in_seconds=geometry.has_durations
        and geometry.time in (None, SECONDS)
        and stated <= {None, SECONDS},
    )
    measures = choose_measures([*records, *vehicles], instants, geometry, account)
    measures.plane = in_plane
    measures.follow_notation([*records, *vehicles], instants.notations)
    timed = frozenset(profile for profile, part in travel.sources if part == "durations")
    timeline = Timeline(instants, measures, account)
    return Context(book.stops.header, options, account, on_earth, measures, timeline, loads, timed)


def _parts(
    depots: list[Stop], clients: list[Stop], fleet: Fleet, travel: Travel, context: Context
) -> dict[str, Any]:
    """The fields of the instance, without the rows that have a fault."""
    account, directory = context.account, Directory(clients, "client")
    relations.pair_shipments(clients, directory, account)
    reader = PlaceReader([*depots, *clients], fleet, context)
    sound_depots = {stop: depot for stop in depots if (depot := reader.depot(stop))}
    sound_clients = {stop: client for stop in clients if (client := reader.client(stop))}
    located = [
        *((stop.record.row, depot, stop.label, stop.position) for stop, depot in sound_depots.items()),
        *((row, home, str(home.id), -1) for row, home in fleet.homes),
        *((stop.record.row, client, stop.label, stop.position) for stop, client in sound_clients.items()),
    ]
    if context.on_earth is not None:
        in_km = context.measures.hourly and not travel.sources and context.measures.plane is None
        places.doubt_places([(row, place) for row, place, _, _ in located], context.on_earth, in_km, account)
    nodes = [Node(place.id, label, position, place.x, place.y) for _, place, label, position in located]
    has_windows = any(
        place.latest is not None or getattr(place, "windows", ()) or getattr(place, "soft_latest", None)
        for _, place, _, _ in located
    )
    return (travel.fields(nodes, context.measures, context.on_earth) if nodes else {}) | {
        "depots": [*sound_depots.values(), *(home for _, home in fleet.homes)],
        "clients": list(sound_clients.values()),
        "vehicle_types": fleet.types(has_windows),
        "periods": context.periods,
        "metric": "great-circle" if context.on_earth else "euclidean",
        "clock": context.measures.clock,
        "shipments": relations.shipments(clients, context),
        "groups": relations.groups(clients, account),
        "ties": relations.ties(clients, directory, account),
        "locks": relations.locks(clients, fleet, context),
    }


def _labels(stops: Sequence[Stop], vehicles: Sequence[Record], context: Context, travel: Travel) -> Labels:
    columns = {stop.id: own for stop in stops if (own := _own_cells(stop.records))}
    names = {
        name: text
        for name, own in columns.items()
        if (text := next((text for title, text in own.items() if v.key(title) in v.NAMES), None))
    }
    measures = context.measures
    by_time = context.on_earth is None and not travel.has("distances")
    units = {
        "distance": measures.time if by_time else measures.length,
        "time": measures.time,
        "cost": measures.currency,
    }
    return Labels(
        names=names,
        columns=columns,
        vehicle_columns={at: record.own for at, record in enumerate(vehicles) if record.own},
        distances_are_times=by_time,
        units={what: unit.name for what, unit in units.items() if unit} | context.loads.units,
        first_day=context.timeline.first_day,
    )


def _own_cells(records: Sequence[Record]) -> dict[str, str]:
    if len(records) == 1:
        return records[0].own
    titles = dict.fromkeys(title for record in records for title in record.own)
    return {
        title: "; ".join(dict.fromkeys(r.own[title] for r in records if title in r.own)) for title in titles
    }


def _foresee(data: dict[str, Any], clients: Sequence[Stop], context: Context) -> None:
    """Name the sound rows that no vehicle could serve, which would else take a second round to find."""
    try:
        sound = RoutingInstance.parse(data | {"shipments": (), "groups": (), "ties": (), "locks": ()})
        found = obstacles(with_fleet(sound, context.options))
    except InputError:
        return  # what is wrong with the rest is among the faults
    if data["groups"] or context.options.objective == "served" or context.options.osrm:
        return
    for obstacle in found:
        stop = next((stop for stop in clients if obstacle.startswith(f"client {stop.id} ")), None)
        if stop is not None:
            context.account.doubt(obstacle, stop.record.row)

"""Stops, as the model's depots and clients."""

from collections.abc import Callable, Sequence
from typing import Any

from routerace.instances import limits
from routerace.instances.routing.formats import cells
from routerace.instances.routing.formats.spreadsheet import places
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.context import Context
from routerace.instances.routing.formats.spreadsheet.fleet import Fleet
from routerace.instances.routing.formats.spreadsheet.loads import add_up
from routerace.instances.routing.formats.spreadsheet.sheet import Cell, Column, Record
from routerace.instances.routing.formats.spreadsheet.skills import skills_of
from routerace.instances.routing.formats.spreadsheet.stops import BACKHAUL, DELIVERY, DEPOT, Stop, has_load
from routerace.instances.routing.formats.spreadsheet.timeline import OPENING
from routerace.instances.routing.formats.spreadsheet.unused import option_to_ignore
from routerace.instances.routing.model import Client, Depot
from routerace.instances.routing.places import merged
from routerace.instances.units import TIME

_SOFT = ("soft window", "soft earliest", "soft latest")
_PRIORITIES = {
    "low": 0,
    "normal": 1,
    "standard": 1,
    "medium": 1,
    "high": 2,
    "yes": 2,
    "no": 0,
    "urgent": 3,
    "critical": 4,
}
_EVERY_VEHICLE = ("all", "any", "*")


class PlaceReader:
    """Each part of a row is read on its own, so that all of its faults are found."""

    def __init__(self, stops: Sequence[Stop], fleet: Fleet, context: Context) -> None:
        self.fleet, self.context, self.account = fleet, context, context.account
        self.clients = [stop for stop in stops if stop.kind != DEPOT]
        self.pickups = {stop.collected_at for stop in stops}
        self._known_windows: dict[tuple[tuple[Column, str], ...], dict[str, Any]] = {}
        self.heeds_priorities = self._heeds_priorities()

    def depot(self, stop: Stop) -> Depot | None:
        """None if it has a fault."""
        fields = self._read(stop, self._position, self._depot_hours, self._loading)
        return self._parsed(Depot, fields, stop)

    def client(self, stop: Stop) -> Client | None:
        parts = (
            self._position,
            self._windows,
            self._loads,
            self._work,
            self._days,
            self._vehicles,
            self._worth,
        )
        return self._parsed(Client, self._read(stop, *parts), stop)

    def _read(self, stop: Stop, *parts: Callable[[Stop], dict[str, Any]]) -> dict[str, Any] | None:
        fields: dict[str, Any] = {"id": stop.id}
        sound = 0
        for part in parts:
            with self.account.collecting():
                fields |= part(stop)
                sound += 1
        return fields if sound == len(parts) else None

    def _parsed(self, model: Any, fields: dict[str, Any] | None, stop: Stop) -> Any:
        with self.account.collecting():
            return fields and model.parse(fields, stop.record.row.file, stop.record.row.line)
        return None

    def _position(self, stop: Stop) -> dict[str, Any]:
        on_earth = self.context.on_earth
        return {} if on_earth is None else places.position(stop.record, on_earth, self.context.measures)

    def _depot_hours(self, stop: Stop) -> dict[str, Any]:
        windows = self.context.timeline.windows(stop.record, OPENING, placed=False)
        if len(windows) > 1:
            raise stop.record.row.error(f"the depot {stop.id!r} can have only one window")
        return {"earliest": windows[0][0] or 0.0, "latest": windows[0][1]} if windows else {}

    def _loading(self, stop: Stop) -> dict[str, Any]:
        """The service time of what is plainly a depot is the time that loading takes."""
        record = stop.record
        extras = [name for name in ("prize", "release") if record.text(name).strip("0:.,")]
        cell = record.cells.get("loading") or record.cells.get("service")
        loading = self.context.measures.duration(cell) if cell else 0.0
        if loading and "loading" not in record.cells:
            if stop.is_guessed and not any(has_load(client.record) for client in self.clients):
                extras.append("service")
            self.account.assume(
                f"the service time of the depot {stop.id!r} is what loading takes, before each trip"
            )
        if has_load(record) or extras:
            raise record.row.error(
                f"the depot {stop.id!r} has a {'demand' if has_load(record) else extras[0]}; without a `depot` column "
                "or --option depot=LAT,LON, the first row is the depot"
            )
        return {"loading": loading}

    def _windows(self, stop: Stop) -> dict[str, Any]:
        """Rows mostly share a few, which are worked out once unless there is something to say of them."""
        alike = tuple((cell.column, cell.text) for cell in stop.record.cells.values() if _times_it(cell))
        if alike in self._known_windows:
            return self._known_windows[alike]
        doubts, fields = len(self.account.doubts), self._own_windows(stop.record)
        if len(self.account.doubts) == doubts:
            self._known_windows[alike] = fields
        return fields

    def _own_windows(self, record: Record) -> dict[str, Any]:
        timeline = self.context.timeline
        windows = timeline.windows(record, OPENING)
        fields: dict[str, Any] = {"release": timeline.moment(record, "release") or 0.0}
        if len(windows) > 1:
            fields["windows"] = merged(
                tuple((a or 0.0, limits.MAGNITUDE if b is None else b) for a, b in windows)
            )
        elif windows:
            fields |= {"earliest": windows[0][0] or 0.0, "latest": windows[0][1]}
        return self._softened(record, fields)

    def _softened(self, record: Record, fields: dict[str, Any]) -> dict[str, Any]:
        """A price for being early or late goes with the soft window or, if there is none, makes the window soft."""
        soft = self.context.timeline.windows(record, _SOFT)
        if len(soft) > 1:
            raise record.row.error("can have only one soft window")
        for slot, end, bound in zip(
            ("early cost", "late cost"),
            ("earliest", "latest"),
            soft[0] if soft else (None, None),
            strict=True,
        ):
            cost = self.context.measures.rate(record.cells[slot], TIME) if slot in record.cells else 0.0
            if not soft and cost and fields.get(end):
                self.account.assume(f"with no soft window, the {slot} makes the {end} time soft")
                bound = fields.pop(end)
            elif not soft and cost and "windows" in fields:
                raise record.row.error(f"has several windows, so its {slot} needs a `soft window`")
            if bound is not None:
                fields |= {f"soft_{end}": bound, slot.replace(" ", "_"): cost}
        if soft and not (fields.get("early_cost") or fields.get("late_cost")):
            raise record.row.error("has a soft window, but no `late cost` or `early cost` for missing it")
        return fields

    def _loads(self, stop: Stop) -> dict[str, Any]:
        """On a row that collects, what would be delivered is picked up."""
        if stop.collected_at or stop in self.pickups:
            return {}
        loads = self.context.loads
        rows = ({stop.record: stop.kind} | stop.more).items()
        demand = add_up(loads.of(record, "demand") for record, kind in rows if kind == DELIVERY)
        pickup = add_up(
            loads.of(record, "pickup")
            if kind == DELIVERY or any(loads.of(record, "pickup").values())
            else loads.of(record, "demand")
            for record, kind in rows
        )
        for record, kind in rows:
            if (
                kind != DELIVERY
                and any(loads.of(record, "pickup").values())
                and any(loads.of(record, "demand").values())
            ):
                raise record.row.error(f"is a {kind}, but has a load both to deliver and to pick up")
        fields = {"demand": demand, "pickup": pickup}
        carried = {
            name: loads.as_load({d: x for d, x in load.items() if x})
            for name, load in fields.items()
            if any(load.values())
        }
        return carried | {"backhaul": stop.kind == BACKHAUL}

    def _work(self, stop: Stop) -> dict[str, Any]:
        duration, record = self.context.measures.duration, stop.record
        slot = "service" if "service" in record.cells or stop.kind == DELIVERY else "loading"
        if slot == "service" and record.text("loading").strip("0:.,"):
            raise record.row.error(
                "has a loading time, which is for a depot; map the column to `service` or `setup`"
            )
        stated = {
            each.cells[slot] for each in stop.records if slot in each.cells
        }  # a customer's cell counts once
        fields: dict[str, Any] = {"service": sum(sorted(map(duration, stated)), 0.0)}
        for name, cell in record.cells.items():
            field, _, vehicle = name.partition(" by ")
            if name == "setup":
                fields[name] = duration(cell)
            elif vehicle and field in ("service", "setup"):
                if not self.fleet.named(vehicle):
                    raise self.fleet.unknown(cell, vehicle)
                fields.setdefault(f"{field}_by_type", {}).update(
                    dict.fromkeys(self.fleet.named(vehicle), duration(cell))
                )
        return fields

    def _days(self, stop: Stop) -> dict[str, Any]:
        record, row, periods = stop.record, stop.record.row, self.context.periods
        frequency = record.cells["frequency"].integer(limits.PERIODS) if "frequency" in record.cells else None
        days = cells.day_lists(row, text) if (text := record.text("days")) else []
        if (period := self.context.timeline.period_of(record)) is not None:
            days = [(period,)]
        if any(day >= periods for listed in days for day in listed):
            raise row.error(f"its visit days go beyond the {periods} days of the plan")
        return (
            {"patterns": cells.patterns(row, frequency, days, periods)}
            if days or frequency not in (None, 1)
            else {}
        )

    def _vehicles(self, stop: Stop) -> dict[str, Any]:
        record, allowed = stop.record, None
        if (cell := record.cells.get("vehicles")) and cell.text.casefold() not in _EVERY_VEHICLE:
            allowed = self.fleet.named_in(cell)
        if (cell := record.cells.get("served from")) and cell.text.casefold() not in _EVERY_VEHICLE:
            allowed = tuple(at for at in self._based_at(cell) if allowed is None or at in allowed)
        skills = skills_of(record)
        if skills and not any(fields.get("skills") for fields in self.fleet.fields):
            header = next(c for c in record.cells.values() if c.heading.meaning.startswith("skill"))
            raise header.sheet.header.error(
                f"{header.column.title!r} lists skills, but no vehicle has any: give the fleet a column `skills`, "
                f"or give {option_to_ignore(header.column)}"
            )
        return {"vehicle_types": allowed, "skills": skills}

    def _based_at(self, cell: Cell) -> list[int]:
        depots = {stop.id for stop in self.fleet.depots.named_in(cell)}
        homes = [fields.get("depot") for fields in self.fleet.fields]
        if len(self.fleet.depots.stops) == 1:
            return list(range(len(homes)))
        if None in homes:
            raise cell.sheet.header.error(
                f"{cell.column.title!r} ties stops to depots, so each vehicle needs a `depot` too"
            )
        return [at for at, home in enumerate(homes) if home in depots]

    def _worth(self, stop: Stop) -> dict[str, Any]:
        """A prize makes a client optional. A profit counts only for one that is marked so."""
        record, fields = stop.record, _optional(stop.record)
        slot = "profit" if fields.get("optional") and "prize" not in record.cells else "prize"
        if "profit" in record.cells and slot == "prize":
            self.account.assume(
                "a profit counts only where a stop is marked `optional`; the others must be served"
            )
        if prizes := {each.cells[slot] for each in stop.records if slot in each.cells}:
            fields["prize"] = sum(sorted(map(self.context.measures.money, prizes)))
            if "optional" not in fields and fields["prize"]:
                self.account.assume("a stop with a prize may be left out, at that cost")
        if self.heeds_priorities and (cell := record.cells.get("priority")):
            fields["priority"] = (
                _PRIORITIES[v.key(cell.text)] if v.key(cell.text) in _PRIORITIES else cell.integer(1000)
            )
        return fields

    def _heeds_priorities(self) -> bool:
        """They choose whom to leave out, so they count only where someone may be."""
        cell = next(
            (stop.record.cells["priority"] for stop in self.clients if "priority" in stop.record.cells), None
        )
        if cell is None:
            return False
        objective, some_are_optional = self.context.options.objective, False
        for stop in self.clients:
            with self.account.collecting():
                some_are_optional |= _optional(stop.record).get("optional", False)
        if objective == "served" or (objective is None and some_are_optional):
            cell.column.note = "a higher number is served first"
            return True
        cell.column.note = "without effect"
        self.account.doubt(
            f"{cell.column.title!r} has no effect: it does not order the stops, but chooses which to leave out "
            "under --option objective=served",
            cell.row.file,
        )
        return False


def _times_it(cell: Cell) -> bool:
    """Whether it bears on when a stop is served."""
    return cell.heading.kind in (v.MOMENT, v.WINDOW) or cell.heading.meaning in (
        "date",
        "early cost",
        "late cost",
    )


def _optional(record: Record) -> dict[str, Any]:
    if text := record.text("optional"):
        return {"optional": cells.yes(record.row, text, "optional")}
    if text := record.text("required"):
        return {"optional": not cells.yes(record.row, text, "required")}
    return {}

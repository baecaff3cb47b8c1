"""Holding each load against the capacity that is measured alike, in one unit."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from routerace.instances.errors import InputError
from routerace.instances.routing.formats.spreadsheet.account import Account, listed
from routerace.instances.routing.formats.spreadsheet.amounts import (
    Amount,
    Measure,
    are_alike,
    by_measure,
    is_mere_count,
    read_amounts,
)
from routerace.instances.routing.formats.spreadsheet.sheet import Record
from routerace.instances.routing.formats.spreadsheet.unused import option_to_ignore
from routerace.instances.routing.loads import Load
from routerace.instances.routing.quantities import limits_in
from routerace.instances.units import VOLUME, WEIGHT, Unit, counted

_NOT_ONE_SIZE = {
    "tons": "metric tonnes of 1,000 kg; else write `short tons`",
    "gal": "US gallons; else write `imp gal`",
}


@dataclass
class Dimension:
    """Loads, and the capacities that limit them."""

    name: str
    carried: list[Amount]
    limits: list[Amount]
    unit: Unit | None = None


class Loads:
    """The dimensions of an instance, and what each row holds in them."""

    def __init__(
        self,
        places: Sequence[Record],
        vehicles: Sequence[Record],
        capacity: float | str | None,
        account: Account,
    ) -> None:
        self.account, self.vehicles = account, vehicles
        self.amounts = read_amounts((*places, *vehicles), account)
        given = [] if capacity is None else limits_in(capacity)
        self.by_option = [Amount("capacity", limit.measure, limit.value, limit.unit) for limit in given]
        carried = by_measure(amount for record in places for amount in self.amounts[record])
        limits = by_measure(a for record in vehicles for a in self.amounts[record] if a.role == "capacity")
        for amount in self.by_option:
            alone = None in limits and len(limits) == 1 == len(self.by_option)
            if alone:
                limits[amount.measure] = [*limits.pop(None), amount]
            elif amount.measure or not limits:
                limits.setdefault(amount.measure, []).append(amount)
        self.has_loads, self.has_limits = bool(carried), bool(limits)
        carried = {measure: amounts for measure, amounts in carried.items() if any(a.value for a in amounts)}
        self.dimensions = self._matched(carried, limits)
        self.dimension_of = {
            id(amount): each for each in self.dimensions for amount in (*each.carried, *each.limits)
        }
        for dimension in self.dimensions:
            self._choose_unit(dimension)
        self.capacities = [self._capacity(record) for record in vehicles] or [self._capacity(None)]

    @property
    def units(self) -> dict[str, str]:
        named = len(self.dimensions) > 1
        return {each.name if named else "load": each.unit.name for each in self.dimensions if each.unit}

    def of(self, record: Record, role: str) -> dict[str, float]:
        """By dimension, what a row holds in this role."""
        found: dict[str, float] = {}
        for amount in (amount for amount in self.amounts[record] if amount.role == role):
            if (dimension := self.dimension_of.get(id(amount))) is not None:
                found[dimension.name] = found.get(dimension.name, 0.0) + _converted(amount, dimension)
        return found

    def aboard(self, record: Record) -> dict[str, float]:
        """A vehicle's initial load."""
        found = {}
        for amount in (
            amount for amount in self.amounts[record] if amount.role == "initial load" and amount.value
        ):
            fitting = [
                d
                for d in self.dimensions
                if amount.measure is None or d.limits[0].measure in (None, amount.measure)
            ]
            if len(fitting) != 1:
                raise record.row.error(
                    f"{amount.source} must say which capacity it takes up, as `initial load (kg)` does"
                )
            found[fitting[0].name] = _converted(amount, fitting[0])
        return found

    def as_load(self, amounts: dict[str, float]) -> Load:
        """As the model has it: a plain number if there is one dimension. None is no limit."""
        names = (dimension.name for dimension in self.dimensions)
        finite = {name: amounts[name] for name in names if amounts.get(name, math.inf) < math.inf}
        return finite if len(self.dimensions) > 1 else next(iter(finite.values()), None)

    def fit_one_vehicle(self, records: list[Record]) -> bool:
        total = add_up(self.of(record, role) for record in records for role in ("demand", "pickup"))
        return any(
            all(total[name] <= limit.get(name, math.inf) for name in total) for limit in self.capacities
        )

    def _matched(
        self, carried: dict[Measure, list[Amount]], limits: dict[Measure, list[Amount]]
    ) -> list[Dimension]:
        if carried and not limits:
            example = ", ".join(
                f"N {amounts[0].unit.name if amounts[0].unit else measure}"
                for measure, amounts in carried.items()
                if measure
            )
            wanted = f"'capacity={example}'" if len(carried) > 1 else "capacity=N"
            self.account.fault(
                InputError(
                    f"the clients have demands, but no vehicle has a capacity: give --option {wanted}, or a fleet",
                    self.account.path,
                )
            )
            return []
        returns = [amount for amount in carried.get(None, ()) if amount.role == "pickup"]
        if returns and len(carried) == 2 and len(returns) == len(carried[None]):
            carried.pop(None)
            next(iter(carried.values())).extend(returns)  # plain returns are measured like the deliveries
        found = [
            Dimension(m or "load", carried.pop(m), limits.pop(m)) for m in list(carried) if m and m in limits
        ]
        for measure in list(carried):
            fitting = [limit for limit in limits if are_alike(measure, limit)]
            fitting = [None] if None in fitting else fitting
            if len(fitting) == 1 and not (found and fitting[0] and is_mere_count(carried[measure])):
                found.append(
                    Dimension(measure or fitting[0] or "load", carried.pop(measure), limits.pop(fitting[0]))
                )
                self._doubt_pairing(found[-1])
        for amounts in carried.values():
            self._unlimited(amounts, limits, bool(found))
        if limits and not found:
            found.append(Dimension("load", [], limits.pop(next(iter(limits)))))
            if not self.has_loads:
                self.account.doubt(
                    f"{found[0].limits[0].source} limits nothing, since no column is known to hold loads"
                )
        for amounts in limits.values():
            for cell in (amount.cell for amount in amounts if amount.cell):
                cell.column.note = "limits nothing, since no stop has such a load"
        return found

    def _doubt_pairing(self, dimension: Dimension) -> None:
        load, limit = dimension.carried[0], dimension.limits[0]
        is_payload = limit.cell is not None and "payload" in limit.cell.column.title.casefold()
        counts = load.measure not in (WEIGHT, VOLUME) and (load.measure or is_mere_count([load]))
        if counts and (limit.measure in (WEIGHT, VOLUME) or (is_payload and limit.measure is None)):
            self.account.doubt(f"{load.source} is held against {limit.source}, as if they were in one unit")
        elif load.measure != limit.measure:
            self.account.assume(f"{load.source} is held against {limit.source}, in the same unit")

    def _unlimited(
        self, amounts: list[Amount], limits: dict[Measure, list[Amount]], has_others: bool
    ) -> None:
        """A load for which there is no capacity."""
        cell = next(amount.cell for amount in amounts if amount.cell)
        what = amounts[0].unit.name if amounts[0].unit else amounts[0].measure
        cell.column.note = "but no capacity limits it"
        if has_others and is_mere_count(amounts):
            self.account.doubt(
                f"no capacity limits {cell.column.title!r}, so it is not planned for", cell.row.file
            )
            return
        spare = (
            f", and it cannot be held against {listed(each[0].source for each in limits.values())}"
            if limits
            else ""
        )
        advice = (
            f"Give the fleet a column for it, or add it to --option capacity, as in 'capacity=N {what}'"
            if what
            else f"Say what it holds, as in --option 'columns={cell.column.title}={amounts[0].role} (kg)'"
        )
        self.account.fault(
            cell.sheet.header.error(
                f"no capacity limits {cell.column.title!r}{spare}. {advice}; or give {option_to_ignore(cell.column)}"
            )
        )

    def _choose_unit(self, dimension: Dimension) -> None:
        """That of the capacity, or else of the loads."""
        everything = (*dimension.limits, *dimension.carried)
        units = list(dict.fromkeys(amount.unit for amount in everything if amount.unit))
        by_heading = [a.cell.heading.unit for a in dimension.carried if a.cell and a.cell.heading.unit]
        bare = [amount for amount in everything if amount.unit is None and 0 < amount.value < math.inf]
        stated = [*(amount.unit for amount in dimension.limits if amount.unit), *by_heading]
        dimension.unit = next(iter([*stated, *units]), None)
        if by_heading and dimension.unit and dimension.unit.name == "t" and by_heading[0].name == "kg":
            dimension.unit = by_heading[0]  # 12.5 kg reads better than 0.0125 t
        if units and not stated and (len(units) > 1 or any(amount.role != "capacity" for amount in bare)):
            if units[0].kind == WEIGHT and "lb" not in (unit.name for unit in units):
                dimension.unit = counted("kg")
            if bare and dimension.unit:
                self.account.doubt(f"plain numbers under {bare[0].source} are read as {dimension.unit.name}")
        plain = next((amount for amount in bare if amount.role != "capacity"), None)
        if plain and dimension.unit and by_heading and by_heading[0] != dimension.unit:
            self.account.doubt(
                f"plain numbers under {plain.source} are read as {dimension.unit.name}, not as {by_heading[0].name}"
            )
        for amount in bare:
            if amount.cell and dimension.unit:
                amount.cell.column.note = f"plain numbers taken as {dimension.unit.name}"
        for unit in (unit for unit in units if unit.name in _NOT_ONE_SIZE and len(units) > 1):
            self.account.doubt(f"{unit.name} are read as {_NOT_ONE_SIZE[unit.name]}")
        total = sum(_converted(amount, dimension) for amount in dimension.carried)
        least = min(_converted(amount, dimension) for amount in dimension.limits)
        if (
            bare
            and dimension.carried
            and (units or dimension.name in (WEIGHT, VOLUME))
            and 100 * total < least < math.inf
        ):
            self.account.doubt(
                f"all of {dimension.carried[0].source} together is {total:g}, against {least:g} in "
                f"{dimension.limits[0].source}; if their units differ, state them"
            )

    def _capacity(self, record: Record | None) -> dict[str, float]:
        found = self.of(record, "capacity") if record else {}
        for amount in self.by_option:
            dimension = self.dimension_of.get(id(amount)) or (
                self.dimensions[0] if len(self.dimensions) == 1 else None
            )
            if dimension is not None and (amount.measure is None or id(amount) in self.dimension_of):
                found[dimension.name] = _converted(amount, dimension)
        return found


def add_up(loads: Iterable[dict[str, float]]) -> dict[str, float]:
    """By dimension, without the noise of binary fractions."""
    total: dict[str, float] = {}
    for load in loads:
        for name, value in load.items():
            total[name] = float(f"{total[name] + value:.14g}") if name in total else value
    return total


def _converted(amount: Amount, dimension: Dimension) -> float:
    same_kind = amount.unit and dimension.unit and amount.unit.kind == dimension.unit.kind
    return (
        amount.unit.to(dimension.unit, amount.value)
        if amount.unit and dimension.unit and same_kind
        else amount.value
    )

"""The loads and capacities in a table, each with what it measures and its unit."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from routerace.instances import numerals
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.account import Account
from routerace.instances.routing.formats.spreadsheet.sheet import Cell, Column, Record
from routerace.instances.units import PIECES, VOLUME, WEIGHT, Unit, counted, find_unit

Measure = str | None
"""Weight, volume, or what is counted; None where nothing says."""

_PACKAGING = (PIECES, "crates", "boxes", "parcels", "bags", "totes", "trays", "bottles", "kegs")
"""Counts that most tables carry for the driver's sake, beside the load that fills the vehicle."""


@dataclass(frozen=True)
class Amount:
    """`role` is demand, pickup, capacity or initial load."""

    role: str
    measure: Measure
    value: float
    unit: Unit | None
    cell: Cell | None = None
    """None for what an option gives."""

    @property
    def source(self) -> str:
        return repr(self.cell.column.title) if self.cell else "--option capacity"


def read_amounts(records: Iterable[Record], account: Account) -> dict[Record, list[Amount]]:
    """Those of each row, but for cells that have a fault."""
    found: dict[Record, list[Amount]] = {record: [] for record in records}
    for record, amounts in found.items():
        for cell in record.of_kind(v.LOAD):
            with account.collecting():
                amounts.append(_amount(cell, record))
    _give_bare_cells_their_measure(found, account)
    return found


def _amount(cell: Cell, record: Record) -> Amount:
    heading = cell.heading
    if cell.text.casefold() in ("unlimited", "no limit") and heading.meaning == "capacity":
        return Amount(heading.meaning, heading.measure, math.inf, heading.unit, cell)
    text, unit = numerals.split_quantity(cell.text) or (cell.text, None)
    if unit is None and heading.unit is None and "unit" in record.cells:
        named = find_unit(record.text("unit")) or counted(record.text("unit").casefold())
        unit = named if heading.measure in (None, PIECES, named.kind) else None
    if unit and (
        not unit.is_load
        or (heading.measure not in (None, PIECES) and not str(heading.measure).endswith(unit.kind))
    ):
        raise cell.error(f"{cell.text!r} does not fit under {cell.column.title!r}")
    measure = unit.kind if unit and heading.measure in (None, PIECES) else heading.measure
    return Amount(heading.meaning, measure, cell.number(text), unit or heading.unit, cell)


def _give_bare_cells_their_measure(found: dict[Record, list[Amount]], account: Account) -> None:
    """Among `12 kg` and `0.5 t`, a plain 300 is a weight too."""
    columns: dict[Column, set[Measure]] = {}
    for amount in (amount for amounts in found.values() for amount in amounts):
        if amount.cell and amount.measure:
            columns.setdefault(amount.cell.column, set()).add(amount.measure)
    for amounts in found.values():
        for at, amount in enumerate(amounts):
            measures = columns.get(amount.cell.column, set()) if amount.cell and not amount.measure else set()
            if len(measures) > 1 and amount.cell and 0 < amount.value < math.inf:
                account.fault(
                    amount.cell.error(f"{amount.source} has several units, and {amount.cell.text} has none")
                )
            elif measures:
                amounts[at] = replace(amount, measure=min(map(str, measures)))


def by_measure(amounts: Iterable[Amount]) -> dict[Measure, list[Amount]]:
    """The likeliest load first."""
    found: dict[Measure, list[Amount]] = {}
    for amount in sorted(amounts, key=lambda a: (a.role == "pickup", a.cell.heading.rank if a.cell else 0)):
        found.setdefault(amount.measure, []).append(amount)
    return found


def are_alike(one: Measure, other: Measure) -> bool:
    """Pieces may be of anything that is counted."""
    return None in (one, other) or (PIECES in (one, other) and not {WEIGHT, VOLUME} & {one, other})


def is_mere_count(amounts: list[Amount]) -> bool:
    """Whether a load only counts packages, and so need not fill a vehicle."""
    cell = amounts[0].cell
    if (
        cell is None
        or cell.column.mapped
        or amounts[0].role == "pickup"
        or amounts[0].measure != cell.heading.measure
    ):
        return False
    words = cell.column.title.casefold()
    return amounts[0].measure in _PACKAGING or (
        amounts[0].measure is None and ("qty" in words or "quantity" in words or "amount" in words)
    )

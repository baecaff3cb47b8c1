"""The periodic supply vessel planning problem with berth allocation, and the shape of its solutions.

Times are in days, distances in the unit of the coordinates, and cargo in any one unit, such as m² of deck.
"""

from collections import Counter
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from routerace.instances import limits
from routerace.instances.model import Amount, Instance, Number, Part, Positive, round_lengths

MOST_UNITS = 1_000
MOST_BERTHS = 200
MOST_VESSEL_TYPES = 20
MOST_PATTERNS = 1_000
MOST_STOPS = 50
MOST_LOADINGS = 12
LEAST_AMOUNT = 1e-6


def _whole(value: Any) -> Any:
    """Spreadsheets and some JSON writers turn 7 into 7.0."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _label(value: Any) -> Any:
    if isinstance(value := _whole(value), bool) or not isinstance(value, int | str):
        raise ValueError(f"must be a whole number or a name, not {str(value)[:60]}")
    return value


Whole = Annotated[int, Field(strict=True), BeforeValidator(_whole)]
Label = Annotated[int | str, BeforeValidator(_label)]
Index = Annotated[Whole, Field(ge=0, le=int(limits.MAGNITUDE))]
Pattern = Annotated[tuple[Index, ...], Field(min_length=1, max_length=limits.PERIODS)]
"""The days on which the voyages that serve a unit are loaded."""


class Base(Part):
    """Where the berths are, and where every voyage starts and ends."""

    x: Number = 0.0
    """The first coordinate."""
    y: Number = 0.0
    """The second coordinate."""


class VesselType(Part):
    """A kind of vessel, of which any number may be chartered."""

    capacity: Annotated[Amount, Field(ge=LEAST_AMOUNT)]
    """The most cargo on a voyage."""
    speed: Annotated[Amount, Field(ge=LEAST_AMOUNT)]
    """Distance a day."""
    fixed_cost: Amount = 0.0
    """For the whole cycle, for each vessel that sails."""
    distance_cost: Amount = 0.0
    """For each unit of distance."""


class Berth(Part):
    """A place at the base at which one vessel at a time is loaded."""

    setup_time: Amount = 0.0
    """The days that any loading takes, before its cargo counts."""
    time_per_cargo: Amount = 0.0
    """The further days for each unit of cargo."""


class Unit(Part):
    """An offshore installation. Each visit brings `demand / visits`."""

    id: Label
    """A whole number or a name."""
    x: Number
    """The first coordinate."""
    y: Number
    """The second coordinate."""
    demand: Amount
    """The cargo that it needs in a cycle."""
    visits: Annotated[Whole, Field(ge=1, le=limits.PERIODS)] = 1
    """How often it is served in a cycle."""
    service_time: Amount = 0.0
    """The days that any visit takes, before its cargo counts."""
    time_per_cargo: Amount = 0.0
    """The further days for each unit of cargo."""
    cluster: Label = 1
    """A voyage stays within one cluster."""
    patterns: Annotated[tuple[Pattern, ...], Field(max_length=MOST_PATTERNS)] = ()
    """The unit's own patterns, in place of the instance's."""


class SupplyInstance(Instance):
    """Offshore units to supply from one base, by a plan that repeats. Times are in days."""

    problem: ClassVar[str] = "supply"

    objective: Literal["cost"] = "cost"
    """The fixed cost of each vessel that sails, plus the cost of each voyage's distance."""
    days: Annotated[Whole, Field(ge=1, le=limits.PERIODS)] = 7
    """The length of the cycle."""
    units_per_voyage: Annotated[Whole, Field(ge=1, le=MOST_STOPS)] = 8
    """The most units that a voyage serves."""
    loadings_per_day: Annotated[Whole, Field(ge=1, le=MOST_LOADINGS)] = 2
    """The most at each berth, one after the other."""
    spill: Annotated[float, Field(ge=0, le=1)] = 0.5
    """How far a day's loading may run into the next day."""
    longest_voyage: Positive | None = None
    """The most days from the start of a voyage's day until it is back: waiting, loading, sailing and service."""
    base: Base = Base()
    """Where all berths are."""
    vessel_types: Annotated[tuple[VesselType, ...], Field(min_length=1, max_length=MOST_VESSEL_TYPES)]
    """What can be chartered."""
    berths: Annotated[tuple[Berth, ...], Field(min_length=1, max_length=MOST_BERTHS)]
    """Where vessels are loaded."""
    units: Annotated[tuple[Unit, ...], Field(min_length=1, max_length=MOST_UNITS)]
    """The installations, each of which must be served."""
    patterns: Annotated[tuple[Pattern, ...], Field(max_length=MOST_PATTERNS)] = ()
    """Lists of days, such as [0, 3]. A unit may follow any that has as many days as it has visits. If none has,
    visits are spread as evenly as whole days allow, starting on any day."""

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        name, count = Counter(str(unit.id) for unit in self.units).most_common(1)[0]
        if count > 1:
            raise ValueError(f"{count} units have the id {name}")
        for pattern in self.patterns:
            self._check_pattern(pattern, "patterns")
        for unit in self.units:
            if unit.visits > self.days:
                raise ValueError(f"unit {unit.id} needs {unit.visits} visits, but there are {self.days} days")
            for pattern in unit.patterns:
                self._check_pattern(pattern, f"unit {unit.id}")
                if len(pattern) != unit.visits:
                    raise ValueError(
                        f"unit {unit.id} has {unit.visits} visits, but a pattern {list(pattern)}"
                    )
        return self

    def _check_pattern(self, pattern: tuple[int, ...], owner: str) -> None:
        if len(set(pattern)) < len(pattern) or max(pattern) >= self.days:
            raise ValueError(f"{owner}: {list(pattern)} must hold different days from 0 to {self.days - 1}")

    @property
    def size(self) -> int:
        return len(self.units)

    @cached_property
    def units_by_name(self) -> dict[str, Unit]:
        """By the text of the id, since a solution may write 7 for "7"."""
        return {str(unit.id): unit for unit in self.units}

    def patterns_of(self, unit: Unit) -> list[tuple[int, ...]]:
        """The sets of days on which a unit may be served, each sorted and listed once."""
        patterns = unit.patterns or [pattern for pattern in self.patterns if len(pattern) == unit.visits]
        if not patterns:
            spread = [visit * self.days // unit.visits for visit in range(unit.visits)]
            patterns = [tuple((day + shift) % self.days for day in spread) for shift in range(self.days)]
        return sorted({tuple(sorted(pattern)) for pattern in patterns})

    def distances(self) -> NDArray[np.float64]:
        """Between all places, after rounding: the units in order, then the base."""
        points = np.array(
            [*(complex(unit.x, unit.y) for unit in self.units), complex(self.base.x, self.base.y)]
        )
        return round_lengths(np.abs(points[:, None] - points), self.rounding)


class Voyage(Part):
    """One round of a vessel, from its loading until it is back at the base. All numbers count from 0."""

    vessel: Index
    """Numbered across the whole fleet, whatever the type."""
    vessel_type: Index
    """The position of its type in the instance's `vessel_types`."""
    day: Index
    """The day on which it joins the berth's queue."""
    berth: Index
    """The position of its berth in the instance's `berths`."""
    position: Index
    """Its place in that day's queue."""
    units: tuple[Label, ...]
    """Their ids, in order."""


class SupplySolution(Part):
    """The shape of a solution, which functions take and return as plain JSON data."""

    voyages: tuple[Voyage, ...]
    """All those of one cycle."""

"""The rules of a supply plan, checked from the instance alone."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from routerace.instances.model import Solution, Verdict, round_lengths
from routerace.instances.supply.model import SupplyInstance, Unit

TOLERANCE = 1e-6
"""In days, and as a share of a vessel's capacity."""


@dataclass
class Passage:
    """A voyage with its cargo and times. Times count from the start of the cycle, and may pass its end."""

    number: int
    vessel: int
    vessel_type: int
    day: int
    berth: int
    position: int
    units: list[Unit]
    cargo: float
    distance: float
    loading: float
    at_sea: float
    start: float = 0.0

    @property
    def departure(self) -> float:
        return self.start + self.loading

    @property
    def back(self) -> float:
        return self.departure + self.at_sea


def check(instance: SupplyInstance, solution: Solution) -> Verdict:
    unknown = [list(_unknown_names(instance, *numbered)) for numbered in enumerate(solution["voyages"])]
    if any(unknown):  # such voyages can be neither timed nor priced
        rest = [voyage for voyage, faults in zip(solution["voyages"], unknown, strict=True) if not faults]
        cost = sum(costs(instance, timetable(instance, {"voyages": rest})))
        return Verdict(cost, tuple(fault for faults in unknown for fault in faults))
    passages = timetable(instance, solution)
    rules = (_voyage_faults, _visit_faults, _berth_faults, _vessel_faults)
    violations = tuple(fault for rule in rules for fault in rule(instance, passages))
    return Verdict(sum(costs(instance, passages)), violations)


def costs(instance: SupplyInstance, passages: list[Passage]) -> tuple[float, float]:
    """The fixed cost of the fleet, and the cost of sailing."""
    types = instance.vessel_types
    fleet = {(passage.vessel, passage.vessel_type) for passage in passages}
    return (
        math.fsum(types[kind].fixed_cost for _, kind in fleet),
        math.fsum(types[passage.vessel_type].distance_cost * passage.distance for passage in passages),
    )


def timetable(instance: SupplyInstance, solution: Solution) -> list[Passage]:
    """The voyages of a solution whose names are all known, each loaded as early as its berth allows."""
    units = instance.units_by_name
    passages = [
        _passage(instance, number, voyage, [units[str(name)] for name in voyage["units"]])
        for number, voyage in enumerate(solution["voyages"])
    ]
    for queue in _grouped(passages, "berth").values():
        # A berth that is not overbooked is idle at some moment, after which the first round is exact.
        free = 0.0
        for _ in range(2):
            for passage in queue:
                passage.start = max(free, passage.day)
                free = passage.departure
            free -= instance.days
    return passages


def _passage(instance: SupplyInstance, number: int, voyage: dict[str, Any], units: list[Unit]) -> Passage:
    base = (instance.base.x, instance.base.y)
    places = [base, *((unit.x, unit.y) for unit in units), base]
    legs = np.array([math.dist(here, there) for here, there in pairwise(places)])
    distance = math.fsum(round_lengths(legs, instance.rounding))
    cargo = math.fsum(unit.demand / unit.visits for unit in units)
    service = math.fsum(unit.service_time + unit.time_per_cargo * unit.demand / unit.visits for unit in units)
    berth = instance.berths[voyage["berth"]]
    return Passage(
        number=number,
        **{key: voyage[key] for key in ("vessel", "vessel_type", "day", "berth", "position")},
        units=units,
        cargo=cargo,
        distance=distance,
        loading=berth.setup_time + berth.time_per_cargo * cargo,
        at_sea=service + distance / instance.vessel_types[voyage["vessel_type"]].speed,
    )


def _grouped(passages: list[Passage], key: str) -> dict[int, list[Passage]]:
    """The voyages of each berth or vessel, in order of time."""
    groups = defaultdict(list)
    for passage in sorted(passages, key=lambda p: (getattr(p, key), p.day, p.position)):
        groups[getattr(passage, key)].append(passage)
    return groups


def _unknown_names(instance: SupplyInstance, number: int, voyage: dict[str, Any]) -> Iterator[str]:
    counts = {"vessel_type": len(instance.vessel_types), "day": instance.days, "berth": len(instance.berths)}
    for key, count in counts.items():
        if not 0 <= voyage[key] < count:
            yield f"voyage {number} has {key} {voyage[key]}, where 0 to {count - 1} exist"
    for name in voyage["units"]:
        if str(name) not in instance.units_by_name:
            yield f"voyage {number} visits unit {name}, which does not exist"


def _voyage_faults(instance: SupplyInstance, passages: list[Passage]) -> Iterator[str]:
    for passage in passages:
        name, count = f"voyage {passage.number}", len(passage.units)
        capacity = instance.vessel_types[passage.vessel_type].capacity
        if not 1 <= count <= instance.units_per_voyage:
            yield f"{name} visits {count} units, where 1 to {instance.units_per_voyage} are allowed"
        if passage.cargo > capacity * (1 + TOLERANCE):
            yield f"{name} carries {passage.cargo:.8g}, over the capacity of {capacity:g}"
        if len(clusters := sorted({str(unit.cluster) for unit in passage.units})) > 1:
            yield f"{name} mixes the clusters {', '.join(clusters)}"
        longest, duration = instance.longest_voyage, passage.back - passage.day
        if longest is not None and duration > longest + TOLERANCE:
            yield f"{name} takes {duration:.6f} days, where the longest voyage may take {longest:g}"
        if not 0 <= passage.position < instance.loadings_per_day:
            yield (
                f"{name} has position {passage.position}, "
                f"but a berth loads at most {instance.loadings_per_day} vessels a day"
            )


def _visit_faults(instance: SupplyInstance, passages: list[Passage]) -> Iterator[str]:
    served = defaultdict(list)
    for passage in passages:
        for unit in passage.units:
            served[unit.id].append(passage.day)
    for unit in instance.units:
        days = sorted(served[unit.id])
        if len(days) != unit.visits:
            yield f"unit {unit.id} is visited {len(days)} times, but needs {unit.visits}"
        elif tuple(days) not in instance.patterns_of(unit):
            yield f"unit {unit.id} is served on days {days}, which is none of its patterns"


def _berth_faults(instance: SupplyInstance, passages: list[Passage]) -> Iterator[str]:
    for berth, queue in _grouped(passages, "berth").items():
        for (day, position), count in Counter((p.day, p.position) for p in queue).items():
            if count > 1:
                yield f"berth {berth} has {count} voyages in position {position} on day {day}"
        if (total := math.fsum(passage.loading for passage in queue)) > instance.days + TOLERANCE:
            yield f"berth {berth} loads for {total:.6f} days in a cycle of {instance.days}"
        for day, last in {passage.day: passage for passage in queue}.items():
            if (spill := last.departure - day - 1) > instance.spill + TOLERANCE:
                yield (
                    f"berth {berth} runs {spill:.6f} days past the end of day {day}, "
                    f"over the limit of {instance.spill:g}"
                )


def _vessel_faults(instance: SupplyInstance, passages: list[Passage]) -> Iterator[str]:
    for vessel, week in _grouped(passages, "vessel").items():
        if len(types := sorted({passage.vessel_type for passage in week})) > 1:
            yield f"vessel {vessel} is given the types {types}"
        next_days = [passage.day for passage in week[1:]] + [week[0].day + instance.days]
        for passage, due in zip(week, next_days, strict=True):
            if passage.back > due + TOLERANCE:
                yield (
                    f"vessel {vessel} is back from voyage {passage.number} {passage.back - due:.6f} days "
                    f"too late for its loading on day {due % instance.days}"
                )

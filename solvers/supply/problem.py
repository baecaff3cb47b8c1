"""A supply instance as arrays, and plans in the plain form in which they pass between searches.

A *slot* is one place in one berth's queue on one day. Slots are numbered by berth, then day, then position.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from routerace.instances.model import Solution
from routerace.instances.supply.model import Berth, SupplyInstance, Unit, VesselType
from routerace.solvers.structs import Floats, Floats2, Ints, Ints2, Struct

# In days, and as a share of capacity: above rounding errors, and below what the checker forgives.
SLACK = 1e-7


class Problem(Struct):
    units: int
    """Also the index of the base in `distance`."""
    days: int
    berths: int
    loadings: int
    slots: int
    stops: int
    """The most units in a voyage."""
    latest: float
    """When a day's loading must end, from the start of that day."""
    longest: float
    """When a voyage must be back, from the start of its day; at most the cycle."""
    day_price: float
    cargo_price: float
    """Rough costs of a vessel's day and of carrying one unit of cargo: the scales of the penalties."""
    distance: Floats2
    cargo: Floats
    service: Floats
    """Cargo and service time are for one visit."""
    visits: Ints
    cluster: Ints
    patterns: Ints2
    """For each unit, masks with bit d set for day d."""
    pattern_count: Ints
    capacity: Floats
    pace: Floats
    """Days for a unit of distance."""
    fixed_cost: Floats
    distance_cost: Floats
    setup: Floats
    loading_rate: Floats
    slot_day: Ints
    slot_berth: Ints


class Voyage(NamedTuple):
    slot: int
    vessel: int
    kind: int
    """The vessel's type."""
    units: tuple[int, ...]


Voyages = tuple[Voyage, ...]


def build_problem(instance: SupplyInstance) -> Problem:
    units, types, berths = instance.units, instance.vessel_types, instance.berths
    alike = {(unit.visits, unit.patterns): unit for unit in units}
    known = {
        key: [sum(1 << day for day in days) for days in instance.patterns_of(unit)]
        for key, unit in alike.items()
    }
    masks = [known[unit.visits, unit.patterns] for unit in units]
    patterns = np.zeros((len(units), max(map(len, masks))), np.int32)
    for row, own in zip(patterns, masks, strict=True):
        row[: len(own)] = own
    cargo = np.array([unit.demand / unit.visits for unit in units])
    slots = np.arange(len(berths) * instance.days * instance.loadings_per_day, dtype=np.int32)
    # A vessel is taken to sail a quarter of the time, and to bring a full deck every four days.
    day_prices = [kind.fixed_cost / instance.days + kind.distance_cost * kind.speed / 4 for kind in types]
    day_price = max(day_prices) or 1.0
    return Problem(
        units=len(units),
        days=instance.days,
        berths=len(berths),
        loadings=instance.loadings_per_day,
        slots=len(slots),
        stops=min(instance.units_per_voyage, len(units)),
        latest=1 + instance.spill + SLACK,
        longest=float(min(instance.longest_voyage or instance.days, instance.days)),
        day_price=day_price,
        cargo_price=4 * day_price / min(max(kind.capacity for kind in types), cargo.sum() or 1.0),
        distance=instance.distances(),
        cargo=cargo,
        service=np.array(
            [unit.service_time + unit.time_per_cargo * q for unit, q in zip(units, cargo, strict=True)]
        ),
        visits=np.array([unit.visits for unit in units]),
        cluster=np.unique([str(unit.cluster) for unit in units], return_inverse=True)[1].astype(np.int32),
        patterns=patterns,
        pattern_count=np.array([len(own) for own in masks]),
        capacity=np.array([kind.capacity * (1 + SLACK) for kind in types]),
        pace=np.array([1 / kind.speed for kind in types]),
        fixed_cost=np.array([kind.fixed_cost for kind in types]),
        distance_cost=np.array([kind.distance_cost for kind in types]),
        setup=np.array([berth.setup_time for berth in berths]),
        loading_rate=np.array([berth.time_per_cargo for berth in berths]),
        slot_day=slots // instance.loadings_per_day % instance.days,
        slot_berth=slots // instance.loadings_per_day // instance.days,
    )


def as_solution(instance: SupplyInstance, voyages: Voyages) -> Solution:
    """Number vessels by type and queue positions from 0, without gaps."""
    fleet = sorted({(voyage.kind, voyage.vessel) for voyage in voyages})
    numbers = {vessel: number for number, vessel in enumerate(fleet)}
    queued: Counter[tuple[int, int]] = Counter()
    rows = []
    for voyage in sorted(voyages):
        berth, day = divmod(voyage.slot // instance.loadings_per_day, instance.days)
        vessel = {"vessel": numbers[voyage.kind, voyage.vessel], "vessel_type": voyage.kind}
        place = {"day": day, "berth": berth, "position": queued[berth, day]}
        rows.append(vessel | place | {"units": [instance.units[unit].id for unit in voyage.units]})
        queued[berth, day] += 1
    return {"voyages": sorted(rows, key=lambda row: (row["vessel"], row["day"]))}


def tiny_instance() -> SupplyInstance:
    """For warming up."""
    return SupplyInstance(
        vessel_types=(VesselType(capacity=2, speed=9, fixed_cost=1, distance_cost=1),),
        berths=(Berth(),),
        units=tuple(Unit(id=k, x=k, y=1, demand=1) for k in range(3)),
    )

"""Supply instances and plans in words."""

from itertools import groupby
from typing import Any

from routerace.instances.model import Solution
from routerace.instances.supply.checker import costs, timetable
from routerace.instances.supply.model import SupplyInstance


def facts(instance: SupplyInstance) -> dict[str, Any]:
    return {
        "units": instance.size,
        "visits": sum(unit.visits for unit in instance.units),
        "demand": sum(unit.demand for unit in instance.units),
        "clusters": len({str(unit.cluster) for unit in instance.units}),
        "days": instance.days,
        "vessel types": len(instance.vessel_types),
        "berths": len(instance.berths),
        "units per voyage": instance.units_per_voyage,
        "loadings per day": instance.loadings_per_day,
        "spill": instance.spill,
    } | ({} if instance.longest_voyage is None else {"longest voyage": instance.longest_voyage})


def describe(instance: SupplyInstance, solution: Solution) -> str:
    passages = sorted(timetable(instance, solution), key=lambda passage: (passage.vessel, passage.day))
    fixed, sailing = costs(instance, passages)
    vessels = len({passage.vessel for passage in passages})
    lines = [f"vessels {vessels} (cost {fixed:.2f}), voyages {len(passages)} (cost {sailing:.2f})"]
    for (vessel, kind), week in groupby(passages, lambda passage: (passage.vessel, passage.vessel_type)):
        lines.append(f"vessel {vessel}, type {kind} (capacity {instance.vessel_types[kind].capacity:g})")
        lines += [
            f"  day {p.day}, berth {p.berth}: loads {p.start:.2f}, sails {p.departure:.2f}, "
            f"back {p.back:.2f}, cargo {p.cargo:.6g}, units {' '.join(str(unit.id) for unit in p.units)}"
            for p in week
        ]
    return "\n".join(lines)

"""Quick proofs that a supply instance has no plan."""

import math
from collections import Counter
from collections.abc import Iterator

from routerace.instances.supply.checker import TOLERANCE
from routerace.instances.supply.model import SupplyInstance, Unit


def obstacles(instance: SupplyInstance) -> list[str]:
    found = [reason for unit in instance.units if (reason := _unit_obstacle(instance, unit))]
    return found or list(_berth_obstacles(instance))


def _unit_obstacle(instance: SupplyInstance, unit: Unit) -> str | None:
    cargo = unit.demand / unit.visits
    speeds = [kind.speed for kind in instance.vessel_types if cargo <= kind.capacity * (1 + TOLERANCE)]
    if not speeds:
        return f"a visit to unit {unit.id} brings {cargo:g}, more than any vessel holds"
    loading = min(berth.setup_time + berth.time_per_cargo * cargo for berth in instance.berths)
    if loading > 1 + instance.spill + TOLERANCE:
        return f"loading for unit {unit.id} takes {loading:.3f} days, over the {1 + instance.spill:g} allowed"
    # Rounding can take up to one off each leg, so that a way round is shorter than the direct one.
    shortening = 0 if instance.rounding == "none" else instance.units_per_voyage + 1
    distance = max(0.0, 2 * math.hypot(unit.x - instance.base.x, unit.y - instance.base.y) - shortening)
    days = loading + unit.service_time + unit.time_per_cargo * cargo + distance / max(speeds)
    if days > instance.days + TOLERANCE:
        return f"a voyage to unit {unit.id} takes {days:.3f} days, longer than the cycle of {instance.days}"
    if (longest := instance.longest_voyage) is not None and days > longest + TOLERANCE:
        return f"a voyage to unit {unit.id} takes {days:.3f} days, where the longest may take {longest:g}"
    return None


def _berth_obstacles(instance: SupplyInstance) -> Iterator[str]:
    largest = max(kind.capacity for kind in instance.vessel_types) * (1 + TOLERANCE)
    voyages: Counter[str] = Counter()
    visits: Counter[str] = Counter()
    for unit in instance.units:
        cluster = str(unit.cluster)
        visits[cluster] += unit.visits
        voyages[cluster] = max(
            voyages[cluster], unit.visits, -(-visits[cluster] // instance.units_per_voyage)
        )
    cargo = math.fsum(unit.demand for unit in instance.units)
    least = max(voyages.total(), math.ceil(cargo / largest))
    berth_days = len(instance.berths) * instance.days
    if least > (loadings := berth_days * instance.loadings_per_day):
        yield f"at least {least} voyages are needed, but the berths can load only {loadings}"
    busy = least * min(berth.setup_time for berth in instance.berths)
    busy += cargo * min(berth.time_per_cargo for berth in instance.berths)
    if busy > berth_days * (1 + TOLERANCE):
        yield f"loading takes at least {busy:.3f} days, but the berths have only {berth_days}"

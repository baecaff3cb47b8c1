"""Quick proofs that an instance has no solution."""

from collections import Counter
from collections.abc import Iterator

from routerace.instances.sync.model import SyncInstance, VehicleType, Visit
from routerace.instances.sync.waiting import earliest_starts, link_waits, tolerance, word_circle


def obstacles(instance: SyncInstance) -> list[str]:
    return [*_short_teams(instance), *_short_capacity(instance), *_contradictory_links(instance)]


def _short_teams(instance: SyncInstance) -> Iterator[str]:
    # Types that differ only in where and how fast they go are counted together, which keeps this short.
    fleet: Counter[tuple[str, int, float | None, float, float | None]] = Counter()
    for kind in instance.vehicle_types:
        fleet[kind.role, kind.vehicle_class, kind.capacity, kind.release, kind.deadline] += kind.count
    for visit in instance.visits:
        able = [
            (level, count)
            for (role, level, capacity, release, deadline), count in fleet.items()
            if role == visit.role and _could_serve(visit, capacity, release, deadline)
        ]
        for level in range(len(visit.team)):
            need, have = sum(visit.team[level:]), sum(count for rank, count in able if rank >= level)
            if have < need:
                of_class = f" of class {level} or above" if level else ""
                yield (
                    f"visit {visit.id} needs {need} vehicle(s){of_class}, "
                    f"but only {have} have the role, the capacity and the hours for it"
                )
                break


def _could_serve(visit: Visit, capacity: float | None, release: float, deadline: float | None) -> bool:
    start = max(release, visit.earliest)
    needs = ((visit.demand, capacity), (start, visit.latest), (start + visit.duration, deadline))
    return all(limit is None or value <= limit + tolerance(limit) for value, limit in needs)


def _short_capacity(instance: SyncInstance) -> Iterator[str]:
    loads: dict[str, float] = {}
    for visit in instance.visits:
        loads[visit.role] = loads.get(visit.role, 0.0) + visit.demand * sum(visit.team)
    kinds: dict[str, list[VehicleType]] = {}
    for kind in instance.vehicle_types:
        kinds.setdefault(kind.role, []).append(kind)
    for role, load in loads.items():
        if role in kinds and all(kind.capacity is not None for kind in kinds[role]):
            room = sum(kind.count * (kind.capacity or 0.0) for kind in kinds[role])
            if load > room + len(instance.fleet) * tolerance(room):
                of_role = f" of the role {role!r}" if role else ""
                yield f"the visits{of_role} need a load of {load:g}, but their fleet carries {room:g}"


def _contradictory_links(instance: SyncInstance) -> Iterator[str]:
    starts, circle = earliest_starts([visit.earliest for visit in instance.visits], link_waits(instance))
    if circle:
        yield word_circle(instance, circle)
        return
    for visit, start in zip(instance.visits, starts, strict=True):
        if visit.latest is not None and start > visit.latest + tolerance(start):
            yield f"links hold visit {visit.id} until {start:g}, but its window closes at {visit.latest:g}"

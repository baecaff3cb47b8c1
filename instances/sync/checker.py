"""Judging a plan of synchronised routes, from the instance's data alone."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from routerace.instances.model import Solution, Verdict
from routerace.instances.sync.model import SyncInstance, VehicleType
from routerace.instances.sync.waiting import Wait, earliest_starts, link_waits, tolerance, word_circle


@dataclass(frozen=True)
class Tour:
    """A route that is not empty, with its visits by position in the instance."""

    vehicle: int
    kind: VehicleType
    visits: list[int]
    stated_starts: list[float] | None
    arcs: list[tuple[int, int]]
    """The places travelled between: to each visit and then, unless the route is open, to its end."""
    lengths: list[float]

    def travel_time(self, position: int) -> float:
        return self.lengths[position] / self.kind.speed if position < len(self.lengths) else 0.0


@dataclass(frozen=True)
class Schedule:
    tours: list[Tour]
    starts: list[float]
    violations: list[str]


def check(instance: SyncInstance, solution: Solution) -> Verdict:
    plan = schedule(instance, solution)
    weights = instance.objective_weights
    objective = sum(getattr(weights, name) * value for name, value in terms(instance, plan).items())
    return Verdict(objective, tuple(plan.violations))


def schedule(instance: SyncInstance, solution: Solution) -> Schedule:
    """The routes with the start of every visit, as stated or else as early as can be, and their faults."""
    tours, violations = _read_tours(instance, solution)
    violations += [*_team_faults(instance, tours), *_route_faults(instance, tours)]
    stated = {v: s for tour in tours for v, s in zip(tour.visits, tour.stated_starts or (), strict=False)}
    served = {visit for tour in tours for visit in tour.visits}
    floors = [stated.get(index, visit.earliest) for index, visit in enumerate(instance.visits)]
    waits = [wait for wait in link_waits(instance) if wait.earlier in served and wait.later in served]
    for tour in tours:
        floors[tour.visits[0]] = max(floors[tour.visits[0]], tour.kind.release + tour.travel_time(0))
        for position, (before, visit) in enumerate(zip(tour.visits, tour.visits[1:], strict=False), 1):
            lag = instance.visits[before].duration + tour.travel_time(position)
            waits.append(Wait(before, visit, lag, f"vehicle {tour.vehicle}"))
    earliest, circle = earliest_starts(floors, waits)
    starts = [stated.get(index, start) for index, start in enumerate(earliest)]
    faults = [*_time_faults(instance, tours, starts), *_link_faults(instance, served, starts)]
    if faults and circle:  # no times could be right, so naming wrong ones would mislead
        faults = [word_circle(instance, circle)]
    return Schedule(tours, starts, violations + list(dict.fromkeys(faults)))


def terms(instance: SyncInstance, plan: Schedule) -> dict[str, float]:
    """The five quantities of which objectives are made, named as in `Weights`."""
    workloads = [0.0] * len(instance.fleet)
    preference = 0.0
    for tour in plan.tours:
        for visit in (instance.visits[index] for index in tour.visits):
            workloads[tour.vehicle] += visit.duration
            preference += visit.preferences[tour.vehicle] if visit.preferences else 0.0
    return {
        "travel": sum(sum(tour.lengths) for tour in plan.tours) * instance.report_scale,
        "travel_cost": sum(sum(tour.lengths) * tour.kind.distance_cost for tour in plan.tours),
        "lateness": sum(
            visit.late_penalty * max(0.0, start - visit.due)
            for visit, start in zip(instance.visits, plan.starts, strict=True)
            if visit.due is not None
        ),
        "preference": preference,
        "fairness": (max(workloads) - min(workloads)) * instance.report_scale,
    }


def _read_tours(instance: SyncInstance, solution: Solution) -> tuple[list[Tour], list[str]]:
    tours: dict[int, Tour] = {}
    faults = []
    for route in solution["routes"]:
        vehicle, ids = route["vehicle"], route["visits"]
        if not 0 <= vehicle < len(instance.fleet):
            faults.append(f"vehicle {vehicle} does not exist; they run from 0 to {len(instance.fleet) - 1}")
        elif strangers := [str(name) for name in ids if str(name) not in instance.index_of]:
            faults.append(f"vehicle {vehicle} goes to visits that do not exist: {', '.join(strangers[:10])}")
        elif ids and vehicle in tours:
            faults.append(f"vehicle {vehicle} has two routes")
        elif ids:
            tours[vehicle] = _tour(instance, route)
            if route.get("vehicle_type") not in (None, instance.fleet[vehicle]):
                faults.append(
                    f"vehicle {vehicle} is of type {instance.fleet[vehicle]}, not {route['vehicle_type']} "
                    "(vehicles count from 0 through all types)"
                )
    return list(tours.values()), faults


def _tour(instance: SyncInstance, route: Solution) -> Tour:
    kind = instance.vehicle_types[instance.fleet[route["vehicle"]]]
    visits = [instance.index_of[str(name)] for name in route["visits"]]
    origins = [kind.start_place, *(instance.visits[index].exit_place for index in visits)]
    targets = [instance.visits[index].place for index in visits]
    if kind.last_place is not None:
        targets.append(kind.last_place)
    arcs = list(zip(origins, targets, strict=False))
    lengths = instance.lengths(*np.array(arcs).T).tolist()
    return Tour(route["vehicle"], kind, visits, route.get("starts"), arcs, lengths)


def _team_faults(instance: SyncInstance, tours: list[Tour]) -> Iterator[str]:
    teams: list[list[Tour]] = [[] for _ in instance.visits]
    for tour in tours:
        for index in tour.visits:
            teams[index].append(tour)
    for visit, team in zip(instance.visits, teams, strict=True):
        if not team:
            yield f"visit {visit.id} is not served"
        elif len({tour.vehicle for tour in team}) < len(team):
            yield f"visit {visit.id} stands twice in one route"
        elif len(team) != sum(visit.team):
            yield f"visit {visit.id} needs {sum(visit.team)} vehicle(s) and has {len(team)}"
        else:
            for level in range(1, len(visit.team)):
                need, have = sum(visit.team[level:]), sum(t.kind.vehicle_class >= level for t in team)
                if visit.team[level] and have < need:
                    yield f"visit {visit.id} needs {need} vehicle(s) of class {level} or above and has {have}"
        for tour in team:
            if tour.kind.role != visit.role:
                yield (
                    f"visit {visit.id} needs the role {visit.role!r}, "
                    f"but vehicle {tour.vehicle} has {tour.kind.role!r}"
                )


def _route_faults(instance: SyncInstance, tours: list[Tour]) -> Iterator[str]:
    forbidden = set(instance.forbidden_arcs)
    for tour in tours:
        load, capacity = sum(instance.visits[index].demand for index in tour.visits), tour.kind.capacity
        if capacity is not None and load > capacity + tolerance(capacity):
            yield f"vehicle {tour.vehicle} carries {load:.10g}, above its capacity of {capacity:.10g}"
        for origin, target in tour.arcs:
            if (origin, target) in forbidden:
                yield f"vehicle {tour.vehicle} takes the forbidden arc from place {origin} to place {target}"


def _time_faults(instance: SyncInstance, tours: list[Tour], starts: list[float]) -> Iterator[str]:
    for tour in tours:
        free = tour.kind.release
        for position, index in enumerate(tour.visits):
            visit, start, arrival = instance.visits[index], starts[index], free + tour.travel_time(position)
            begins = f"visit {visit.id} starts at {start:.12g}"
            slack = tolerance(max(abs(start), abs(arrival)))
            if tour.stated_starts and abs(tour.stated_starts[position] - start) > slack:
                yield f"{begins}, but for vehicle {tour.vehicle} at {tour.stated_starts[position]:.12g}"
            if start < arrival - slack:
                yield f"{begins}, before vehicle {tour.vehicle} arrives at {arrival:.12g}"
            if start < visit.earliest - slack:
                yield f"{begins}, before its window opens at {visit.earliest:.12g}"
            if visit.latest is not None and start > visit.latest + tolerance(visit.latest):
                yield f"{begins}, after its window closes at {visit.latest:.12g}"
            free = start + visit.duration
        end, deadline = free + tour.travel_time(len(tour.visits)), tour.kind.deadline
        if deadline is not None and end > deadline + tolerance(deadline):
            yield f"vehicle {tour.vehicle} ends at {end:.12g}, after its deadline of {deadline:.12g}"


def _link_faults(instance: SyncInstance, served: set[int], starts: list[float]) -> Iterator[str]:
    for link in instance.links:
        first, second = instance.index_of[str(link.first)], instance.index_of[str(link.second)]
        if first in served and second in served:
            lag, slack = starts[second] - starts[first], tolerance(starts[second])
            apart = f"visit {link.second} starts {lag:.12g} after visit {link.first}"
            if link.min_lag is not None and lag < link.min_lag - slack:
                yield f"{apart}; their link needs at least {link.min_lag:.12g}"
            if link.max_lag is not None and lag > link.max_lag + slack:
                yield f"{apart}; their link allows at most {link.max_lag:.12g}"

"""From a packed plan to a solution with the instance's own ids."""

from itertools import groupby
from typing import Any

from routerace.instances.model import Solution
from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE, Activities
from routerace.solvers.routing.core.fleet import kinds_of
from routerace.solvers.routing.core.packing import routes_of
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.rows import Draft, assess_draft, new_draft, tidy
from routerace.solvers.routing.core.timetable import replay
from routerace.solvers.structs import Ints


def to_solution(instance: RoutingInstance, problem: Problem, flat: Ints) -> Solution:
    fleet, kinds = problem.fleet, kinds_of(instance)
    ids = [place and place.id for place in Activities(instance).places]
    draft = new_draft(problem) if problem.has.walk else None
    keyed, served = [], set()
    for period, vehicle, stops in routes_of(flat):
        trips = [list(trip) for is_client, trip in groupby(stops, problem.depots.__le__) if is_client]
        kind, home = kinds[fleet.kind[vehicle]], int(fleet.home[vehicle])
        route = {"period": period, "vehicle_type": kind.type, "depot": ids[home]}
        route["trips"] = [[ids[stop] for stop in trip] for trip in trips]
        if kind.number != NONE:
            route["vehicle"] = kind.number
        if instance.vehicle_types[kind.type].reload_depots and len(trips) > 1:
            route["reloads"] = [ids[stop] for stop in stops if stop < problem.depots]
        if draft is not None:
            route |= _times(problem, draft, vehicle, stops)
        keyed.append(((period, kind.type, kind.number, home, trips), route))
        served.update(problem.requests.lead[stops].tolist())
    clients = zip(instance.clients, problem.requests.lead[problem.depots :].tolist(), strict=True)
    return {
        "routes": [route for _, route in sorted(keyed, key=lambda pair: pair[0])],
        "unserved": [
            client.id for client, lead in clients if lead not in served and () not in client.patterns
        ],
    }


def _times(problem: Problem, draft: Draft, vehicle: int, stops: list[int]) -> dict[str, Any]:
    draft.stops[1 : len(stops) + 1] = stops
    _walk(problem, draft, vehicle, len(stops))
    walk = draft.timetable.walk
    departure, *starts = walk.start[: len(stops) + 1].tolist()
    pauses = [
        {"after": int(after), "start": start, "index": None if number == NONE else int(number)}
        for after, start, number in walk.pauses[: walk.pause_count].tolist()
    ]
    return {"departure": departure, "starts": starts, "breaks": pauses}


@kernel
def _walk(problem: Problem, draft: Draft, vehicle: int, size: int) -> None:
    assess_draft(problem, draft, vehicle, tidy(problem, vehicle, draft.stops, size, draft.stops), True)
    replay(draft.timetable)

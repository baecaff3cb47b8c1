"""How a plan compares with the earlier one that its instance remembers."""

import math

from routerace.instances.model import Id, Solution
from routerace.instances.routing.checker import Driven, follow, judge
from routerace.instances.routing.fleet_numbers import fleet_numbers
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.routing.start import clients_of, without_stale_times


def compare(instance: RoutingInstance, solution: Solution) -> list[str]:
    """A line for each of the two plans, and one on the clients that changed vehicle."""
    if not (earlier := instance.labels.earlier):
        return []
    known = [each.route for each in earlier if 0 <= each.route["vehicle_type"] < len(instance.vehicle_types)]
    before = follow(instance, {"routes": without_stale_times(instance, known)}, [])
    after = follow(instance, solution, [])
    is_timed = instance.clock or any(r.schedule.duration != r.schedule.distance for r in (*before, *after))
    old, new = _figures(instance, before, is_timed), _figures(instance, after, is_timed)
    changes = [
        f"{name} {100 * (new[name] - value) / value:+.1f}%"
        for name, value in old.items()
        if value and name not in ("vehicles", "stops")
    ]
    lines = [f"earlier plan: {_line(instance, before, old)}", f"this plan: {_line(instance, after, new)}"]
    if changes and old["stops"] == new["stops"]:
        lines.append(f"difference: {', '.join(changes)}")
    return [*lines, _moves(instance, solution, after)]


def _figures(instance: RoutingInstance, routes: list[Driven], is_timed: bool) -> dict[str, float]:
    figures: dict[str, float] = {
        "vehicles": len(routes),
        "stops": sum(len(route.clients) for route in routes),
    }
    if not instance.labels.distances_are_times:
        figures["distance"] = math.fsum(route.schedule.distance for route in routes)
    if is_timed:
        figures["duration"] = math.fsum(route.schedule.duration for route in routes)
    return figures | {instance.objective_name: judge(instance, routes, [], []).objective}


def _line(instance: RoutingInstance, routes: list[Driven], figures: dict[str, float]) -> str:
    line = ", ".join(f"{name} {round(value, 2):.12g}" for name, value in figures.items())
    faults = len(judge(instance, routes, [], []).violations)
    return f"{line}; not feasible, with {faults} violation{'' if faults == 1 else 's'}" if faults else line


def _moves(instance: RoutingInstance, solution: Solution, routes: list[Driven]) -> str:
    now: dict[Id, dict[int, int]] = {}
    for route, number in zip(routes, fleet_numbers(instance, solution, routes), strict=True):
        for client in route.clients:
            now.setdefault(client.id, {})[route.period] = number
    stayed = moved = taken_over = 0
    for each in instance.labels.earlier:
        for name in now.keys() & clients_of(each.route):
            if now[name].get(each.route["period"]) == each.number:
                stayed += 1
            elif each.gone:
                taken_over += 1
            else:
                moved += 1
    line = f"{moved} of {stayed + moved} clients changed vehicle"
    return f"{line}, besides {taken_over} whose vehicle is gone" if taken_over else line

"""A solution as VROOM would report it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from routerace.instances.errors import InputError
from routerace.instances.model import Id, Instance, Solution
from routerace.instances.routing.checker import follow, unserved_clients
from routerace.instances.routing.driven import Driven
from routerace.instances.routing.driving.choice import Given, choose, keeps_time
from routerace.instances.routing.formats.vroom.routes import vehicle_tag
from routerace.instances.routing.formats.vroom.tasks import task_names
from routerace.instances.routing.formats.vroom.vehicles import has_windows, rounded
from routerace.instances.routing.labels import VehicleTag
from routerace.instances.routing.loads import amounts
from routerace.instances.routing.model import Client, Place, RoutingInstance
from routerace.instances.routing.schedule import Halt, Schedule, Visit, exceeds

INTERNAL_ERROR, INPUT_ERROR, ROUTING_ERROR = 1, 2, 3
_TOTALS = ("setup", "service", "duration", "waiting_time", "priority")

Data = dict[str, Any]


def require_statable(instance: Instance) -> RoutingInstance:
    """Refuse an instance whose plans VROOM's output has no words for."""
    if not isinstance(instance, RoutingInstance):
        raise InputError(f"VROOM's output is for routing problems, and this is a {instance.problem} problem")
    if instance.periods > 1 or any(kind.max_trips != 1 for kind in instance.vehicle_types):
        raise InputError("VROOM's output cannot state periods or reloads; use .json")
    return instance


def failure(code: int, message: str) -> Data:
    """What VROOM writes in place of a solution."""
    return {"code": code, "error": message}


def report(instance: RoutingInstance, solution: Solution, loading: float = 0, solving: float = 0) -> Data:
    """The output for a feasible solution. `loading` and `solving` are the seconds that those took."""
    writer, driven = _Writer(instance), follow(instance, solution, [])
    driven.sort(key=lambda route: vehicle_tag(instance, route.vehicle_type, route.vehicle).position)
    routes = [writer.route(route, solution["routes"][route.number]) for route in driven]
    visited = {client.id for route in driven for client in route.clients}
    unassigned = [writer.task(client) for client in unserved_clients(instance, visited)]
    summary: Data = {"cost": _sum(routes, "cost"), "routes": len(routes), "unassigned": len(unassigned)}
    summary |= writer.amounts([client for route in driven for client in route.clients])
    summary |= {name: _sum(routes, name) for name in (*_TOTALS, *writer.distance_key)}
    times = {"loading": round(1000 * loading), "solving": round(1000 * solving), "routing": 0}
    summary |= {"violations": [], "computing_times": times}
    return {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes}


def _plain(value: float) -> float:
    """Without the noise of floating point, and as an integer if it is one."""
    value = float(f"{value:.15g}")
    return int(value) if value.is_integer() else value


def _sum(parts: Iterable[Data], key: str) -> float:
    return _plain(math.fsum(part[key] for part in parts))


def _finishing_first(schedule: Schedule) -> Schedule:
    """VROOM's choice among equally cheap schedules: the earliest finish, and for it the latest departure."""
    course = schedule.course
    finish = choose(course, Given(departure=course.opens[0])).back
    other = choose(replace(course, closes=[*course.closes[:-1], min(finish, course.closes[-1])]))
    return other if keeps_time(other) and not exceeds(other.cost, schedule.cost) else schedule


class _Writer:
    """For VROOM's own input every number is whole, as VROOM cuts it. Other instances keep their fractions."""

    def __init__(self, instance: RoutingInstance) -> None:
        self.instance, self.names = instance, task_names(instance)
        self.is_vrooms = bool(instance.labels.vehicles)
        self.distance_key = () if instance.labels.distances_are_times else ("distance",)
        self.has_loads = any(kind.capacity is not None for kind in instance.vehicle_types)
        self.has_windows = has_windows(map(dict, (*instance.clients, *instance.vehicle_types)))
        self.shipped: dict[Id, Any] = {}
        for shipment in instance.shipments:
            self.shipped[shipment.pickup] = self.shipped[shipment.delivery] = shipment.amount

    def cut(self, value: float) -> float:
        return math.floor(value + 1e-5) if self.is_vrooms else _plain(round(value, 9))

    def place(self, place: Place) -> Data:
        found: Data = {} if place.x is None else {"location": [place.x, place.y]}
        return found if place.location is None else found | {"location_index": place.location}

    def task(self, client: Client) -> Data:
        role, name = self.names[client.id]
        return (
            {"id": name, "type": role}
            | self.place(client)
            | _described(self.instance.labels.names.get(client.id))
        )

    def amounts(self, clients: list[Client]) -> Data:
        """What is delivered to these clients and picked up from them, shipments included."""
        if not self.has_loads:
            return {}
        loads = {"delivery": [c.demand for c in clients], "pickup": [c.pickup for c in clients]}
        for client in clients:
            if client.id in self.shipped:
                loads[self.names[client.id][0]].append(self.shipped[client.id])
        dimensions = self.instance.dimensions
        totals = {
            name: [
                _plain(math.fsum(amounts(load, dimensions)[at] for load in each))
                for at in range(len(dimensions))
            ]
            for name, each in loads.items()
        }
        return {"delivery": totals["delivery"], "amount": totals["delivery"], "pickup": totals["pickup"]}

    def route(self, route: Driven, stated: Data) -> Data:
        tag, schedule = vehicle_tag(self.instance, route.vehicle_type, route.vehicle), route.schedule
        if self.is_vrooms and all(stated.get(key) is None for key in ("departure", "starts", "breaks")):
            schedule = _finishing_first(schedule)
        steps = list(self.steps(schedule, tag))
        driving, free = 0.0, steps[0]["arrival"]
        for step in steps:  # from the times as they are written, so that they add up
            driving += step["arrival"] - free
            free = step["arrival"] + step["waiting_time"] + step["setup"] + step["service"]
            step |= {"duration": self.cut(driving), "violations": []}
        found = {"vehicle": tag.id, "cost": self.cost(schedule, steps[-1])} | _described(tag.description)
        found |= self.amounts(route.clients)
        found |= {name: _sum(steps, name) for name in ("setup", "service", "waiting_time")}
        found |= {name: steps[-1][name] for name in ("duration", *self.distance_key)}
        return found | {"priority": sum(c.priority for c in route.clients), "steps": steps, "violations": []}

    def cost(self, schedule: Schedule, end: Data) -> float:
        """VROOM makes the cost of travel whole apart from the rest, and with windows from the reported driving."""
        if not self.is_vrooms:
            return _plain(schedule.cost)
        kind, costs = schedule.course.kind, schedule.costs
        travel = costs["distance"] + costs["driving"] + costs["legs"]
        rest = self.cut(schedule.cost - travel)
        if not self.has_windows or costs["legs"]:
            return rest + self.cut(travel)
        if self.instance.labels.distances_are_times:
            return rest + rounded(kind.distance_cost * kind.speed * end["duration"] + 1e-9)
        return rest + rounded(kind.driving_cost * end["duration"] + costs["distance"] + 1e-9)

    def steps(self, schedule: Schedule, tag: VehicleTag) -> Iterator[Data]:
        visits, driven = schedule.visits, 0.0
        ends = {"start": visits[1].place, "end": visits[-2].place}  # where an open route is then
        for number, visit in enumerate(visits):
            arrival = visit.start
            if number:
                before = visits[number - 1]
                free, moved = before.end, 0.0
                for pause in (pause for pause in schedule.pauses if pause.after == number - 1):
                    share = pause.driven / visit.driving if visit.driving else 0.0
                    times = self.times(free + pause.driven - moved, pause.start, 0, pause.end - pause.start)
                    yield _break(pause, tag) | times | self.state(before, driven + share * visit.distance)
                    free, moved = pause.end, pause.driven
                arrival = free + visit.driving - moved
            driven += visit.distance
            if isinstance(visit.place, Client):
                step = self.task(visit.place)
                step["job"] = step["id"]
            else:
                step = {"type": visit.kind} | self.place(ends[visit.kind] if visit.open else visit.place)
            yield (
                step
                | self.times(arrival, visit.start, visit.setup, visit.service)
                | self.state(visit, driven)
            )

    def times(self, arrival: float, start: float, setup: float, service: float) -> Data:
        return {
            "arrival": self.cut(arrival),
            "waiting_time": self.cut(max(0, self.cut(start) - self.cut(arrival))),
            "setup": self.cut(setup),
            "service": self.cut(service),
        }

    def state(self, visit: Visit, distance: float) -> Data:
        found: Data = {"load": list(map(_plain, visit.load))} if self.has_loads else {}
        distance = rounded(distance) if self.is_vrooms else _plain(distance)
        return found | dict.fromkeys(self.distance_key, distance)


def _described(description: str | None) -> Data:
    return {"description": description} if description else {}


def _break(pause: Halt, vehicle: VehicleTag) -> Data:
    if pause.index is None:
        return {"type": "break", "description": "rest"}
    if pause.index >= len(vehicle.breaks):
        return {"type": "break", "id": pause.index}
    tag = vehicle.breaks[pause.index]
    return {"type": "break", "id": tag.id} | _described(tag.description)

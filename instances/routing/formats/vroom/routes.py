"""The routes in VROOM's output, and the `steps` in its input, as solutions."""

from collections.abc import Collection
from typing import Any

from routerace.instances.model import Id, Solution
from routerace.instances.routing.formats.json_values import Value
from routerace.instances.routing.formats.vroom.tasks import ROLES, task_names
from routerace.instances.routing.formats.vroom.values import LARGEST_ID, Reader
from routerace.instances.routing.labels import VehicleTag
from routerace.instances.routing.model import RoutingInstance

_STEP_TYPES = ("start", *ROLES, "break", "end")
_FORCED_TIMES = ("service_at", "service_after", "service_before")


def is_output(data: Any) -> bool:
    return (
        isinstance(data, dict)
        and "code" in data
        and not data.keys().isdisjoint(("summary", "routes", "error"))
    )


def vehicle_tag(instance: RoutingInstance, vehicle_type: int, number: int) -> VehicleTag:
    """What VROOM calls a vehicle. Those that its input did not name get ids above all others, in order."""
    known = instance.labels.vehicles
    if number < len(own := known.get(vehicle_type, ())):
        return own[number]
    first = max((max(tag.id, tag.position) + 1 for tags in known.values() for tag in tags), default=0)
    position = first + sum(_fleet_sizes(instance)[:vehicle_type]) + number
    return VehicleTag(id=position, position=position)


def _fleet_sizes(instance: RoutingInstance) -> list[int]:
    return [instance.size if k.count is None else min(k.count, instance.size) for k in instance.vehicle_types]


def task_steps(owner: Value, may_be_text: bool = False) -> list[tuple[str, Id, Value]]:
    """The role and id of each task among the `steps` of a vehicle or a route."""
    found = []
    for step in owner.get("steps", []).each():
        if (role := step["type"].text()) not in _STEP_TYPES:
            raise step["type"].error(f"must be one of {', '.join(_STEP_TYPES)}, not {role[:40]!r}")
        if role in ROLES:
            key = "job" if "job" in step and "id" not in step else "id"  # as VROOM wrote it before 1.7
            is_text = may_be_text and isinstance(step[key].data, str)
            found.append((role, step[key].text() if is_text else step[key].whole(LARGEST_ID), step))
    return found


def check_steps(vehicles: list[Value], tasks: Collection[tuple[str, Id]], reader: Reader) -> None:
    """Refuse what VROOM refuses, except a route that breaks a limit: our search can start from that."""
    seen = set()
    for vehicle in vehicles:
        for role, number, step in task_steps(vehicle):
            if (role, number) not in tasks:
                raise step.error(f"there is no {role} {number}")
            if (role, number) in seen:
                raise step.error(f"{role} {number} stands twice in the vehicles' steps")
            seen.add((role, number))
        for step in vehicle.get("steps", []).each():
            reader.expect_keys(step, "step", ("type", "id", *_FORCED_TIMES))
            if any(key in step for key in _FORCED_TIMES):
                reader.remark(step, "step", "the times of steps are not used, as when VROOM solves")


def read_output(instance: RoutingInstance, file: Value) -> Solution:
    """Only the order of the tasks is read: VROOM cuts its times to whole seconds, and the checker sets them anew."""
    if file["code"].whole() != 0:
        raise file.error(f"is VROOM's report of an error: {str(file.get('error', '').data)[:200]}")
    return _solution(instance, [(route["vehicle"], route) for route in file["routes"].each()])


def read_steps(instance: RoutingInstance, file: Value) -> Solution | None:
    """The warm start in VROOM's input, if it has any."""
    vehicles = [(vehicle["id"], vehicle) for vehicle in file["vehicles"].each()]
    solution = _solution(instance, vehicles)
    return solution if solution["routes"] else None


def _solution(instance: RoutingInstance, routes: list[tuple[Value, Value]]) -> Solution:
    """A task that the instance lacks keeps VROOM's name for it, and such a vehicle gets the type -1."""
    clients = {name: client for client, name in task_names(instance).items()}
    tags = [
        (vehicle_tag(instance, index, number), index, number)
        for index, size in enumerate(_fleet_sizes(instance))
        for number in range(max(size, len(instance.labels.vehicles.get(index, ()))))
    ]
    fleet: dict[int, list[tuple[int, int]]] = {}
    for tag, index, number in sorted(tags, key=lambda each: each[0].position):
        fleet.setdefault(tag.id, []).append((index, number))
    found = []
    for vehicle, owner in routes:
        namesakes = fleet.get(vehicle.whole(LARGEST_ID), [(-1, 0)])  # VROOM lets vehicles share an id
        index, number = namesakes.pop(0) if len(namesakes) > 1 else namesakes[0]
        steps = task_steps(owner, may_be_text=not instance.labels.vehicles)  # as we answer other instances
        trip = [
            clients.get((role, name), name if isinstance(name, str) else f"{role} {name}")
            for role, name, _ in steps
        ]
        if trip:
            depot = instance.vehicle_types[index].depot if index >= 0 else None
            found.append({"vehicle_type": index, "vehicle": number, "depot": depot, "trips": [trip]})
    return {"routes": found}

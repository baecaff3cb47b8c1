"""VROOM's jobs and shipments, as clients."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from routerace.instances import limits
from routerace.instances.model import Id
from routerace.instances.routing.formats.json_values import Value
from routerace.instances.routing.formats.vroom import values
from routerace.instances.routing.formats.vroom.values import FOR_EVER, LARGEST_ID, Reader
from routerace.instances.routing.model import RoutingInstance

ROLES = ("job", "pickup", "delivery")
PER_TYPE = {"setup_per_type": "setup_by_type", "service_per_type": "service_by_type"}
_STOP_KEYS = (
    "id",
    "location",
    "location_index",
    "setup",
    "service",
    "time_windows",
    "description",
    *PER_TYPE,
)
_JOB_KEYS = (*_STOP_KEYS, "delivery", "pickup", "amount", "skills", "priority")
_SHIPMENT_KEYS = ("pickup", "delivery", "amount", "skills", "priority")


@dataclass
class Task:
    role: str
    id: int
    description: str
    fields: dict[str, Any]
    """Those of its `Client`."""
    per_type: dict[str, dict[str, int]]
    """For `setup_by_type` and `service_by_type`, the times by the `type` of a vehicle."""


def read_tasks(file: Value, reader: Reader) -> tuple[list[Task], list[dict[str, Any]]]:
    """The tasks, jobs first, and the shipments that pair them."""
    tasks, pairs = [], []
    for job in file.get("jobs", []).each():
        reader.expect_keys(job, "job", _JOB_KEYS)
        is_old = "delivery" not in job and "pickup" not in job
        if "amount" in job and not is_old:
            reader.remark(job, "job", "`amount` is not used beside `delivery` or `pickup`, as in VROOM")
        loads = {
            "demand": reader.load(job, "amount" if is_old else "delivery"),
            "pickup": reader.load(job, "pickup"),
        }
        loads = {
            name: load for name, load in loads.items() if not isinstance(load, dict) or any(load.values())
        }
        tasks.append(_task("job", job, reader, _needs(job) | loads))
    for shipment in file.get("shipments", []).each(most=limits.NODES // 2):
        reader.expect_keys(shipment, "shipment", _SHIPMENT_KEYS)
        for role in ROLES[1:]:
            reader.expect_keys(shipment[role], "half", _STOP_KEYS)
            tasks.append(_task(role, shipment[role], reader, _needs(shipment)))
        pairs.append((*tasks[-2:], reader.load(shipment, "amount")))
    if not tasks:
        raise file.error("has neither `jobs` nor `shipments`")
    for (role, number), count in Counter((task.role, task.id) for task in tasks).items():
        if count > 1:
            raise file.error(f"the {role} id {number} stands twice")
    uses = Counter(task.id for task in tasks)
    for task in tasks:
        task.fields["id"] = task.id if task.role == "job" or uses[task.id] == 1 else f"{task.role} {task.id}"
    shipments = [
        {"pickup": pickup.fields["id"], "delivery": delivery.fields["id"], "amount": amount}
        for pickup, delivery, amount in pairs
    ]
    return tasks, shipments


def _needs(request: Value) -> dict[str, Any]:
    """A shipment gives these to both of its halves, so that its priority counts twice, as in VROOM."""
    return {"skills": values.skills(request), "priority": request.get("priority", 0).whole(100)}


def _task(role: str, stop: Value, reader: Reader, fields: dict[str, Any]) -> Task:
    number = stop["id"].whole(LARGEST_ID)
    if (spot := reader.spot(stop, "location")) is None:
        raise stop.error("has neither `location` nor `location_index`")
    fields = fields | spot._asdict() | {key: stop.get(key, 0).whole() for key in ("setup", "service")}
    if len(windows := values.windows(stop)) > 1:
        fields["windows"] = windows
    else:
        earliest, latest = windows[0]
        fields |= {"earliest": earliest, "latest": None if latest == FOR_EVER else latest}
    per_type = {}
    for key, field in PER_TYPE.items():
        times = stop.get(key, {})
        if "" in times:
            raise times.error("names an empty vehicle type")
        per_type[field] = {name: times[name].whole() for name in times.names()}
    return Task(role, number, stop.get("description", "").text(), fields, per_type)


def task_names(instance: RoutingInstance) -> dict[Id, tuple[str, Id]]:
    """From each client's id to what VROOM calls it: its role, and its id among the tasks of that role."""
    roles = {getattr(shipment, role): role for shipment in instance.shipments for role in ROLES[1:]}
    names = {}
    for client in instance.clients:
        role = roles.get(client.id, "job")
        prefix, _, number = str(client.id).partition(" ")
        is_renamed = prefix == role != "job" and number.isascii() and number.isdecimal() and len(number) <= 20
        names[client.id] = (role, int(number) if is_renamed else client.id)
    return names

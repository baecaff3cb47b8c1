"""The `--option` values of routing instances."""

from typing import Any, Literal

from pydantic import Field, field_validator

from routerace.instances import limits
from routerace.instances.errors import InputError
from routerace.instances.family import Options
from routerace.instances.model import Amount, Positive
from routerace.instances.routing.model import RoutingInstance, VehicleType

MINUTES_AN_HOUR = 60
_OBJECTIVE_SYNONYMS = {"distance": "cost", "fewest-vehicles": "vehicles", "unserved": "served"}
_FLEET_FIELDS = {
    "capacity": "capacity",
    "vehicles": "count",
    "trips": "max_trips",
    "max_duration": "max_duration",
}


class RoutingOptions(Options):
    objective: Literal["cost", "vehicles", "served"] | None = None
    capacity: Amount | None = None
    vehicles: int | Literal["unlimited"] | None = Field(None, union_mode="left_to_right")
    trips: int | Literal["unlimited"] | None = Field(None, union_mode="left_to_right")
    max_duration: Amount | None = None
    speed: Positive | None = None
    days: int | None = Field(default=None, ge=1, le=limits.PERIODS)
    fleet: str | None = None
    distances: str | None = None
    durations: str | None = None
    osrm: str | None = None
    osrm_timeout: float = Field(default=30, gt=0, le=86_400)
    osrm_snap: Positive = 1000
    osrm_cache_days: Amount = 7

    @field_validator("objective", mode="before")
    @classmethod
    def _synonyms(cls, name: Any) -> Any:
        return _OBJECTIVE_SYNONYMS.get(name, name) if isinstance(name, str) else name


def configure(instance: RoutingInstance, options: RoutingOptions) -> RoutingInstance:
    """Apply the options that hold for any format: the fleet's, and then the roads."""
    instance = _with_fleet(instance, options)
    if options.osrm is not None:
        from routerace.instances.routing.roads import on_roads  # HTTP is slow to import

        return on_roads(instance, options)
    if idle := [name for name in sorted(options.model_fields_set) if name.startswith("osrm_")]:
        raise InputError(f"{idle[0]} needs the option osrm, which names the server")
    return instance


def _with_fleet(instance: RoutingInstance, options: RoutingOptions) -> RoutingInstance:
    """The fleet options hold for every vehicle type."""
    given = {field: getattr(options, name) for name, field in (_FLEET_FIELDS | {"speed": "speed"}).items()}
    changes = {
        field: None if value == "unlimited" else value for field, value in given.items() if value is not None
    }
    in_km = instance.metric == "great-circle" and not instance.labels.distances_are_times
    if "speed" in changes and (instance.clock or in_km):
        changes["speed"] = (options.speed or 0) / MINUTES_AN_HOUR
    if not changes:
        return instance
    kinds = [VehicleType.parse(kind.model_dump() | changes) for kind in instance.vehicle_types]
    return instance.replace(vehicle_types=kinds)

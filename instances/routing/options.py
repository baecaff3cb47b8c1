"""The `--option` values of routing instances."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeInt, field_validator, model_validator

from routerace.instances import limits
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
REPLANNING = ("gone", "move_cost", "lock_routes", "lock_stops", "driven", "now")
"""The options that refer to the plan `previous`."""
_NEEDS = {
    **dict.fromkeys(REPLANNING, ("previous",)),
    **dict.fromkeys(("osrm_timeout", "osrm_snap", "osrm_cache_days"), ("osrm",)),
    "lock_order": ("lock_routes", "lock_stops"),
    "transfer": ("now",),
}


def _names(value: Any) -> list[str]:
    """From a list, or from text such as `2, 5`."""
    words = value if isinstance(value, list | tuple | set) else str(value).split(",")
    return [name for word in words if (name := str(word).strip())]


def _counts(value: Any) -> Any:
    """From a mapping, or from text such as `1:3, 2:5`."""
    if isinstance(value, dict):
        return {str(vehicle): count for vehicle, count in value.items()}
    if not isinstance(value, str) or value.isdecimal():
        return value
    pairs = [name.rpartition(":") for name in _names(value)]
    if not all(vehicle and count.strip().isdecimal() for vehicle, _, count in pairs):
        raise ValueError("give a number of stops, or vehicles with theirs, as in 1:3,2:5")
    return {vehicle.strip(): count for vehicle, _, count in pairs}


Names = Annotated[tuple[str, ...], BeforeValidator(_names)]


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
    previous: Any = None
    """A file, a solution or a result. The options below say what to keep of it."""
    gone: Names = ()
    move_cost: Amount | None = None
    lock_routes: Names = ()
    lock_stops: Names = ()
    lock_order: bool = False
    driven: Annotated[NonNegativeInt | dict[str, NonNegativeInt] | None, BeforeValidator(_counts)] = None
    now: float | str | None = None
    transfer: bool = False

    @model_validator(mode="after")
    def _go_together(self) -> Self:
        given = {name for name in self.model_fields_set if getattr(self, name) not in (None, ())}
        for name, needed in _NEEDS.items():
            if name in given and given.isdisjoint(needed):
                raise ValueError(f"{name} needs the option {' or '.join(needed)}")
        if {"driven", "now"} <= given:
            raise ValueError("give driven or now, not both")
        return self

    @field_validator("objective", mode="before")
    @classmethod
    def _synonyms(cls, name: Any) -> Any:
        return _OBJECTIVE_SYNONYMS.get(name, name) if isinstance(name, str) else name


def configure(instance: RoutingInstance, options: RoutingOptions) -> RoutingInstance:
    """Apply the options that hold for any format: the fleet's, then the roads, and then an earlier plan's."""
    instance = _with_fleet(instance, options)
    if options.osrm is not None:
        from routerace.instances.routing.roads import on_roads  # HTTP is slow to import

        instance = on_roads(instance, options)
    if options.previous is not None:
        from routerace.instances.routing.dispatch.replanning import replan  # it imports this module

        instance = replan(instance, options)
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

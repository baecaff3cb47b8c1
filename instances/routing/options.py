"""The `--option` values of routing instances."""

import re
import warnings
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeInt, WrapValidator, field_validator, model_validator

from routerace.instances import limits
from routerace.instances.errors import InputError
from routerace.instances.family import Options
from routerace.instances.model import Amount, Positive
from routerace.instances.routing import quantities
from routerace.instances.routing.doubts import lost_to_rounding
from routerace.instances.routing.model import Balance, RoutingInstance, VehicleType
from routerace.instances.text import is_number
from routerace.instances.units import LENGTH, SPEED, TIME

_OBJECTIVE_SYNONYMS = {"distance": "cost", "fewest-vehicles": "vehicles", "unserved": "served"}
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


def _text_or(value: Any, as_number: Any) -> Any:
    """Text with a unit is left for `quantities`, which knows the instance's units."""
    return value if isinstance(value, str) and (not is_number(value) or "," in value) else as_number(value)


if TYPE_CHECKING:
    AmountOrText = float | str
    PositiveOrText = float | str
else:
    AmountOrText = Annotated[Amount, WrapValidator(_text_or)]
    PositiveOrText = Annotated[Positive, WrapValidator(_text_or)]
Names = Annotated[tuple[str, ...], BeforeValidator(_names)]
_COUNTS = {"vehicles": "count", "trips": "max_trips", "max_stops": "max_stops"}
_AMOUNTS = {"max_duration": TIME, "max_distance": LENGTH, "speed": SPEED}
TABLE_OPTIONS = (
    *("days", "fleet", "distances", "durations", "depots", "orders", "customers", "sheet", "hidden", "depot"),
    *("columns", "fleet_columns", "ignore", "types", "decimal", "times", "dates", "timezone", "day_starts"),
    *("distance_unit", "duration_unit"),
)
"""Those that say how to read a spreadsheet."""


class RoutingOptions(Options):
    objective: Literal["cost", "vehicles", "served", "longest"] | None = None
    capacity: AmountOrText | None = None
    vehicles: int | Literal["unlimited"] | None = Field(None, union_mode="left_to_right")
    trips: int | Literal["unlimited"] | None = Field(None, union_mode="left_to_right")
    max_stops: int | Literal["unlimited"] | None = Field(None, union_mode="left_to_right")
    max_duration: AmountOrText | None = None
    max_distance: AmountOrText | None = None
    speed: PositiveOrText | None = None
    balance: str | dict[str, float] | None = None
    use_all_vehicles: bool | None = None
    days: int | None = Field(default=None, ge=1, le=limits.PERIODS)
    fleet: str | None = None
    distances: str | None = None
    durations: str | None = None
    depots: str | None = None
    orders: str | None = None
    customers: str | None = None
    sheet: str | int | None = None
    hidden: Literal["read", "skip"] | None = None
    depot: str | int | None = None
    columns: str | dict[str, str] | None = None
    fleet_columns: str | dict[str, str] | None = None
    ignore: str | int | tuple[str, ...] | None = None
    types: str | dict[str, str] | None = None
    decimal: Literal["point", "comma"] | None = None
    times: Literal["minutes", "hours", "hhmm", "seconds", "unix"] | None = None
    dates: Literal["dmy", "mdy"] | None = None
    timezone: str | None = None
    day_starts: str | None = None
    distance_unit: str | None = None
    duration_unit: str | None = None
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


def names_in(value: str | int | tuple[str, ...] | None) -> list[str]:
    """The items of an option that lists some, with commas or semicolons between them."""
    items = (
        value
        if isinstance(value, tuple)
        else re.split(r"[,;](?![^()]*\))", "" if value is None else str(value))
    )
    return [item.strip() for item in items if item.strip()]


def entries(value: str | dict[str, Any] | None, option: str) -> dict[str, Any]:
    """The pairs of an option such as `Kunde=id, Gewicht=weight (kg)`."""
    if isinstance(value, dict):
        return dict(value)
    found = {}
    for item in names_in(value):
        name, mark, meaning = item.rpartition("=") if "=" in item else item.partition(":")
        if not (mark and name.strip() and meaning.strip()):
            raise InputError(
                f"the option {option} takes NAME=VALUE, with commas between several, not {item[:60]!r}"
            )
        found[name.strip()] = meaning.strip()
    return found


def configure(instance: RoutingInstance, options: RoutingOptions) -> RoutingInstance:
    """Apply the options that hold for any format: the fleet's, the aims, the roads, an earlier plan's."""
    instance = _with_aims(with_fleet(instance, options), options)
    if doubt := lost_to_rounding(instance, options.rounding or instance.rounding):
        warnings.warn(doubt, stacklevel=1)
    if options.osrm is not None:
        from routerace.instances.routing.roads import on_roads  # HTTP is slow to import

        instance = on_roads(instance, options)
    if options.previous is not None:
        from routerace.instances.routing.dispatch.replanning import replan  # it imports this module

        instance = replan(instance, options)
    return instance


def with_fleet(instance: RoutingInstance, options: RoutingOptions) -> RoutingInstance:
    """The fleet options hold for every vehicle type."""
    changes: dict[str, Any] = {}
    for name, field in (_COUNTS | {name: name for name in _AMOUNTS}).items():
        if (value := getattr(options, name)) == "unlimited":
            changes[field] = None
        elif value is not None:
            changes[field] = (
                quantities.amount_of(instance, name, value, _AMOUNTS[name]) if name in _AMOUNTS else value
            )
    capacity = None
    if options.capacity == "unlimited":
        changes["capacity"] = None
    elif options.capacity is not None:
        capacity = quantities.capacity_of(instance, options.capacity)
    if capacity is None and not changes:
        return instance
    kinds = []
    for kind in instance.vehicle_types:
        if capacity is not None:
            changes["capacity"] = (kind.capacity or {}) | capacity if instance.named_loads else capacity
        kinds.append(VehicleType.parse(kind.model_dump() | changes))
    return instance.replace(vehicle_types=kinds)


def _with_aims(instance: RoutingInstance, options: RoutingOptions) -> RoutingInstance:
    changes: dict[str, Any] = {}
    if options.use_all_vehicles is not None:
        changes["use_all_vehicles"] = options.use_all_vehicles
    if options.balance is not None:
        prices = entries(options.balance, "balance")
        changes["balance"] = [_balance(instance, measure, cost) for measure, cost in prices.items()]
    return instance.replace(**changes) if changes else instance


def _balance(instance: RoutingInstance, measure: str, cost: Any) -> Balance:
    """A dimension's name stands for the load in it."""
    if not is_number(str(cost)):
        raise InputError(
            f"balance is written as duration=2, the price of each unit of spread, not with {cost!r}"
        )
    if measure in instance.dimensions:
        return Balance.parse({"measure": "load", "dimension": measure, "cost": cost})
    return Balance.parse({"measure": measure, "cost": cost})

"""The routing model, with all of its parts. docs/model.md is a guide to it."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, StrictInt, model_serializer, model_validator

from routerace.instances import limits
from routerace.instances.model import Id, Instance, Matrix, Number, Part
from routerace.instances.routing.consistency import check_instance
from routerace.instances.routing.labels import Labels
from routerace.instances.routing.loads import PLAIN, Load
from routerace.instances.routing.places import Client, Depot, Index, Place
from routerace.instances.routing.relations import Balance, Group, Lock, Resource, Shipment, Tie
from routerace.instances.routing.vehicles import Break, Leg, Profile, Rest, Traffic, VehicleType

__all__ = [
    "EARTH_RADIUS_KM",
    "Balance",
    "Break",
    "Client",
    "Depot",
    "Group",
    "Index",
    "Lock",
    "Pause",
    "Place",
    "Profile",
    "Resource",
    "Rest",
    "Route",
    "RoutingInstance",
    "RoutingSolution",
    "Shipment",
    "Tie",
    "Traffic",
    "VehicleType",
]

EARTH_RADIUS_KM = 6371.0088


class RoutingInstance(Instance):
    """Clients to serve, the depots and vehicles that serve them, and the rules of a plan.

    Rows and columns of the matrices are the depots and then the clients, unless these have a `location`.
    """

    problem: ClassVar[str] = "routing"

    objective: Literal["cost", "vehicles", "served", "longest"] = "cost"
    """What ranks ahead of the cost: nothing, fewest vehicles, most clients, or the least longest duration. With
    priorities, or optional clients and no prizes, the default is `served`."""
    depots: tuple[Depot, ...] = Field(min_length=1, max_length=limits.VEHICLE_TYPES)
    """Where routes start, reload and end."""
    clients: tuple[Client, ...] = Field(max_length=limits.NODES)
    """The stops. No two depots or clients have the same id."""
    vehicle_types: tuple[VehicleType, ...] = Field(min_length=1, max_length=limits.VEHICLE_TYPES)
    """The fleet. Other fields name a type by its position here, from 0."""
    periods: int = Field(default=1, ge=1, le=limits.PERIODS)
    """The days of the plan, counted from 0. Each has its own clock."""
    resources: tuple[Resource, ...] = Field(default=(), max_length=100)
    """Scarce things that all routes share, and that clients name in their `needs`."""
    metric: Literal["euclidean", "great-circle"] = "euclidean"
    """How coordinates give distances. `great-circle` gives km, with x the longitude and y the latitude."""
    distances: Matrix | None = None
    """From row to column, in place of the metric; it may be asymmetric."""
    durations: Matrix | None = None
    """Travel times at speed 1, from row to column; by default the distances. They are never rounded."""
    paid_service: bool = True
    """False leaves loading, set-up and service out of the time that `time_cost` pays for."""
    clock: bool = False
    """Whether times are minutes since midnight, and printed as times of day; `01:30+1` is on the next day."""
    forbidden_legs: tuple[Leg, ...] = ()
    """Pairs of ids that may not follow each other directly, for the vehicle types that have no profile."""
    profiles: tuple[Profile, ...] = Field(default=(), max_length=100)
    """Other ways to travel, which vehicle types may name."""
    traffic: Traffic | None = None
    """Speeds that change with the time of day."""
    shipments: tuple[Shipment, ...] = ()
    """Goods that go from one client to another."""
    groups: tuple[Group, ...] = ()
    """Sets of clients of which only one is served."""
    ties: tuple[Tie, ...] = ()
    """Clients that must, or must not, share a route."""
    locks: tuple[Lock, ...] = ()
    """Clients that belong to a given vehicle."""
    balance: tuple[Balance, ...] = Field(default=(), max_length=8)
    """Prices on the differences between routes."""
    use_all_vehicles: bool = False
    """Each vehicle must serve a client in every period in which it works."""
    labels: Labels = Field(default=Labels(), exclude=True)
    """Names and units for people to read. They constrain nothing, and are in no hash."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_instance(self)
        if "objective" not in self.model_fields_set and self._optional_without_prizes():
            self.__dict__["objective"] = "served"  # at least cost, nobody would be served
        if self.objective != "served" and any(c.priority and c.optional for c in self.clients):
            raise ValueError("priorities count only under the objective `served`")
        return self

    def _optional_without_prizes(self) -> bool:
        grouped = {name for group in self.groups for name in group.clients}
        optional = any(c.optional and c.id not in grouped for c in self.clients)
        optional = optional or any(group.optional for group in self.groups)
        return any(c.priority for c in self.clients) or (optional and not any(c.prize for c in self.clients))

    @property
    def size(self) -> int:
        return len(self.clients)

    @property
    def objective_name(self) -> str:
        rates = {
            (k.fixed_cost, k.distance_cost, k.time_cost + k.overtime_cost + k.driving_cost + k.service_cost)
            for k in self.vehicle_types
        }
        charges = (
            any(client.prize or client.early_cost or client.late_cost for client in self.clients)
            or any(profile.costs is not None for profile in self.profiles)
            or any(lock.price for lock in self.locks)
            or self.balance
        )
        if rates != {(0, 1, 0)} or charges:
            return "cost"
        return "travel time" if self.labels.distances_are_times else "distance"

    @property
    def primary_name(self) -> str | None:
        if self.objective == "served" and any(client.priority for client in self.clients):
            return f"unserved + {self.priority_weight} × priority"
        return {"vehicles": "vehicles", "served": "unserved", "longest": "longest route"}.get(self.objective)

    @property
    def priority_weight(self) -> int:
        """What a unit of priority counts in the primary objective: more than all clients together."""
        return 10 ** len(str(self.size))

    @property
    def resource_names(self) -> list[str]:
        """In the order of `resources`."""
        return [resource.name for resource in self.resources]

    @cached_property
    def places(self) -> tuple[Place, ...]:
        """The depots, and then the clients."""
        return (*self.depots, *self.clients)

    @cached_property
    def index(self) -> dict[Id, int]:
        """From an id to its position in `places`."""
        return {place.id: position for position, place in enumerate(self.places)}

    @cached_property
    def rows(self) -> tuple[int, ...]:
        """From a position in `places` to its row and column in the matrices."""
        return tuple(at if place.location is None else place.location for at, place in enumerate(self.places))

    @cached_property
    def stated_of_clients(self) -> frozenset[str]:
        """The fields that any client was given. All others are at their defaults, which saves looking."""
        return frozenset().union(*(client.model_fields_set for client in self.clients))

    def client(self, name: Id) -> Client:
        """The client with this id."""
        return self.clients[self.index[name] - len(self.depots)]

    def site(self, position: int) -> object:
        """Equal for two positions in `places` that are one place: by location or, failing that, coordinates."""
        place = self.places[position]
        return self.rows[position] if place.location is not None or place.x is None else (place.x, place.y)

    def stated_loads(self) -> Iterator[tuple[str, Load, bool]]:
        """Every load that is not left out: whose it is, the load, and whether it is a limit."""
        for index, kind in enumerate(self.vehicle_types):
            for limit in (kind.capacity, *(each.max_load for each in kind.breaks)):
                if limit is not None:
                    yield f"vehicle type {index}", limit, True
            yield f"vehicle type {index}", kind.initial_load, False
        for client in self.clients:
            yield from (
                (f"client {client.id}", load, False) for load in (client.demand, client.pickup) if load
            )
        for shipment in self.shipments:
            yield f"the shipment from {shipment.pickup}", shipment.amount, False

    @cached_property
    def dimensions(self) -> tuple[str, ...]:
        """The names of the dimensions of load, in the order in which they first appear."""
        names = {name: None for _, load, _ in self.stated_loads() if isinstance(load, dict) for name in load}
        return tuple(names) or (PLAIN,)

    @cached_property
    def named_loads(self) -> bool:
        """Whether loads are dicts. Else they are all plain numbers."""
        loads = [load for client in self.clients for load in (client.demand, client.pickup)]
        return any(isinstance(load, dict) for load in (*loads, *(load for _, load, _ in self.stated_loads())))

    @cached_property
    def _all_optional(self) -> bool:
        marked = any(c.optional for c in self.clients) or any(group.optional for group in self.groups)
        return self.objective == "served" and not marked

    @cached_property
    def _locked(self) -> frozenset[Id]:
        locked = {name for lock in self.locks if lock.price is None for name in lock.clients}
        pairs = [(shipment.pickup, shipment.delivery) for shipment in self.shipments]
        return frozenset(locked.union(*(pair for pair in pairs if not locked.isdisjoint(pair))))

    def is_locked(self, client: Client) -> bool:
        """Whether a lock without a price holds it, or the other half of its shipment."""
        return client.id in self._locked

    def is_optional(self, part: Client | Group) -> bool:
        """Of a client outside the groups, or of a group. What is locked never is.

        Serving the most, where nothing is marked optional, makes everything so.
        """
        names = part.clients if isinstance(part, Group) else (part.id,)
        return (part.optional or self._all_optional) and self._locked.isdisjoint(names)

    def patterns_of(self, client: Client) -> tuple[tuple[int, ...], ...]:
        """A client with no patterns of its own is visited once, in any period."""
        return client.patterns or tuple((period,) for period in range(self.periods))

    def depots_of(self, kind: VehicleType) -> list[int]:
        """The positions in `places` of the depots from which a vehicle type may leave."""
        return list(range(len(self.depots))) if kind.depot is None else [self.index[kind.depot]]

    def profile_of(self, kind: VehicleType) -> Profile:
        """For a vehicle type that names none, one that holds the instance's own matrices and forbidden legs."""
        if kind.profile is None:
            own = {name: getattr(self, name) for name in ("distances", "durations", "forbidden_legs")}
            return Profile.model_construct(name="", **own)
        for profile in self.profiles:
            if profile.name == kind.profile:
                return profile
        raise ValueError(f"a vehicle type has the profile {kind.profile!r}, which does not exist")


class Pause(Part):
    """A break or rest that a route takes."""

    after: StrictInt
    """How many stops lie behind it, counting clients and reloads: 0 is on the way to the first client."""
    start: Number
    """When it begins."""
    index: StrictInt | None = None
    """Which of its vehicle type's `breaks` it is; None for a rest."""


class Route(Part):
    """What one vehicle does in one period. The checker chooses well whatever is left out."""

    period: StrictInt = 0
    """The day on which it is driven, from 0."""
    vehicle_type: StrictInt = 0
    """The position of its type in the instance's `vehicle_types`."""
    depot: StrictInt | str | None = None
    """The id of the depot that it leaves from; needed only where there is a choice."""
    trips: list[list[StrictInt | str]]
    """For each trip from a depot, the ids of its clients in order."""
    vehicle: StrictInt | None = None
    """Its number within the type, where locks tell vehicles apart."""
    reloads: list[StrictInt | str] | None = None
    """The depot from which each trip but the first leaves."""
    departure: Number | None = None
    """When loading begins. A route may wait on purpose, here and in `starts`."""
    starts: list[Number] | None = None
    """When work begins at each stop after the departure, clients and reloads alike, but not at the return."""
    breaks: list[Pause] | None = None
    """Its breaks and rests, in order of time."""
    number: StrictInt | None = None
    """What printed plans call its vehicle, from 1. Solvers and the checker ignore it."""

    @model_serializer(mode="wrap")
    def _without_what_is_left_out(self, dump: Any) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if value is not None or key == "depot"}


class RoutingSolution(Part):
    """The shape of a routing solution, which functions take and return as plain JSON data."""

    routes: list[Route]
    """One for each vehicle and period in which it drives."""
    unserved: list[StrictInt | str] = Field(default=[])
    """The clients that are not visited, but for the rest of a group that is served."""

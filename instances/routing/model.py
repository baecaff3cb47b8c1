"""The routing model. docs/routing.md explains every field."""

from collections import Counter
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, StrictInt, model_validator

from routerace.instances import limits
from routerace.instances.model import Amount, Id, Instance, Matrix, Number, Part, Positive

EARTH_RADIUS_KM = 6371.0088
Index = Annotated[int, Field(ge=0)]


class Place(Part):
    id: Id
    x: Number | None = None
    y: Number | None = None
    earliest: Amount = 0.0
    latest: Amount | None = None

    @model_validator(mode="after")
    def _window_is_ordered(self) -> Self:
        if self.latest is not None and self.latest < self.earliest:
            raise ValueError(f"the window of {self.id} closes at {self.latest:g}, before it opens")
        if (self.x is None) != (self.y is None):
            raise ValueError(f"{self.id} has only one of x and y")
        return self


class Depot(Place):
    """Vehicles leave at `earliest` or later, and are back by `latest`."""


class Client(Place):
    """Service starts between `earliest` and `latest`. Demand, service and needs are those of one visit."""

    demand: Amount = 0.0
    service: Amount = 0.0
    release: Amount = 0.0
    patterns: tuple[tuple[Index, ...], ...] = ()
    vehicle_types: tuple[Index, ...] | None = None
    optional: bool = False
    prize: Amount = 0.0
    needs: dict[str, Amount] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.prize and "optional" not in self.model_fields_set:
            self.__dict__["optional"] = True
        if self.prize and not self.optional:
            raise ValueError(f"client {self.id} has a prize, but is not optional")
        if any(len(set(pattern)) != len(pattern) for pattern in self.patterns):
            raise ValueError(f"a pattern of client {self.id} names a period twice")
        return self

    def model_copy(self, *, update: Any = None, deep: bool = False) -> Self:
        # The inherited copy would keep an `optional` that was inferred from another prize.
        return self.replace(**(update or {}))


class VehicleType(Part):
    """None means no limit or, for `depot` and `periods`, any. `count` holds for each period."""

    name: str = ""
    capacity: Amount | None = None
    count: Annotated[int, Field(ge=0, le=10**9)] | None = None
    depot: Id | None = None
    fixed_cost: Amount = 0.0
    distance_cost: Amount = 1.0
    time_cost: Amount = 0.0
    speed: Annotated[Positive, Field(ge=1e-9)] = 1.0
    max_duration: Amount | None = None
    latest_return: Amount | None = None
    max_trips: Annotated[int, Field(ge=1, le=10**9)] | None = 1
    periods: tuple[Index, ...] | None = None


class Resource(Part):
    """A renewable one is held by a vehicle for its whole route; any other is used up by each visit."""

    name: str
    limit: Amount
    renewable: bool = False


class RoutingInstance(Instance):
    """Rows and columns of the matrices are the depots and then the clients, in order."""

    problem: ClassVar[str] = "routing"

    objective: Literal["cost", "vehicles", "served"] = "cost"
    depots: tuple[Depot, ...] = Field(min_length=1, max_length=limits.VEHICLE_TYPES)
    clients: tuple[Client, ...] = Field(max_length=limits.NODES)
    vehicle_types: tuple[VehicleType, ...] = Field(min_length=1, max_length=limits.VEHICLE_TYPES)
    periods: int = Field(default=1, ge=1, le=limits.PERIODS)
    resources: tuple[Resource, ...] = Field(default=(), max_length=100)
    metric: Literal["euclidean", "great-circle"] = "euclidean"
    distances: Matrix | None = None
    durations: Matrix | None = None
    paid_service: bool = True
    clock: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for kind, names in (("id", [p.id for p in self.places]), ("resource", self.resource_names)):
            if repeated := [name for name, count in Counter(map(str, names)).items() if count > 1]:
                raise ValueError(f"the {kind} {repeated[0]} stands twice")
        self._check_geometry()
        self._check_references()
        if "objective" not in self.model_fields_set and self._optional_without_prizes():
            self.__dict__["objective"] = "served"  # at least cost, nobody would be served
        return self

    def _optional_without_prizes(self) -> bool:
        return any(c.optional for c in self.clients) and not any(c.prize for c in self.clients)

    def _check_geometry(self) -> None:
        count = len(self.places)
        for name in ("distances", "durations"):
            matrix = getattr(self, name)
            if matrix is not None and matrix.shape != (count, count):
                rows, columns = matrix.shape
                raise ValueError(f"{name} is {rows} by {columns}, but there are {count} depots and clients")
        for place in self.places:
            if place.x is None or place.y is None:
                if self.distances is None:
                    raise ValueError(f"{place.id} has no coordinates, and there is no distance matrix")
            elif self.metric == "great-circle" and (abs(place.y) > 90 or abs(place.x) > 360):
                raise ValueError(f"{place.id} has latitude {place.y:g} and longitude {place.x:g}")

    def _check_references(self) -> None:
        for index, kind in enumerate(self.vehicle_types):
            if kind.depot is not None and all(kind.depot != depot.id for depot in self.depots):
                raise ValueError(f"vehicle type {index} starts at {kind.depot!r}, which is no depot")
            if any(period >= self.periods for period in kind.periods or ()):
                raise ValueError(f"vehicle type {index} names a period beyond the last, {self.periods - 1}")
        for client in self.clients:
            if any(period >= self.periods for pattern in client.patterns for period in pattern):
                raise ValueError(f"client {client.id} names a period beyond the last, {self.periods - 1}")
            if any(index >= len(self.vehicle_types) for index in client.vehicle_types or ()):
                raise ValueError(f"client {client.id} allows a vehicle type that does not exist")
            if client.needs and (missing := client.needs.keys() - set(self.resource_names)):
                raise ValueError(f"client {client.id} needs {min(missing)!r}, which is no resource")

    @property
    def size(self) -> int:
        return len(self.clients)

    @property
    def objective_name(self) -> str:
        plain = all((k.fixed_cost, k.distance_cost, k.time_cost) == (0, 1, 0) for k in self.vehicle_types)
        return "distance" if plain and not any(client.prize for client in self.clients) else "cost"

    @property
    def primary_name(self) -> str | None:
        return {"vehicles": "vehicles", "served": "unserved"}.get(self.objective)

    @property
    def resource_names(self) -> list[str]:
        return [resource.name for resource in self.resources]

    @cached_property
    def places(self) -> tuple[Place, ...]:
        return (*self.depots, *self.clients)

    @cached_property
    def index(self) -> dict[Id, int]:
        """From an id to its position in `places`."""
        return {place.id: position for position, place in enumerate(self.places)}

    @cached_property
    def _all_optional(self) -> bool:
        return self.objective == "served" and not any(client.optional for client in self.clients)

    def is_optional(self, client: Client) -> bool:
        """Serving the most, where no client is marked optional, makes them all so."""
        return client.optional or self._all_optional

    def patterns_of(self, client: Client) -> tuple[tuple[int, ...], ...]:
        """A client with no patterns of its own is visited once, in any period."""
        return client.patterns or tuple((period,) for period in range(self.periods))

    def depots_of(self, kind: VehicleType) -> list[int]:
        return list(range(len(self.depots))) if kind.depot is None else [self.index[kind.depot]]


class Route(Part):
    period: StrictInt = 0
    vehicle_type: StrictInt = 0
    depot: StrictInt | str | None = None
    trips: list[list[StrictInt | str]]


class RoutingSolution(Part):
    routes: list[Route]
    unserved: list[StrictInt | str] = Field(default=[])

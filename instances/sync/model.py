"""The one model of synchronised routing, and the shape of its solutions."""

from collections import Counter
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from routerace.instances.model import Amount, Id, Instance, Matrix, Number, Part, Positive, round_lengths

# The solvers hold dense tables over places, and over team members and vehicles.
MAX_PLACES = 5_000
MAX_SEATS = 5_000
MAX_VEHICLES = 5_000
MAX_CLASSES = 100
MAX_TIES = 1_000_000

Index = Annotated[int, Field(ge=0)]
Objective = Literal["travel", "preference", "fairness", "cost", "weighted"]


class Visit(Part):
    """A task that a team of vehicles starts together, and that releases them all when it ends."""

    id: Id
    place: Index
    end_place: Index | None = None
    """Where the team is afterwards, if elsewhere. The way there is part of `duration`, and costs nothing."""
    duration: Amount = 0.0
    earliest: Number = 0.0
    latest: Number | None = None
    due: Number | None = None
    """Each unit of time by which the start is later than this costs `late_penalty`."""
    late_penalty: Amount = 0.0
    demand: Amount = 0.0
    """The load that each vehicle of the team brings."""
    role: str = ""
    """Only vehicles of this role can serve it."""
    team: tuple[Index, ...] = Field(default=(1,), max_length=MAX_CLASSES)
    """How many vehicles of class 0, 1, ... it needs. A higher class can stand in for a lower."""
    preferences: tuple[Number, ...] = ()
    """What it costs to be served by each vehicle of the fleet; lower is better."""

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if not sum(self.team):
            raise ValueError(f"visit {self.id} needs a team of at least one vehicle")
        if self.latest is not None and self.latest < self.earliest:
            raise ValueError(f"visit {self.id} has latest {self.latest:g} before earliest {self.earliest:g}")
        if self.late_penalty and self.due is None:
            raise ValueError(f"visit {self.id} has a late_penalty but no due time")
        return self

    @property
    def exit_place(self) -> int:
        return self.place if self.end_place is None else self.end_place


class Link(Part):
    """`second` starts between `min_lag` and `max_lag` after `first` does. None leaves that side open."""

    first: Id
    second: Id
    min_lag: Number | None = 0.0
    max_lag: Number | None = 0.0

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.first == self.second:
            raise ValueError(f"links visit {self.first} to itself")
        if self.min_lag is not None and self.max_lag is not None and self.max_lag < self.min_lag:
            raise ValueError(
                f"max_lag {self.max_lag:g} is below min_lag {self.min_lag:g}; null sets no limit"
            )
        return self


class VehicleType(Part):
    count: Index = 1
    start_place: Index = 0
    end_place: Index | None = None
    """Where its route ends, if not at `start_place`."""
    open_route: bool = False
    """Whether the route ends with its last visit."""
    release: Number = 0.0
    deadline: Number | None = None
    """When the route must have ended."""
    capacity: Amount | None = None
    speed: Annotated[Positive, Field(ge=1e-6)] = 1.0
    distance_cost: Amount = 1.0
    role: str = ""
    vehicle_class: Annotated[int, Field(ge=0, lt=MAX_CLASSES)] = 0

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.open_route and self.end_place is not None:
            raise ValueError("an open route cannot have an end_place")
        if self.deadline is not None and self.deadline < self.release:
            raise ValueError(f"deadline {self.deadline:g} is before release {self.release:g}")
        return self

    @property
    def last_place(self) -> int | None:
        if self.open_route:
            return None
        return self.start_place if self.end_place is None else self.end_place


class Weights(Part):
    """The factors of the five terms of an objective."""

    travel: Amount = 0.0
    travel_cost: Amount = 0.0
    lateness: Amount = 0.0
    preference: Amount = 0.0
    fairness: Amount = 0.0


class SyncInstance(Instance):
    problem: ClassVar[str] = "sync"

    objective: Objective = "travel"
    weights: Weights = Weights()
    """Used by the objective `weighted`."""
    report_scale: Positive = 1.0
    """Multiplies travel and fairness, for files whose results are published in another unit."""
    coordinates: tuple[tuple[Number, Number], ...] = Field(default=(), max_length=MAX_PLACES)
    distances: Matrix | None = None
    """Between places. Without it they are Euclidean."""
    forbidden_arcs: tuple[tuple[Index, Index], ...] = ()
    """Pairs of places between which no vehicle may go, from the first to the second."""
    vehicle_types: tuple[VehicleType, ...] = Field(min_length=1, max_length=MAX_VEHICLES)
    visits: tuple[Visit, ...] = Field(min_length=1, max_length=MAX_SEATS)
    links: tuple[Link, ...] = Field(default=(), max_length=MAX_TIES)

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        self._check_sizes()
        self._check_places()
        self._check_ids()
        self._check_objective()
        return self

    def _check_sizes(self) -> None:
        teams = [sum(visit.team) for visit in self.visits]
        for what, count, limit in (
            ("places", self.place_count, MAX_PLACES),
            ("vehicles", sum(kind.count for kind in self.vehicle_types), MAX_VEHICLES),
            ("team members over all visits", sum(teams), MAX_SEATS),
            ("pairs of team mates over all visits", sum(k * (k - 1) // 2 for k in teams), MAX_TIES),
        ):
            if count > limit:
                raise ValueError(f"there are {count:,} {what}, beyond the limit of {limit:,}")
        if not self.fleet:
            raise ValueError("the fleet has no vehicle")

    def _check_places(self) -> None:
        count = self.place_count
        if not count:
            raise ValueError("needs coordinates or distances")
        if self.distances is not None and self.distances.shape != (count, count):
            raise ValueError(f"distances must have {count} rows of {count}, one for each place")
        named = [(f"visit {v.id}", (v.place, v.exit_place)) for v in self.visits]
        named += [
            (f"vehicle type {index}", (kind.start_place, kind.end_place or 0))
            for index, kind in enumerate(self.vehicle_types)
        ]
        for owner, places in named + [("a forbidden arc", arc) for arc in self.forbidden_arcs]:
            if max(places) >= count:
                raise ValueError(f"{owner} names place {max(places)}, but places run from 0 to {count - 1}")

    def _check_ids(self) -> None:
        name, count = Counter(str(visit.id) for visit in self.visits).most_common(1)[0]
        if count > 1:
            raise ValueError(f"two visits have the id {name}")
        for link in self.links:
            for end in (link.first, link.second):
                if str(end) not in self.index_of:
                    raise ValueError(f"a link names visit {end}, which does not exist")
            if str(link.first) == str(link.second):
                raise ValueError(f"a link ties visit {link.first} to itself")

    def _check_objective(self) -> None:
        vehicles = len(self.fleet)
        for visit in self.visits:
            if len(visit.preferences) not in (0, vehicles):
                raise ValueError(
                    f"visit {visit.id} has {len(visit.preferences)} preferences for {vehicles} vehicles"
                )
        if self.objective == "preference" and not any(visit.preferences for visit in self.visits):
            raise ValueError("the objective is preference, but no visit has preferences")
        if self.objective == "weighted" and self.weights == Weights():
            raise ValueError("the objective is weighted, but all weights are 0; set travel_weight or another")

    @property
    def size(self) -> int:
        return len(self.visits)

    @property
    def place_count(self) -> int:
        return len(self.coordinates) or (0 if self.distances is None else len(self.distances))

    @cached_property
    def index_of(self) -> dict[str, int]:
        """Each visit's position, by its id as text: 7 and "7" name the same visit."""
        return {str(visit.id): index for index, visit in enumerate(self.visits)}

    @cached_property
    def fleet(self) -> tuple[int, ...]:
        """The type of each vehicle. Vehicles count from 0 through the types, in their order."""
        return tuple(index for index, kind in enumerate(self.vehicle_types) for _ in range(kind.count))

    @property
    def objective_weights(self) -> Weights:
        if self.objective == "weighted":
            return self.weights
        if self.objective == "cost":
            return Weights(travel_cost=1, lateness=1)
        return Weights(**{self.objective: 1.0})

    def lengths(self, origins: NDArray[np.intp], targets: NDArray[np.intp]) -> NDArray[np.float64]:
        """The rounded distances between places; the two arrays broadcast."""
        if self.distances is not None:
            return round_lengths(self.distances[origins, targets], self.rounding)
        x, y = self._axes
        across, up = x[origins] - x[targets], y[origins] - y[targets]
        return round_lengths(np.sqrt(across * across + up * up), self.rounding)

    @cached_property
    def _axes(self) -> NDArray[np.float64]:
        return np.array(self.coordinates).T


class Route(Part):
    vehicle: Index
    vehicle_type: Index | None = None
    visits: tuple[Id, ...]
    starts: tuple[float, ...] | None = None
    """Left out, every visit starts as early as it can."""

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.starts is not None and len(self.starts) != len(self.visits):
            raise ValueError(f"has {len(self.visits)} visits but {len(self.starts)} starts")
        return self


class SyncSolution(Part):
    routes: tuple[Route, ...]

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
    """A whole number or a name; 7 and "7" are one id."""
    place: Index
    """Where it is: a position in the instance's coordinates or distances, from 0."""
    end_place: Index | None = None
    """Where the team is afterwards, if elsewhere. The way there is part of `duration`, and costs nothing."""
    duration: Amount = 0.0
    """How long it takes."""
    earliest: Number = 0.0
    """The earliest start. Vehicles that come sooner wait."""
    latest: Number | None = None
    """The latest start, which is a hard limit."""
    due: Number | None = None
    """Each unit of time by which the start is later than this costs `late_penalty`."""
    late_penalty: Amount = 0.0
    """For each unit of time after `due`."""
    demand: Amount = 0.0
    """The load that each vehicle of the team brings."""
    role: str = ""
    """Only vehicles of this role can serve it. For a team of several roles, link a visit of each."""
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
        """Where the team is afterwards."""
        return self.place if self.end_place is None else self.end_place


class Link(Part):
    """`second` starts between `min_lag` and `max_lag` after `first` does. None leaves that side open."""

    first: Id
    """The id of a visit."""
    second: Id
    """The id of another."""
    min_lag: Number | None = 0.0
    """The least that the second start less the first may be."""
    max_lag: Number | None = 0.0
    """The most that it may be."""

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
    """Vehicles, or members of staff, that are alike. A limit that is None is no limit."""

    count: Index = 1
    """How many there are."""
    start_place: Index = 0
    """Where its route starts."""
    end_place: Index | None = None
    """Where its route ends, if not at `start_place`."""
    open_route: bool = False
    """Whether the route ends with its last visit."""
    release: Number = 0.0
    """When it may leave at the earliest."""
    deadline: Number | None = None
    """When the route must have ended."""
    capacity: Amount | None = None
    """The most that the demands of its visits may add up to."""
    speed: Annotated[Positive, Field(ge=1e-6)] = 1.0
    """Travel takes the distance over the speed."""
    distance_cost: Amount = 1.0
    """For each unit of distance, under the objective `cost` or the weight `travel_cost`."""
    role: str = ""
    """It serves only the visits of this role."""
    vehicle_class: Annotated[int, Field(ge=0, lt=MAX_CLASSES)] = 0
    """Its class in a visit's `team`. It can stand in for any lower one."""

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.open_route and self.end_place is not None:
            raise ValueError("an open route cannot have an end_place")
        if self.deadline is not None and self.deadline < self.release:
            raise ValueError(f"deadline {self.deadline:g} is before release {self.release:g}")
        return self

    @property
    def last_place(self) -> int | None:
        """Where its route ends; None for an open route."""
        if self.open_route:
            return None
        return self.start_place if self.end_place is None else self.end_place


class Weights(Part):
    """The factors of the five terms of an objective."""

    travel: Amount = 0.0
    """Of the distance."""
    travel_cost: Amount = 0.0
    """Of the distance times each vehicle's `distance_cost`."""
    lateness: Amount = 0.0
    """Of the penalties for starts after `due`."""
    preference: Amount = 0.0
    """Of the sum of the preferences of the vehicles that serve."""
    fairness: Amount = 0.0
    """Of the largest less the smallest sum of durations of a vehicle, idle ones included."""


class SyncInstance(Instance):
    """Visits that are tied together in time, and the vehicles that must serve them all."""

    problem: ClassVar[str] = "sync"

    objective: Objective = "travel"
    """One of the terms of `Weights`; `cost`, which is `travel_cost` plus `lateness`; or a `weighted` sum."""
    weights: Weights = Weights()
    """Used by the objective `weighted`."""
    report_scale: Positive = 1.0
    """Multiplies travel and fairness, for files whose results are published in another unit."""
    coordinates: tuple[tuple[Number, Number], ...] = Field(default=(), max_length=MAX_PLACES)
    """Of each place. Places count from 0, and depots are among them."""
    distances: Matrix | None = None
    """Between places. Without it they are Euclidean."""
    forbidden_arcs: tuple[tuple[Index, Index], ...] = ()
    """Pairs of places between which no vehicle may go, from the first to the second."""
    vehicle_types: tuple[VehicleType, ...] = Field(min_length=1, max_length=MAX_VEHICLES)
    """The fleet. Vehicles count from 0 through all types."""
    visits: tuple[Visit, ...] = Field(min_length=1, max_length=MAX_SEATS)
    """The tasks, each of which must be served."""
    links: tuple[Link, ...] = Field(default=(), max_length=MAX_TIES)
    """Bounds on the time between the starts of two visits."""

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
        """How many places there are."""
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
        """The objective as weights, however it was stated."""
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
    """What one vehicle does. A team's visit stands in the route of each member."""

    vehicle: Index
    """Its number, from 0 through all types."""
    vehicle_type: Index | None = None
    """The position of its type, which follows from `vehicle` and may be left out."""
    visits: tuple[Id, ...]
    """Their ids, in order."""
    starts: tuple[float, ...] | None = None
    """When each visit starts. Left out, every visit starts as early as it can."""

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.starts is not None and len(self.starts) != len(self.visits):
            raise ValueError(f"has {len(self.visits)} visits but {len(self.starts)} starts")
        return self


class SyncSolution(Part):
    """The shape of a solution, which functions take and return as plain JSON data."""

    routes: tuple[Route, ...]
    """At most one for each vehicle."""

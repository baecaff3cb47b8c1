"""Vehicle types, their drivers' breaks, and how they travel."""

from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from routerace.instances.model import Amount, Id, Matrix, Part, Positive
from routerace.instances.routing.loads import Load
from routerace.instances.routing.places import Index, Window, check_windows, merged

Speed = Annotated[Positive, Field(ge=1e-9)]
Leg = tuple[Id, Id]
"""From one depot or client straight to another."""


class Break(Part):
    """A pause that has no place. It may interrupt a leg or a wait, but not the work at a stop."""

    duration: Amount
    """How long it takes."""
    windows: tuple[Window, ...] = ()
    """It begins within any one of these; with none, at any time."""
    max_load: Load | None = None
    """The most that may be aboard meanwhile."""
    name: str = ""
    """What printed plans call it."""

    @model_validator(mode="after")
    def _windows_are_ordered(self) -> Self:
        check_windows(self.windows, "a break")
        return self

    @property
    def open_windows(self) -> tuple[Window, ...]:
        """When it may begin: in order, without overlap, and at least one."""
        return merged(self.windows) or ((0.0, float("inf")),)


class Rest(Part):
    """At most `after` of driving, or of work, between the departure, rests of `duration`, and the return.

    Work is driving, loading, set-up and service; waiting is not. A rest is taken like a `Break`, and a break
    that is long enough counts as one.
    """

    after: Positive
    """The most driving or work at a stretch."""
    duration: Positive
    """How long a rest takes."""
    counts: Literal["driving", "work"] = "driving"
    """What adds up to `after`."""


class VehicleType(Part):
    """Vehicles that are alike. A limit that is None is no limit.

    A route's duration runs from its departure, which is when loading begins, to its return.
    """

    name: str = ""
    """What printed plans call it."""
    capacity: Load | None = None
    """The most that may be aboard on leaving any stop. A dimension that it does not name has no limit."""
    count: Annotated[int, Field(ge=0, le=10**9)] | None = None
    """How many there are in each period, over all depots."""
    depot: Id | None = None
    """The id of the depot at which its routes start; by default the solver picks any."""
    fixed_cost: Amount = 0.0
    """For each route."""
    distance_cost: Amount = 1.0
    """For each unit of distance."""
    time_cost: Amount = 0.0
    """For each unit of a route's duration, waiting included."""
    speed: Speed = 1.0
    """Travel takes the entry in `durations`, or else the distance, over the speed."""
    max_duration: Amount | None = None
    """The longest that a route may take."""
    latest_return: Amount | None = None
    """The end of the shift."""
    max_trips: Annotated[int, Field(ge=1, le=10**9)] | None = 1
    """The most trips on a route, with a reload between any two."""
    periods: tuple[Index, ...] | None = None
    """Those in which it works; by default all."""
    end: Id | None = None
    """The depot at which its routes end; by default where they start."""
    open_start: bool = False
    """The route begins, loaded, with the set-up of its first client. Its depot's window and loading do not apply."""
    open_end: bool = False
    """The route ends with the work at its last client, or with a break after that."""
    earliest_departure: Amount = 0.0
    """The start of the shift."""
    latest_departure: Amount | None = None
    """When loading for the first trip must have begun."""
    regular_duration: Amount | None = None
    """Each unit of duration beyond this costs `overtime_cost`, on top of `time_cost`."""
    overtime_cost: Amount = 0.0
    """For each unit of duration beyond `regular_duration`."""
    driving_cost: Amount = 0.0
    """For each unit of time spent driving."""
    service_cost: Amount = 0.0
    """For each unit of time spent loading, setting up and serving."""
    max_distance: Amount | None = None
    """The longest distance of a route."""
    max_driving: Amount | None = None
    """The most time that a route spends driving."""
    max_stops: Index | None = None
    """The most clients on a route."""
    initial_load: Load = 0.0
    """Aboard throughout the first trip."""
    reload_depots: tuple[Id, ...] | None = Field(default=None, min_length=1)
    """Where a later trip may start; by default at the route's own depot."""
    reload_time: Amount = 0.0
    """Added to the depot's `loading` for each trip but the first."""
    skills: tuple[str, ...] = ()
    """What it offers to clients that ask for `skills`."""
    profile: str | None = None
    """The name of the `Profile` by which it travels; by default by the instance's own distances."""
    breaks: tuple[Break, ...] = Field(default=(), max_length=16)
    """Every route takes them all, in this order, between its departure and its return."""
    rest: Rest | None = None
    """A rule on rests after so much driving or work."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in ("latest_departure", "latest_return"):
            if (latest := getattr(self, name)) is not None and latest < self.earliest_departure:
                raise ValueError(f"`{name}` is {latest:g}, before the earliest departure")
        if self.open_end and self.end is not None:
            raise ValueError(f"a vehicle type with an open end cannot end at {self.end!r}")
        if self.overtime_cost and self.regular_duration is None:
            raise ValueError("`overtime_cost` needs the `regular_duration` beyond which it is paid")
        return self


class Profile(Part):
    """How one kind of vehicle travels. It takes nothing from the instance's own matrices or forbidden legs.

    Without `distances`, they come from the coordinates. Without `durations`, travel takes the distance.
    """

    has_matrices: ClassVar[bool] = True

    name: str
    """By which vehicle types refer to it."""
    distances: Matrix | None = None
    """Laid out like the instance's."""
    durations: Matrix | None = None
    """Travel times at speed 1."""
    costs: Matrix | None = None
    """What each leg costs, on top of what the vehicle type's rates charge for it."""
    forbidden_legs: tuple[Leg, ...] = ()
    """Pairs of ids that may not follow each other directly."""


class Traffic(Part):
    """Speeds by time of day and class of leg, after Ichoua, Gendreau and Potvin (2003).

    A vehicle changes speed in mid-leg as a zone ends, so leaving later never arrives earlier.
    """

    has_matrices: ClassVar[bool] = True

    starts: tuple[Amount, ...] = Field(min_length=1, max_length=1000)
    """When each zone begins. The first also holds before that, and the last for ever."""
    speeds: tuple[tuple[Speed, ...], ...] = Field(min_length=1, max_length=100)
    """By class and zone. They multiply the vehicle type's speed."""
    classes: Matrix | None = None
    """The class of each leg; by default 0."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if any(one >= other for one, other in pairwise(self.starts)):
            raise ValueError("the zones of the traffic must start in rising order")
        if any(len(row) != len(self.starts) for row in self.speeds):
            raise ValueError(f"each class of the traffic needs {len(self.starts)} speeds, one for each zone")
        classes = self.classes
        if classes is not None and ((classes % 1).any() or classes.max(initial=0) >= len(self.speeds)):
            raise ValueError(f"the classes of legs must be whole numbers below {len(self.speeds)}")
        return self

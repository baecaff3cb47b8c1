"""Depots and clients."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from routerace.instances.model import Amount, Id, Number, Part
from routerace.instances.routing.loads import Load

Index = Annotated[int, Field(ge=0)]
Window = tuple[Amount, Amount]
"""The earliest and the latest start, both included."""


def check_windows(windows: tuple[Window, ...], owner: str) -> None:
    for earliest, latest in windows:
        if latest < earliest:
            raise ValueError(f"a window of {owner} closes at {latest:g}, before it opens")


def merged(windows: tuple[Window, ...]) -> tuple[Window, ...]:
    """The same times, as windows in order of which no two overlap."""
    result: list[Window] = []
    for earliest, latest in sorted(windows):
        if result and earliest <= result[-1][1]:
            result[-1] = (result[-1][0], max(latest, result[-1][1]))
        else:
            result.append((earliest, latest))
    return tuple(result)


class Place(Part):
    """What depots and clients have in common: an id, where they are, and when they are open."""

    id: Id
    """A whole number or a name, by which solutions and other fields refer to it."""
    x: Number | None = None
    """The first coordinate, or the longitude. Coordinates may be left out where there are `distances`."""
    y: Number | None = None
    """The second coordinate, or the latitude."""
    earliest: Amount = 0.0
    """When work or loading may begin at the earliest. A vehicle that comes sooner waits."""
    latest: Amount | None = None
    """When it may begin at the latest."""
    location: Index | None = None
    """Its row and column in the matrices, which several may share; the diagonal then counts. If one place has it,
    all must."""

    @model_validator(mode="after")
    def _window_is_ordered(self) -> Self:
        if self.latest is not None and self.latest < self.earliest:
            raise ValueError(f"the window of {self.id} closes at {self.latest:g}, before it opens")
        if (self.x is None) != (self.y is None):
            raise ValueError(f"{self.id} has only one of x and y")
        return self


class Depot(Place):
    """Where routes start, reload and end. A trip begins within the window, and a route is back by `latest`."""

    loading: Amount = 0.0
    """The time that each trip spends here before it leaves, the first too."""


class Client(Place):
    """A stop. The vehicle arrives, waits, sets up and serves; windows bound when the set-up begins.

    Loads, times and needs are those of one visit.
    """

    demand: Load = 0.0
    """What is delivered: aboard from the start of the trip to here."""
    service: Amount = 0.0
    """How long the work takes."""
    release: Amount = 0.0
    """Its trip may not begin before this."""
    patterns: tuple[tuple[Index, ...], ...] = ()
    """The sets of periods in which it may be visited, of which a plan picks one; by default any one period."""
    vehicle_types: tuple[Index, ...] | None = None
    """The types that may visit it; by default all."""
    optional: bool = False
    """Whether it may be left out. A prize makes it so."""
    prize: Amount = 0.0
    """Added to the cost if it is left out."""
    needs: dict[str, Amount] = Field(default_factory=dict)
    """An amount of each named `Resource`."""
    pickup: Load = 0.0
    """What is taken back to the depot: aboard from here to the end of the trip."""
    backhaul: bool = False
    """On its trip, only other backhauls may follow it."""
    windows: tuple[Window, ...] = ()
    """In place of `earliest` and `latest`: work begins within any one of these."""
    setup: Amount = 0.0
    """Time before the service, unless the stop before, be it a depot, has the same location or, without
    locations, the same coordinates."""
    service_by_type: dict[Index, Amount] = Field(default_factory=dict)
    """Replaces `service` for these vehicle types."""
    setup_by_type: dict[Index, Amount] = Field(default_factory=dict)
    """Replaces `setup` for these vehicle types."""
    skills: tuple[str, ...] = ()
    """Its vehicle must have them all."""
    priority: Annotated[int, Field(ge=0, le=1000)] = 0
    """Under the objective `served`, the sum of the priorities served ranks ahead of their number."""
    soft_earliest: Amount = 0.0
    """Each unit of time by which work begins before this costs `early_cost`."""
    soft_latest: Amount | None = None
    """Each unit of time by which work begins after this costs `late_cost`."""
    early_cost: Amount = 0.0
    """For each unit of time before `soft_earliest`."""
    late_cost: Amount = 0.0
    """For each unit of time after `soft_latest`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.prize and "optional" not in self.model_fields_set:
            self.__dict__["optional"] = True
        if self.prize and not self.optional:
            raise ValueError(f"client {self.id} has a prize, but is not optional")
        if any(len(set(pattern)) != len(pattern) for pattern in self.patterns):
            raise ValueError(f"a pattern of client {self.id} names a period twice")
        if self.windows and (self.earliest or self.latest is not None):
            raise ValueError(f"client {self.id} has `windows`, so it cannot have `earliest` or `latest` too")
        check_windows(self.windows, f"client {self.id}")
        if self.soft_latest is not None and self.soft_latest < self.soft_earliest:
            raise ValueError(f"the soft window of {self.id} closes at {self.soft_latest:g}, before it opens")
        if self.soft_earliest and not self.early_cost and not self.late_cost:
            raise ValueError(f"client {self.id} has `soft_earliest`, but no `early_cost`")
        if self.soft_latest is not None and not self.late_cost and not self.early_cost:
            raise ValueError(f"client {self.id} has `soft_latest`, but no `late_cost`")
        return self

    @property
    def open_windows(self) -> tuple[Window, ...]:
        """When work may begin, however that was stated: in order, without overlap, and at least one."""
        return merged(self.windows) or (
            (self.earliest, float("inf") if self.latest is None else self.latest),
        )

    def model_copy(self, *, update: Any = None, deep: bool = False) -> Self:
        # The inherited copy would keep an `optional` that was inferred from another prize.
        """As `replace`, with the changes in `update`."""
        return self.replace(**(update or {}))

"""What people call the parts of a routing instance. None of it bears on a plan or its cost."""

import datetime
from typing import Any

from pydantic import Field, field_serializer, field_validator

from routerace.instances.model import Id, Part


class Tag(Part):
    """What VROOM's input calls a break or a vehicle, which its output repeats."""

    id: int
    """VROOM's id."""
    description: str = ""
    """VROOM's description."""


class VehicleTag(Tag):
    """What VROOM's input calls a vehicle and its breaks."""

    position: int
    """In the file's list of vehicles."""
    breaks: tuple[Tag, ...] = ()
    """In the order of its type's breaks."""


class EarlierRoute(Part):
    """What one vehicle was to do in an earlier plan."""

    number: int
    """By which people know the vehicle."""
    route: dict[str, Any]
    """As in a solution. It has its `vehicle`, unless that is out of the fleet."""
    gone: bool = False
    """Whether the vehicle has left the fleet since."""
    done: list[list[Id]] = Field(default=[])
    """The trips that a vehicle which is gone had made by then."""

    @property
    def is_out(self) -> bool:
        """Whether the instance has no such vehicle any more."""
        return self.gone and not self.done


class Labels(Part):
    """What a reader hands on to printed plans, drivers' sheets and maps. Solvers and hashes ignore it."""

    names: dict[Id, str] = Field(default_factory=dict)
    """Of depots and clients, where they have one besides their id."""
    columns: dict[Id, dict[str, str]] = Field(default_factory=dict)
    """The user's own cells for each place, by heading and as typed: address, phone, notes."""
    vehicle_columns: dict[int, dict[str, str]] = Field(default_factory=dict)
    """The same for each vehicle type: driver, plate."""
    vehicles: dict[int, tuple[VehicleTag, ...]] = Field(default_factory=dict)
    """For each vehicle type, its vehicles in the order of their numbers."""
    distances_are_times: bool = False
    """Whether no distance is known, so that the matrices of distances hold travel times."""
    units: dict[str, str] = Field(default_factory=dict)
    """Of `distance`, `time`, `cost`, `load` and each named dimension of load, as far as they are known."""
    first_day: datetime.date | None = None
    """The date of minute 0 and of period 0."""
    account: tuple[str, ...] = Field(default=(), exclude=True)
    """How the file was read, in lines."""
    earlier: tuple[EarlierRoute, ...] = ()
    """The plan that is being planned again, or that others are compared with."""
    on_roads: bool = False
    """Whether its matrices came from a road server."""

    @field_serializer("names", "columns", when_used="json")
    def _as_pairs(self, mapping: dict[Any, Any]) -> list[Any]:
        """The keys of a JSON object are strings, which would make the id 7 into "7"."""
        return list(mapping.items())

    @field_validator("names", "columns", mode="before")
    @classmethod
    def _from_pairs(cls, value: Any) -> Any:
        try:
            return dict(value)
        except (TypeError, ValueError):
            raise ValueError("must be a list of pairs, each a key and its value") from None

"""What ties clients to each other and to vehicles, and routes to each other."""

from typing import Literal, Self

from pydantic import Field, model_validator

from routerace.instances.model import Amount, Id, Part
from routerace.instances.routing.loads import Load
from routerace.instances.routing.places import Index


class Resource(Part):
    """Something scarce that all routes share, such as tools or materials."""

    name: str
    """By which clients' `needs` refer to it."""
    limit: Amount
    """How much there is: of a renewable one in each period, and of any other in all."""
    renewable: bool = False
    """If so, a route holds the most that any of its clients needs. If not, each visit uses up its need."""


class Shipment(Part):
    """Two clients that are served on one trip, the pickup first, or both left out."""

    pickup: Id
    """The id of the client at which the goods are loaded."""
    delivery: Id
    """The id of the client at which they are unloaded."""
    amount: Load = 0.0
    """What is aboard between the two."""
    max_ride: Amount | None = None
    """The longest time from the end of the work at the pickup to the beginning of that at the delivery."""


class Group(Part):
    """Clients of which exactly one is served or, if the group is optional, at most one.

    Whether they are marked optional themselves does not matter. The pickup of a shipment stands for both halves.
    """

    clients: tuple[Id, ...] = Field(min_length=1)
    """Their ids."""
    optional: bool = False
    """Whether all of them may be left out."""


class Tie(Part):
    """A rule among those of its clients that are visited in one period."""

    rule: Literal["together", "order", "apart"]
    """`together`: they are on one route. `order`: they are on one route, in this order, with any stops between.
    `apart`: no two are on one route."""
    clients: tuple[Id, ...] = Field(min_length=2, max_length=1000)
    """Their ids."""


class Lock(Part):
    """Clients that belong to one vehicle. Without a `price` they must be served, and by that vehicle."""

    clients: tuple[Id, ...] = Field(min_length=1)
    """Their ids."""
    vehicle_type: Index = 0
    """The position of the vehicle's type."""
    vehicle: Index = Field(default=0, le=100_000)
    """Its number within the type, from 0."""
    order: Literal["any", "sequence", "start"] = "any"
    """`any`; `sequence`, as listed with any stops between; or `start`, as the very beginning of the route, in
    which a depot's id stands for a reload."""
    period: Index | None = None
    """A period in which each of them must be visited. With several periods, `start` needs it."""
    price: Amount | None = None
    """Makes the lock a wish: each visit by another vehicle costs so much, also if this one is gone."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.price is not None and (self.order != "any" or self.period is not None):
            raise ValueError("a lock with a price can fix neither an order nor a period")
        return self


class Balance(Part):
    """A price on each unit by which the largest route exceeds the smallest, over all routes that are driven."""

    measure: Literal["duration", "distance", "load", "stops"]
    """A route's `load` is all that it delivers and picks up, a shipment counting once; its `stops` are its clients."""
    cost: Amount
    """For each unit of the difference."""
    dimension: str | None = None
    """Of the load; by default the first."""

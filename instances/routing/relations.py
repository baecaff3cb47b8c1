"""What ties clients to each other and to vehicles, and routes to each other."""

from typing import Literal, Self

from pydantic import Field, model_validator

from routerace.instances.model import Amount, Id, Part
from routerace.instances.routing.loads import Load
from routerace.instances.routing.places import Index


class Resource(Part):
    """A renewable one is held by a vehicle for its whole route; any other is used up by each visit."""

    name: str
    limit: Amount
    renewable: bool = False


class Shipment(Part):
    """Two clients that are served on one trip, the pickup first, or both left out."""

    pickup: Id
    delivery: Id
    amount: Load = 0.0
    max_ride: Amount | None = None
    """The longest time from the end of the work at the pickup to the beginning of that at the delivery."""


class Group(Part):
    """Clients of which exactly one is served or, if the group is optional, at most one.

    Whether they are marked optional themselves does not matter. The pickup of a shipment stands for both halves.
    """

    clients: tuple[Id, ...] = Field(min_length=1)
    optional: bool = False


class Tie(Part):
    """A rule among those of its clients that are visited in one period.

    `together`: they are on one route. `order`: they are on one route, in this order, with any stops between.
    `apart`: no two are on one route.
    """

    rule: Literal["together", "order", "apart"]
    clients: tuple[Id, ...] = Field(min_length=2, max_length=1000)


class Lock(Part):
    """Clients that belong to one vehicle: number `vehicle` of its type, counting from 0.

    Without a `price` they must be served, and by that vehicle. `order` is `any`; `sequence`, as listed with any
    stops between; or `start`, as the very beginning of the route, in which a depot's id stands for a reload.
    With a `price` they may go to another vehicle, and each visit that does costs so much.
    """

    clients: tuple[Id, ...] = Field(min_length=1)
    vehicle_type: Index = 0
    vehicle: Index = Field(default=0, le=100_000)
    order: Literal["any", "sequence", "start"] = "any"
    period: Index | None = None
    """A period in which each of them must be visited. With several periods, `start` needs it."""
    price: Amount | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.price is not None and (self.order != "any" or self.period is not None):
            raise ValueError("a lock with a price can fix neither an order nor a period")
        return self


class Balance(Part):
    """A price on each unit by which the largest route exceeds the smallest, over all routes that are driven.

    A route's `load` is all that it delivers and picks up, a shipment counting once; its `stops` are its clients.
    """

    measure: Literal["duration", "distance", "load", "stops"]
    cost: Amount
    dimension: str | None = None
    """Of the load; by default the first."""

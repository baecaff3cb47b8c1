"""Shipments as benchmark files state them: each pickup names its delivery, and each delivery its pickup."""

from dataclasses import dataclass
from typing import Self

from routerace.instances.model import Id
from routerace.instances.routing.model import Shipment
from routerace.instances.text import Row


@dataclass(frozen=True)
class Half:
    """A stop's change of load, and the id of its partner in one of two columns, of which the other is 0."""

    row: Row
    demand: float
    pickup: int
    delivery: int

    @classmethod
    def read(cls, row: Row, demand: int, partners: int) -> Self:
        """From the column of the demand, and the first of the two for partners."""
        return cls(
            row,
            row.number(demand, "the demand"),
            row.integer(partners, "the id of the pickup"),
            row.integer(partners + 1, "the id of the delivery"),
        )


def shipments(halves: dict[Id, Half]) -> list[Shipment]:
    """Pair the stops, all of which must have a partner that agrees with them."""
    found = []
    for name, half in halves.items():
        if bool(half.pickup) == bool(half.delivery):
            raise half.row.error(f"stop {name} must name either its pickup or its delivery")
        partner = half.pickup or half.delivery
        if (other := halves.get(partner)) is None:
            raise half.row.error(f"stop {name} names {partner}, which is no stop; is the file cut off?")
        if (other.delivery if half.pickup else other.pickup) != name:
            raise half.row.error(
                f"stop {name} names {partner}, which does not name it on line {other.row.line}"
            )
        if half.delivery and (half.demand < 0 or other.demand != -half.demand):
            raise half.row.error(
                f"pickup {name} has a demand of {half.demand:g} and its delivery of {other.demand:g}, "
                "where one should load what the other unloads"
            )
        if half.delivery:
            found.append(Shipment(pickup=name, delivery=partner, amount=half.demand))
    return found

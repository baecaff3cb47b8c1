"""Seeded random instances with any mix of attributes. Each has a solution, since its fleet is unlimited."""

import math
from typing import Any, Literal

import numpy as np
from pydantic import Field

from routerace.instances import limits
from routerace.instances.model import Part
from routerace.instances.routing.loads import Load
from routerace.instances.routing.model import (
    Break,
    Client,
    Depot,
    Rest,
    RoutingInstance,
    Shipment,
    Traffic,
    VehicleType,
)

_SIDE = 1000
_SERVICE = 30
_DAY = 6000
"""Long enough to serve any one client from any depot, wherever its window and release time fall."""
_RUSH_HOURS = Traffic(starts=(0, 800, 1800, 3400, 4400), speeds=((1.6, 1.0, 1.6, 1.0, 1.6),))
_BREAK = Break(duration=150, windows=((2500, 4500),))
_REST = Rest(after=1500, duration=150)


class Recipe(Part):
    clients: int = Field(default=100, ge=1, le=limits.NODES, description="number of clients")
    layout: Literal["random", "clustered", "mixed"] = Field(default="mixed", description="where clients lie")
    route_size: float = Field(
        default=10, ge=1, le=1000, description="mean number of clients that fill a vehicle"
    )
    windows: bool = Field(default=False, description="give clients time windows and service times")
    depots: int = Field(default=1, ge=1, le=100, description="number of depots")
    vehicle_types: int = Field(default=1, ge=1, le=20, description="number of vehicle sizes")
    site_dependence: bool = Field(default=False, description="bar the larger vehicles from some clients")
    trips: bool = Field(
        default=False, description="allow several trips a day, and give vehicles a fixed cost"
    )
    release_times: bool = Field(default=False, description="give clients release times")
    periods: int = Field(default=1, ge=1, le=limits.PERIODS, description="number of periods")
    prizes: bool = Field(default=False, description="make clients optional, with prizes")
    dimensions: int = Field(default=1, ge=1, le=8, description="number of dimensions of load")
    pickups: bool = Field(default=False, description="give half of the clients a load for the depot")
    shipments: float = Field(
        default=0, ge=0, le=1, description="share of the clients that are paired in shipments"
    )
    soft_windows: bool = Field(default=False, description="put a price on serving clients early or late")
    breaks: bool = Field(default=False, description="give each route a break within a window")
    rest: bool = Field(default=False, description="require a rest after so much driving")
    traffic: bool = Field(default=False, description="slow travel down in two rush hours")
    open_routes: bool = Field(default=False, description="end routes at their last client")

    @property
    def day(self) -> int:
        """When the depots close."""
        return 2 * _DAY if self.shipments or self.breaks or self.rest else _DAY


def generate(recipe: Recipe, seed: int) -> RoutingInstance:
    random = np.random.default_rng(seed)
    points = _points(random, recipe)
    demands = random.integers(1, 100, recipe.clients, endpoint=True).tolist()
    clients = [
        Client(id=recipe.depots + 1 + index, x=x, y=y, demand=demand, **_attributes(random, recipe))
        for index, ((x, y), demand) in enumerate(zip(points, demands, strict=True))
    ]
    homes = random.integers(_SIDE // 4, 3 * _SIDE // 4, (recipe.depots, 2)).tolist()
    closing = recipe.day if recipe.windows else None
    clients = [
        client.replace(**more) if (more := _loads(random, recipe, client)) else client for client in clients
    ]
    shipments = _pair_up(clients, round(recipe.shipments * recipe.clients) // 2)
    return RoutingInstance(
        name=f"generated-n{recipe.clients}-s{seed}",
        rounding="round",
        periods=recipe.periods,
        depots=tuple(Depot(id=1 + index, x=x, y=y, latest=closing) for index, (x, y) in enumerate(homes)),
        clients=tuple(clients),
        vehicle_types=tuple(_vehicle(recipe, size) for size in range(recipe.vehicle_types)),
        shipments=shipments,
        traffic=_RUSH_HOURS if recipe.traffic else None,
    )


def _points(random: np.random.Generator, recipe: Recipe) -> list[list[int]]:
    points = random.uniform(0, _SIDE, (recipe.clients, 2))
    gathered = round(recipe.clients * {"random": 0, "mixed": 0.5, "clustered": 1}[recipe.layout])
    centres = random.uniform(0, _SIDE, (3 + round(math.sqrt(recipe.clients) / 4), 2))
    points[:gathered] = random.choice(centres, gathered) + random.normal(0, _SIDE / 20, (gathered, 2))
    folded = _SIDE - abs(_SIDE - abs(points))
    return random.permutation(folded).round().astype(int).tolist()


def _attributes(random: np.random.Generator, recipe: Recipe) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    if recipe.windows:
        closes = int(random.integers(1600, 4400))
        fields |= {
            "earliest": closes - int(random.integers(200, 1200)),
            "latest": closes,
            "service": _SERVICE,
        }
    if recipe.release_times:
        fields["release"] = int(random.integers(0, fields.get("latest", 3000) - 1200))
    if recipe.site_dependence and recipe.vehicle_types > 1 and random.random() < 0.4:
        fields["vehicle_types"] = tuple(range(random.integers(1, recipe.vehicle_types)))
    if recipe.periods > 1:
        spacing = int(
            random.choice([gap for gap in range(1, recipe.periods + 1) if recipe.periods % gap == 0])
        )
        fields["patterns"] = tuple(tuple(range(first, recipe.periods, spacing)) for first in range(spacing))
    if recipe.prizes:
        fields["prize"] = int(random.integers(1, 4 * _SIDE // math.isqrt(recipe.clients) + 2))
    if recipe.soft_windows:
        opens = int(random.integers(fields.get("earliest", 0), fields.get("latest", 3000)))
        fields |= {"soft_earliest": opens, "soft_latest": opens + 400, "early_cost": 0.5, "late_cost": 1}
    return fields


def _named(recipe: Recipe, amounts: list[int]) -> Load:
    if recipe.dimensions == 1:
        return amounts[0]
    return {f"load{number}": amount for number, amount in enumerate(amounts, 1)}


def _loads(random: np.random.Generator, recipe: Recipe, client: Client) -> dict[str, Load]:
    """Those beyond a plain demand."""
    loads = {}
    if recipe.dimensions > 1:
        others = random.integers(1, 100, recipe.dimensions - 1, endpoint=True).tolist()
        loads["demand"] = _named(recipe, [client.demand, *others])
    if recipe.pickups and random.random() < 0.5:
        loads["pickup"] = _named(recipe, random.integers(1, 100, recipe.dimensions, endpoint=True).tolist())
    return loads


def _pair_up(clients: list[Client], count: int) -> tuple[Shipment, ...]:
    """Make shipments of the first clients, in place. A delivery may come at any time after its pickup."""
    shipments = []
    for at in range(0, 2 * count, 2):
        pickup, delivery = clients[at : at + 2]
        shipments.append(Shipment(pickup=pickup.id, delivery=delivery.id, amount=pickup.demand))
        clients[at] = pickup.replace(demand=0, pickup=0)
        shared = pickup.model_dump(include={"service", "patterns", "vehicle_types", "prize"})
        clients[at + 1] = Client(id=delivery.id, x=delivery.x, y=delivery.y, **shared)
    return tuple(shipments)


def _vehicle(recipe: Recipe, size: int) -> VehicleType:
    scale = 1.4 ** (size - (recipe.vehicle_types - 1) / 2)
    priced = recipe.vehicle_types > 1 or recipe.trips
    return VehicleType(
        capacity=_named(recipe, [max(100, round(50.5 * recipe.route_size * scale))] * recipe.dimensions),
        fixed_cost=round(500 * scale**0.8) if priced else 0,
        distance_cost=round(scale**0.4, 2),
        max_trips=None if recipe.trips else 1,
        max_duration=recipe.day * 0.75 if recipe.trips else None,
        time_cost=1 if recipe.traffic or recipe.breaks or recipe.rest else 0,
        breaks=(_BREAK,) if recipe.breaks else (),
        rest=_REST if recipe.rest else None,
        open_end=recipe.open_routes,
    )

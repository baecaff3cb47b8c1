"""Random instances with the proportions of the Campos Basin cases."""

import math

import numpy as np
from pydantic import Field

from routerace.instances import limits
from routerace.instances.model import Part
from routerace.instances.supply import model
from routerace.instances.supply.campos import KM_A_DAY_PER_KNOT
from routerace.instances.supply.clusters import with_clusters
from routerace.instances.supply.model import Berth, SupplyInstance, Unit, VesselType

# Deck in m², cost a week and cost per km of the three vessels of Cruz et al. (2019).
_VESSELS = ((900, 38, 0.002619259), (600, 33, 0.002291852), (300, 25, 0.001964444))
_BERTH = Berth(setup_time=0.083, time_per_cargo=0.000835)
_BERTH_USE = 0.7


class Recipe(Part):
    units: int = Field(20, ge=1, le=model.MOST_UNITS, description="Offshore units")
    berths: int | None = Field(
        None, ge=1, le=model.MOST_BERTHS, description="Berths; by default enough to be busy 70% of the time"
    )
    vessel_types: int = Field(3, ge=1, le=3, description="Vessel types, from the largest down")
    days: int = Field(7, ge=4, le=limits.PERIODS, description="Days in the cycle")
    most_visits: int = Field(3, ge=1, le=4, description="The most visits that a unit needs in a cycle")
    clusters: int = Field(1, ge=1, le=model.MOST_UNITS, description="Clusters, formed from the coordinates")


def generate(recipe: Recipe, seed: int) -> SupplyInstance:
    random = np.random.default_rng(seed)
    units = tuple(_unit(number + 1, recipe, random) for number in range(recipe.units))
    instance = SupplyInstance(
        name=f"supply-n{recipe.units}-s{seed}",
        days=recipe.days,
        vessel_types=tuple(
            VesselType(capacity=deck, speed=10 * KM_A_DAY_PER_KNOT, fixed_cost=fixed, distance_cost=per_km)
            for deck, fixed, per_km in _VESSELS[: recipe.vessel_types]
        ),
        berths=(_BERTH,) * (recipe.berths or _berths_needed(units, recipe)),
        units=units,
    )
    return with_clusters(instance, min(recipe.clusters, recipe.units))


def _unit(number: int, recipe: Recipe, random: np.random.Generator) -> Unit:
    odds = 0.35 ** np.arange(recipe.most_visits)  # about two units in three need one visit
    visits = 1 + int(random.choice(recipe.most_visits, p=odds / odds.sum()))
    cargo = np.clip(random.lognormal(math.log(220 / visits**0.6), 0.45), 25, 600)
    x, y = int(random.integers(85, 216)), int(random.integers(-60, 46))
    return Unit(id=number, x=x, y=y, demand=round(cargo * visits), visits=visits, time_per_cargo=0.002)


def _berths_needed(units: tuple[Unit, ...], recipe: Recipe) -> int:
    cargo = sum(unit.demand for unit in units)
    # Each further cluster can cost as many voyages as a unit has visits.
    voyages = cargo / 600 + (min(recipe.clusters, recipe.units) - 1) * recipe.most_visits
    busy_days = max(voyages * _BERTH.setup_time + cargo * _BERTH.time_per_cargo, voyages / 2)
    return min(model.MOST_BERTHS, math.ceil(busy_days / (_BERTH_USE * recipe.days)))

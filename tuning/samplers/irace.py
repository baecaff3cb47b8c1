"""irace's sampling model: each newcomer is drawn around an elite, ever more narrowly."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from routerace.tuning.history import Configuration, History
from routerace.tuning.samplers.base import ROUNDS, RaceSampler
from routerace.tuning.space import Bounds, Parameter, Space, Values, key_of

Model = dict[str, Any]
"""For a categorical parameter its probabilities; for any other its centre and deviation, within [0, 1]."""


def _first_deviation(parameter: Parameter) -> float:
    """Half the range. Whole numbers and ordinals are drawn from a range that is one longer."""
    if parameter.kind == "ordinal":
        return (len(parameter.choices) - 1) / len(parameter.choices) / 2
    if (
        parameter.kind == "integer"
        and not parameter.log
        and isinstance(parameter.low, int | float)
        and isinstance(parameter.high, int | float)
    ):
        return (parameter.high - parameter.low) / (parameter.high - parameter.low + 1) / 2
    return 0.5


class IraceSampler(RaceSampler):
    def __init__(self, space: Space, history: History, seed: int) -> None:
        super().__init__(space, history, seed)
        self.models: dict[str, Model] = {}
        self.soft_restarts = 0

    def propose(self, elites: list[Configuration], count: int, race: int, races: int) -> list[Values]:
        shrink = count ** (-1 / len(self.space.varying))
        for elite in elites:
            self._update(elite.values, shrink, (race - 1) / races)
        children = self._children(elites, count)
        if self.history.settings.soft_restart and (stuck := self._parents_of_twins(elites, children)):
            self.soft_restarts += 1
            for key in stuck:
                self._widen(self.models[key], shrink)
            children = self._children(elites, count)
        for values, parent in children:
            self.models.setdefault(key_of(values), dict(self.models[parent]))
        return self.fresh((values for values, _ in children), count)

    def _update(self, values: Values, shrink: float, weight: float) -> None:
        first = {
            p.name: np.full(len(p.choices), 1 / len(p.choices))
            if p.kind == "categorical"
            else (None, _first_deviation(p))
            for p in self.space.varying
        }
        model = self.models.setdefault(key_of(values), first)
        for parameter, unit in zip(self.space.varying, self.space.to_unit(values), strict=True):
            if math.isnan(unit):
                continue
            if parameter.kind != "categorical":
                model[parameter.name] = unit, model[parameter.name][1] * shrink
                continue
            chances = model[parameter.name] * (1 - weight)
            chances[parameter.choices.index(values[parameter.name])] += weight
            if self.history.settings.elitist:
                chances = chances.clip(max=0.2 ** (1 / len(self.space.varying)))
            model[parameter.name] = chances / chances.sum()

    def _widen(self, model: Model, shrink: float) -> None:
        for parameter in self.space.varying:
            if parameter.kind == "categorical":
                chances = 0.9 * model[parameter.name] + 0.1 * model[parameter.name].max()
                model[parameter.name] = chances / chances.sum()
            else:
                centre, deviation = model[parameter.name]
                model[parameter.name] = (
                    centre,
                    min(deviation / shrink**2, _first_deviation(parameter) * shrink),
                )

    def _children(self, elites: list[Configuration], count: int) -> list[tuple[Values, str]]:
        """Each with the key of its parent. The elite of rank r out of e is chosen with weight e + 1 - r."""
        weights = np.arange(len(elites), 0, -1) / (len(elites) * (len(elites) + 1) / 2)
        parents = [
            key_of(elites[index].values) for index in self.random.choice(len(elites), count, p=weights)
        ]
        drawn = ((next(self._draws(self.models[parent]), None), parent) for parent in parents)
        return [(values, parent) for values, parent in drawn if values is not None]

    def _draws(self, model: Model) -> Iterator[Values]:
        def draw(parameter: Parameter, bounds: Bounds) -> Any:
            if parameter.kind == "categorical":
                return parameter.choices[self.random.choice(len(parameter.choices), p=model[parameter.name])]
            centre, deviation = model[parameter.name]
            if centre is None:
                return parameter.from_unit(self.random.random(), bounds)
            share = self.random.uniform(ndtr(-centre / deviation), ndtr((1 - centre) / deviation))
            return parameter.from_unit(float(np.clip(centre + deviation * ndtri(share), 0, 1)), bounds)

        return (values for _ in range(ROUNDS) if (values := self.space.build(draw)) is not None)

    def _parents_of_twins(self, elites: list[Configuration], children: list[tuple[Values, str]]) -> list[str]:
        family = [(elite.values, key_of(elite.values)) for elite in elites] + children
        points = np.nan_to_num(np.array([self.space.to_unit(values) for values, _ in family]), nan=-1.0)
        margins = [self.history.settings.soft_restart_threshold * p.numeric for p in self.space.varying]
        twins = [(abs(points - point) <= margins).all(axis=1).sum() > 1 for point in points]
        return list(
            dict.fromkeys(parent for (_, parent), has_twin in zip(family, twins, strict=True) if has_twin)
        )

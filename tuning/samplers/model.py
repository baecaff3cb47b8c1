"""Newcomers by Thompson sampling from a model of all runs so far, which also ranks the survivors."""

import numpy as np

from routerace.tuning.history import Configuration, History
from routerace.tuning.race import Race
from routerace.tuning.samplers.base import RaceSampler
from routerace.tuning.space import Space, Values, key_of
from routerace.tuning.surrogate import Array, Surrogate

_MOST_FITTED = 350
_CANDIDATES = 450
_CLIMBS, _STEPS_PER_CLIMB = 8, 90


class ModelSampler(RaceSampler):
    def __init__(self, space: Space, history: History, seed: int) -> None:
        super().__init__(space, history, seed)
        self._surrogates = {False: Surrogate(space), True: Surrogate(space)}
        """By whether they are fitted to the logarithms of the costs."""
        self._logarithmic, self._fits, self._fitted_at = False, 0, -1
        self._estimates: dict[Configuration, float] = {}
        self._categorical = np.array([parameter.kind == "categorical" for parameter in space.varying])

    @property
    def surrogate(self) -> Surrogate:
        self.estimates()
        return self._surrogates[self._logarithmic]

    def estimates(self) -> dict[Configuration, float]:
        if self._fitted_at != self.history.runs:
            self._fitted_at, self._fits = self.history.runs, self._fits + 1
            self._fit()
        return self._estimates

    def _fit(self) -> None:
        """Where instances differ in scale, costs add up only as logarithms. The likelihood tells."""
        everyone = self.history.measured
        rough = super().estimates()
        fitted = sorted(everyone, key=rough.__getitem__)[:_MOST_FITTED]
        table = self.history.table(fitted)
        table = table[np.isfinite(table).sum(axis=1) > 1]
        if len(table) == 0:
            table = np.zeros((1, len(fitted)))
        points, positive = (
            self._surrogates[False].encode([each.values for each in fitted]),
            np.nanmin(table) > 0,
        )
        losses = {}
        for logarithmic in (False, True) if self._fits in (1, 4) else (self._logarithmic and bool(positive),):
            if not logarithmic:
                losses[False] = self._surrogates[False].fit(points, table)
            elif positive:
                logs = np.log(table)
                stretch = np.nansum(logs) - np.nanmean(logs, axis=1).sum()
                losses[True] = self._surrogates[True].fit(points, logs) + stretch
        self._logarithmic = min(losses, key=losses.__getitem__)
        surrogate = self._surrogates[self._logarithmic]
        estimates = dict(zip(fitted, surrogate.estimates().tolist(), strict=True))
        self._estimates = {each: estimates.get(each, max(estimates.values())) for each in everyone}

    def rank(self, race: Race) -> list[Configuration]:
        return sorted((each for each in race.alive if each.results), key=self.estimates().__getitem__)

    def favourite(self) -> list[Values]:
        return self.fresh([self._climb(self._leaders(1))], 1)

    def propose(self, elites: list[Configuration], count: int, race: int, races: int) -> list[Values]:
        leaders = self._leaders(8)
        summits = [self._climb(leaders[:3]), self._climb(self.design(60) or leaders, 4)]
        candidates = self._variations(summits[:1], _CANDIDATES // 2) + self._variations(
            summits + leaders, _CANDIDATES // 2
        )
        candidates = self.fresh([*candidates, *self.design(_CANDIDATES // 10)], _CANDIDATES * 2)
        chosen = self.fresh(summits[:1], 1)
        taken = np.array([[values] == chosen for values in candidates], bool)
        for costs in (
            self.surrogate.draw(self.surrogate.encode(candidates), count - len(chosen), self.random)
            if candidates
            else ()
        ):
            if not taken.all():
                taken[best := int(np.where(taken, np.inf, costs).argmin())] = True
                chosen.append(candidates[best])
        return chosen

    def _leaders(self, count: int) -> list[Values]:
        estimates = self.estimates()
        return [
            each.values
            for each in sorted(estimates, key=lambda each: (each.rejected, estimates[each]))[:count]
        ]

    def _climb(self, starts: list[Values], climbs: int = _CLIMBS) -> Values:
        """Search for the configuration that the model expects the least of."""
        surrogate, best = self.surrogate, starts
        for climb in range(climbs):
            pool = list(
                {
                    key_of(v): v for v in [*best, *self._variations(best, _STEPS_PER_CLIMB, 0.75**climb)]
                }.values()
            )
            best = [
                pool[index]
                for index in np.argsort(surrogate.predict(surrogate.encode(pool)), kind="stable")[:3]
            ]
        return best[0]

    def _variations(self, centres: list[Values], count: int, reach: float = 1.0) -> list[Values]:
        """Each differs from a centre in some of its parameters, by steps that range from small to large."""
        random, width = self.random, len(self._categorical)
        points: Array = self.surrogate.encode(centres)[random.integers(len(centres), size=count)]
        points = np.where(np.isnan(points), random.random(points.shape), points)
        changes = random.random(points.shape) < random.uniform(min(1.0, 1.5 / width), 1, (count, 1)) ** 1.5
        steps = (
            random.standard_normal(points.shape)
            * reach
            * np.exp(random.uniform(np.log(0.04), np.log(0.4), (count, 1)))
        )
        redrawn = random.random(points.shape) < np.where(self._categorical, 0.25, 0.06)
        moved = np.where(
            redrawn, random.random(points.shape), np.where(self._categorical, points, points + steps)
        )
        variations = map(self.space.from_unit, np.where(changes, moved, points).clip(0, 1))
        return [values for values in variations if values is not None]

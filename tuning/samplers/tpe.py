"""Optuna's tree-structured Parzen estimator as the source of newcomers."""

import functools
from collections.abc import Iterator

import optuna

from routerace.tuning.history import Configuration
from routerace.tuning.samplers.base import RaceSampler, suggest
from routerace.tuning.space import Values

_DRAWS_PER_NEWCOMER = 10


class TpeSampler(RaceSampler):
    """TPE learns only from finished trials, and elites are still running. So it is shown a copy of the
    study in which every configuration has finished, at the present estimate of its cost."""

    def propose(self, elites: list[Configuration], count: int, race: int, races: int) -> list[Values]:
        sampler = optuna.samplers.TPESampler(seed=int(self.random.integers(2**31)))
        copy = optuna.create_study(sampler=sampler)
        for configuration, estimate in self.estimates().items():
            copy.enqueue_trial(configuration.values)
            trial = copy.ask()
            self.space.build(functools.partial(suggest, trial))
            copy.tell(trial, estimate)

        def draws() -> Iterator[Values | None]:
            for _ in range(_DRAWS_PER_NEWCOMER * count):
                yield self.space.build(functools.partial(suggest, copy.ask()))

        return self.fresh(draws(), count)

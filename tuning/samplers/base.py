"""What the samplers share: they work out a race's newcomers together, and hand them to Optuna one by one."""

import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import optuna
from scipy.stats import qmc

from routerace.tuning.history import Configuration, History, effects
from routerace.tuning.race import Race
from routerace.tuning.space import Bounds, Parameter, Space, Values, key_of

ROUNDS = 100
"""How often a forbidden or repeated configuration is drawn again."""


def suggest(trial: optuna.Trial, parameter: Parameter, bounds: Bounds) -> Any:
    if parameter.kind == "real":
        return round(trial.suggest_float(parameter.name, *bounds, log=parameter.log), parameter.digits)
    if parameter.kind == "integer":
        return trial.suggest_int(parameter.name, int(bounds[0]), int(bounds[1]), log=parameter.log)
    return trial.suggest_categorical(parameter.name, parameter.choices)


class RaceSampler(optuna.samplers.BaseSampler):
    def __init__(self, space: Space, history: History, seed: int) -> None:
        self.space, self.history, self.random = space, history, np.random.default_rng([seed, 1])
        self.queue: deque[Values] = deque()
        self._current: Values = {}

    def design(self, count: int, given: Iterable[Values] = ()) -> list[Values]:
        """For the first race: the user's configurations, and then a Sobol design."""

        def points() -> Iterator[Values | None]:
            sobol = qmc.Sobol(len(self.space.varying), rng=self.random)
            yield from given
            for _ in range(ROUNDS):
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # it would rather have a power of two
                    batch = sobol.random(max(16, count))
                yield from map(self.space.from_unit, batch)

        return self.fresh(points(), count)

    def fresh(self, candidates: Iterable[Values | None], count: int) -> list[Values]:
        """The first `count` that are allowed and new."""
        known, found = {key_of(each.values) for each in self.history.configurations}, list[Values]()
        for values in candidates if count > 0 else ():
            if values is not None and key_of(values) not in known:
                known.add(key_of(values))
                found.append(values)
                if len(found) == count:
                    break
        return found

    def propose(self, elites: list[Configuration], count: int, race: int, races: int) -> list[Values]:
        raise NotImplementedError

    def rank(self, race: Race) -> list[Configuration]:
        """The survivors of a race, best first."""
        return race.ranking()

    def favourite(self) -> list[Values]:
        """Configurations not yet tried that deserve a place in the final race."""
        return []

    def estimates(self) -> dict[Configuration, float]:
        measured = self.history.measured
        return dict(zip(measured, effects(self.history.table(measured)).tolist(), strict=True))

    def before_trial(self, study: optuna.Study, trial: optuna.trial.FrozenTrial) -> None:
        self._current = self.queue.popleft()

    def infer_relative_search_space(
        self, study: optuna.Study, trial: optuna.trial.FrozenTrial
    ) -> dict[str, Any]:
        return {}

    def sample_relative(
        self, study: optuna.Study, trial: optuna.trial.FrozenTrial, search_space: Any
    ) -> Values:
        return {}

    def sample_independent(
        self, study: optuna.Study, trial: Any, param_name: str, param_distribution: Any
    ) -> Any:
        return self._current[param_name]

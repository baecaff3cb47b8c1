"""Iterated racing. Optuna keeps the study: a configuration is a trial, and one that drops out is pruned.

Given the same seed and the same measurements, a tuning takes the same course. That is how it is resumed:
it is played again from the start, and `evaluate` answers from what it has stored.
"""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
import optuna
from optuna.trial import TrialState

from routerace.tuning.errors import TuningError
from routerace.tuning.history import Configuration, History
from routerace.tuning.race import Race, Rules
from routerace.tuning.samplers.base import RaceSampler, suggest
from routerace.tuning.samplers.irace import IraceSampler
from routerace.tuning.samplers.model import ModelSampler
from routerace.tuning.samplers.tpe import TpeSampler
from routerace.tuning.schedules import IraceSchedule, ModelSchedule
from routerace.tuning.settings import Settings
from routerace.tuning.space import Space, Values

STUDY_NAME = "tuning"
_SAMPLERS: dict[str, type[RaceSampler]] = {"model": ModelSampler, "irace": IraceSampler, "tpe": TpeSampler}
_FINALISTS = 5


def schedule_for(settings: Settings, space: Space, budget: int) -> IraceSchedule | ModelSchedule:
    """Raises if the budget is too small. One that was estimated from a time buys fewer races instead."""
    schedule = (
        ModelSchedule(settings, budget)
        if settings.sampler == "model"
        else IraceSchedule(settings, len(space.varying))
    )
    while settings.seconds and schedule.iterations > 1 and budget < schedule.least_budget():
        schedule.iterations -= 1
    if budget < schedule.least_budget():
        raise TuningError(
            f"the budget allows {budget} runs, but these settings need at least {schedule.least_budget()}"
        )
    return schedule


class Tuner:
    def __init__(
        self,
        space: Space,
        history: History,
        seed: int,
        storage: optuna.storages.BaseStorage | None = None,
        on_race: Callable[["Tuner"], None] = lambda tuner: None,
    ) -> None:
        self.space, self.history, self.settings, self._on_race = space, history, history.settings, on_race
        self.sampler = _SAMPLERS[self.settings.sampler](space, history, seed)
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        self.study = optuna.create_study(storage=storage, sampler=self.sampler, study_name=STUDY_NAME)
        self.races: list[Race] = []
        self.elites: list[Configuration] = []
        self._random = np.random.default_rng([seed, 2])
        self._running: dict[Configuration, optuna.Trial] = {}

    def tune(self, initial: Sequence[Values] = ()) -> list[Configuration]:
        """Returns the elites, best first."""
        if self.settings.seconds:
            self.elites = self._estimate_time(initial)
        schedule = schedule_for(self.settings, self.space, self._runs_left() + self.history.runs)
        while heat := schedule.heat(
            len(self.races) + 1, self._runs_left(), len(self.elites), self.history.seen
        ):
            count = heat.entrants - len(self.elites)
            if self.races:
                proposals = self.sampler.propose(self.elites, count, len(self.races) + 1, schedule.iterations)
            else:
                proposals = self.sampler.design(max(count, len(initial)), initial)
            if not proposals and (self.races or not self.elites):
                break  # a small space has been used up
            self._race(self.elites + self._ask(proposals), heat.rules)
        if not self.elites:
            raise TuningError(
                "no race could be run: every configuration is forbidden, or the budget is too small"
            )
        if (
            self.settings.final_race
            and self.settings.elitist
            and (self.settings.runs or self.settings.sampler == "model")
        ):
            self._final_race(schedule)
        self._conclude()
        return self.elites

    def _runs_left(self) -> int:
        history, settings = self.history, self.settings
        if settings.seconds is None:
            return (settings.runs or 0) - settings.spare_runs - history.runs
        return max(0, round((settings.seconds - history.seconds) * history.runs / history.seconds))

    def _ask(self, proposals: list[Values]) -> list[Configuration]:
        self.sampler.queue.extend(proposals)
        for values in proposals:
            trial = self.study.ask()
            self.space.build(functools.partial(suggest, trial))
            configuration = Configuration(trial.number, values, len(self.races) + 1)
            self._running[configuration] = trial
            self.history.configurations.append(configuration)
        return self.history.configurations[len(self.history.configurations) - len(proposals) :]

    def _estimate_time(self, initial: Sequence[Values]) -> list[Configuration]:
        """Time a few configurations, to turn a budget of seconds into one of runs. They start as elites."""
        history, settings = self.history, self.settings
        allowed, timed = (
            (settings.seconds or 0) * settings.time_for_estimate,
            self._ask(self.sampler.design(max(2, len(initial)), initial)),
        )
        for task in range(int(min(settings.first_test or 5, history.most_tasks))):
            if not timed or (task and history.seconds * (task + 1) / task > allowed):
                break
            history.measure([(each, task, settings.bound_max) for each in timed])
        if not timed:
            raise TuningError("every configuration is forbidden")
        return timed

    def _race(self, entrants: list[Configuration], rules: Rules, keep: int | None = None) -> None:
        race = Race(len(self.races) + 1, self.history, rules, entrants)
        race.run(self._random)
        self.races.append(race)
        if not race.alive:
            raise TuningError("the target rejected every configuration")
        self.elites = self.sampler.rank(race)[: keep or rules.survivors] if self.history.runs else []
        for each in self.elites:
            each.eliminated = None
        self._prune([each for each in self._running if each not in self.elites])
        self._on_race(self)

    def _final_race(self, schedule: IraceSchedule | ModelSchedule) -> None:
        """What is left of the budget decides among the elites and the best of the earlier configurations."""
        left, estimates = self._runs_left(), self.sampler.estimates()
        others = sorted(
            (e for e in estimates if e not in self.elites and not e.rejected),
            key=lambda e: (-len(e.results) * (self.settings.sampler != "model"), estimates[e]),
        )
        finalists = (self.elites + others)[: max(_FINALISTS, len(self.elites))]
        favourite = self.sampler.favourite() if left >= (len(finalists) + 1) * schedule.first_test else []
        known = {task for each in self.elites for task in each.results}
        while (
            len(finalists) > len(self.elites) and sum(len(known - set(e.results)) for e in finalists) > left
        ):
            finalists.pop()
        if len(finalists) + len(favourite) < 2 or left < len(finalists):
            return
        # A trial cannot be taken up again once it is pruned, so an earlier configuration gets a new one.
        returning = [each for each in finalists if each not in self._running]
        self.sampler.queue.extend(each.values for each in returning)
        for each in returning:
            self._running[each] = self.study.ask()
            self.space.build(functools.partial(suggest, self._running[each]))
        new = schedule.first_test * 1000 if self.settings.sampler == "model" else 0
        first_test = (
            max(schedule.first_test, min(2 * schedule.first_test, left // (len(finalists) + 1)))
            if new
            else schedule.first_test
        )
        rules = Rules(left, first_test, schedule.each_test, 1, new, 0, left)
        self._race(finalists + self._ask(favourite), rules, keep=_FINALISTS)

    def _prune(self, configurations: list[Configuration]) -> None:
        estimates = self.sampler.estimates() if self.history.runs else {}
        for each in configurations:
            trial = self._running.pop(each)
            if each in estimates:
                trial.report(estimates[each], len(each.results))
            self.study.tell(trial, state=TrialState.PRUNED)

    def _conclude(self) -> None:
        """The study's best trial is the winner, so an elite that lost despite a lower estimate is pruned."""
        estimates = self.sampler.estimates()
        for rank, each in enumerate(self.elites, 1):
            self._running[each].set_user_attr("elite_rank", rank)
        winner = self.elites[0]
        self._prune([each for each in self.elites[1:] if estimates[each] <= estimates[winner]])
        for each, trial in self._running.items():
            self.study.tell(trial, estimates.get(each, math.nan))

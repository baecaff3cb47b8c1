"""How the budget is split into races, and how many configurations each can afford."""

import math
from typing import NamedTuple

from routerace.tuning.race import Rules
from routerace.tuning.settings import Settings

_LARGEST_RACE = 1024


class Heat(NamedTuple):
    entrants: int
    """With the elites."""
    rules: Rules


class IraceSchedule:
    """That of irace (López-Ibáñez et al. 2016): a few long races."""

    def __init__(self, settings: Settings, parameters: int) -> None:
        self.settings, default = settings, math.floor(2 + math.log2(parameters))
        self.iterations, self.survivors = settings.iterations or default, settings.survivors or default
        self.each_test = settings.block_size * settings.each_test
        self.first_test = settings.block_size * (
            settings.first_test or settings.each_test * math.ceil(5 / settings.each_test)
        )
        self.new_tasks = (
            settings.block_size * (1 if settings.new_tasks is None else settings.new_tasks) * settings.elitist
        )
        self.mu = max(settings.mu, self.first_test)

    def least_budget(self) -> int:
        races, step, new = self.iterations, self.each_test, self.new_tasks
        later = (
            min(races - 1, 5) * max(step, new) + max(0, races - 5) * new
            if self.settings.elitist
            else 4 * step
        )
        return (self.survivors + 1) * races * (self.mu + step + later)

    def heat(self, race: int, left: int, elites: int, seen: int) -> Heat | None:
        """None when no further race is worth running."""
        settings = self.settings
        if race > self.iterations and settings.iterations:
            return None
        self.iterations = max(self.iterations, race)
        runs = min(left, settings.runs_per_iteration or left // (self.iterations - race + 1))
        carried, seen = (elites, seen) if settings.elitist else (0, 0)
        mu, entrants = self.mu, self._entrants(runs, carried, seen, self.mu, race)
        if settings.elitist and entrants <= self.survivors and race > 1:
            self.new_tasks = 0
            entrants = self._entrants(runs, carried, seen, mu, race)
            if entrants <= self.survivors:
                entrants = self._entrants(runs, carried, seen, 1, 1)
        if settings.configurations:
            if settings.configurations > entrants:
                return self.heat(race + 1, left, elites, seen) if race < self.iterations else None
            entrants = settings.configurations
        new = self.new_tasks * (race > 1)
        if (
            entrants <= max(self.survivors, elites)
            or (entrants - carried) * mu + carried * min(new, mu) > runs
        ):
            return None
        return Heat(
            entrants,
            Rules(runs, self.first_test, self.each_test, self.survivors, new, settings.idle_tests, left),
        )

    def _entrants(self, runs: int, elites: int, seen: int, mu: int, race: int) -> int:
        step = self.each_test
        catching_up = step * math.ceil((seen + self.new_tasks * (race > 1)) / step)
        return min(_LARGEST_RACE, (runs + elites * seen) // max(mu + step * min(5, race), catching_up))


class ModelSchedule:
    """Many short races, each on fresh tasks: a model learns more from many configurations than from long
    runs of a few, and learns sooner where to look next."""

    _FIRST_SHARE, _FINAL_SHARE, _RUNS_PER_RACE = 0.17, 0.08, 45

    def __init__(self, settings: Settings, budget: int) -> None:
        self.settings, self.budget, self.survivors = settings, budget, settings.survivors or 2
        self.iterations = settings.iterations or max(2, min(15, budget // self._RUNS_PER_RACE))
        self.each_test = settings.block_size * settings.each_test
        # A large budget buys longer races, not more configurations, which keeps the model quick to fit.
        steps = settings.each_test * math.ceil(max(3, budget // 350) / settings.each_test)
        self.first_test = settings.block_size * (settings.first_test or steps)

    def least_budget(self) -> int:
        return 2 * (self.survivors + 2) * self.first_test

    def heat(self, race: int, left: int, elites: int, seen: int) -> Heat | None:
        settings = self.settings
        usable = left - int(self.budget * self._FINAL_SHARE) * settings.final_race
        if race > self.iterations:
            return None
        runs = max(usable // (self.iterations - race + 1), int(self.budget * self._FIRST_SHARE) * (race == 1))
        runs = min(left, settings.runs_per_iteration or runs)
        entrants = settings.configurations or min(
            _LARGEST_RACE, max(self.survivors + 2, int(0.9 * runs / self.first_test))
        )
        if entrants * self.first_test > left or entrants <= elites:
            return None
        new = self.first_test if settings.new_tasks is None else settings.block_size * settings.new_tasks
        return Heat(
            entrants,
            Rules(runs, self.first_test, self.each_test, self.survivors, new, settings.idle_tests, left),
        )

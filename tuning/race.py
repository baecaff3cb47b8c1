"""One race: configurations run on shared tasks, and those that are significantly worse drop out."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from routerace.tuning import capping, statistics
from routerace.tuning.history import Configuration, History


@dataclass(frozen=True)
class Rules:
    runs: int
    """This race's budget. Its first test is always reached."""
    first_test: int
    each_test: int
    survivors: int
    new_tasks: int
    """How many unseen tasks come before the seen ones."""
    idle_tests: int
    """It ends after so many tests in a row drop nobody; 0 for never."""
    most_runs: float = math.inf
    """What is left of the whole tuning's budget, which nothing may exceed."""


@dataclass
class Race:
    number: int
    history: History
    rules: Rules
    alive: list[Configuration]
    tasks: list[int] = field(default_factory=list)
    field_sizes: list[tuple[int, int]] = field(default_factory=list)
    """The step and the number alive, at the start and after each test."""

    def run(self, random: np.random.Generator) -> None:
        history, rules, settings = self.history, self.rules, self.history.settings
        self._runs_before, idle = history.runs, 0
        # An elite cannot be dropped until the others have met every task that it has a result on.
        self._protection = {each: set(each.results) for each in self.alive if settings.elitist}
        order, upcoming = self._task_order(random), list[int]()
        self.field_sizes.append((0, len(self.alive)))
        while True:
            size = rules.each_test if self.tasks else rules.first_test
            upcoming += itertools.islice(order, size + rules.each_test - len(upcoming))
            block, upcoming = upcoming[:size], upcoming[size:]
            if not block or self._is_over(block, idle):
                break
            self._run_block(block, upcoming)
            dropped = self._test()
            if len(self.tasks) > rules.first_test and not self._protected():
                idle = 0 if dropped else idle + 1
            self.field_sizes.append((len(self.tasks), len(self.alive)))

    def ranking(self) -> list[Configuration]:
        """Those with more results first and, among equals, by their standing on the tasks that they share."""
        ranked = []
        for count in sorted({len(each.results) for each in self.alive} - {0}, reverse=True):
            group = [each for each in self.alive if len(each.results) == count]
            shared = sorted(set.intersection(*(set(each.results) for each in group)))
            scores = (
                statistics.standing(self.history.table(group, shared), self.history.settings.statistic)
                if shared
                else [0] * len(group)
            )
            ranked += [group[index] for index in np.argsort(scores, kind="stable")]
        return ranked

    def _task_order(self, random: np.random.Generator) -> Iterator[int]:
        history = self.history
        seen = sorted({task for each in self.alive for task in each.results})
        if not history.settings.elitist:
            seen = list(range(history.seen)) if history.settings.deterministic else []
        elif history.settings.deterministic:
            seen = list(range(history.seen))
        size = history.settings.block_size
        blocks = [seen[at : at + size] for at in range(0, len(seen), size)]
        unseen = itertools.takewhile(lambda task: task < history.most_tasks, itertools.count(history.seen))
        shuffled = [task for index in random.permutation(len(blocks)) for task in blocks[index]]
        return itertools.chain(itertools.islice(unseen, self.rules.new_tasks), shuffled, unseen)

    def _wanting(self, tasks: Sequence[int]) -> list[tuple[Configuration, int]]:
        return [(each, task) for task in tasks for each in self.alive if task not in each.results]

    def _is_over(self, block: list[int], idle: int) -> bool:
        history, rules = self.history, self.rules
        runs = history.runs - self._runs_before + len(self._wanting(block))
        if runs > rules.most_runs or history.seconds >= (history.settings.seconds or math.inf):
            return True
        done = len(self.alive) <= rules.survivors or runs > rules.runs or 0 < rules.idle_tests <= idle
        return bool(self.tasks) and done

    def _protected(self) -> list[Configuration]:
        return [each for each in self.alive if self._protection.get(each, set()).difference(self.tasks)]

    def _run_block(self, block: list[int], upcoming: list[int]) -> None:
        """All steps up to the next test go to the workers at once, unless each depends on the last."""
        history, settings = self.history, self.history.settings
        if not settings.seconds and not settings.caps:
            history.measure(
                [(*run, settings.bound_max) for run in self._wanting(block)], self._wanting(upcoming)
            )
            self.tasks += block
            return
        for task in block:
            elites = self._protected() if settings.caps else []
            self.tasks.append(task)
            history.measure([(each, task, settings.bound_max) for each in elites if task not in each.results])
            limits = [
                (each, capping.time_limit(settings, each, elites, self.tasks))
                for each, _ in self._wanting([task])
            ]
            history.measure(
                [(each, task, limit if settings.caps else settings.bound_max) for each, limit in limits]
            )
            if (
                settings.caps
                and not settings.capping_after_first_test
                and len(self.tasks) % settings.block_size == 0
            ):
                self._drop(self._dominated() - set(self._protected()))
            if history.seconds >= (settings.seconds or math.inf):
                return

    def _dominated(self) -> set[Configuration]:
        if len(self.alive) <= self.rules.survivors:
            return set()
        means = dict(zip(self.alive, self.history.table(self.alive, self.tasks).mean(axis=0), strict=True))
        return capping.dominated(self.history.settings, means, self._protected(), self.rules.survivors)

    def _test(self) -> bool:
        settings, before = self.history.settings, len(self.alive)
        self._drop({each for each in self.alive if each.rejected})
        if len(self.alive) > 1 and len(self.tasks) > 1:
            table = self.history.table(self.alive, self.tasks)
            self.alive = [
                self.alive[i]
                for i in np.argsort(statistics.standing(table, settings.statistic), kind="stable")
            ]
            lost = statistics.losers(
                self.history.table(self.alive, self.tasks), settings.statistic, settings.confidence
            )
            losers, outrun = (
                set(itertools.compress(self.alive, lost)),
                self._dominated() if settings.caps else set(),
            )
            self._drop(
                (outrun if losers | outrun == set(self.alive) else losers | outrun) - set(self._protected())
            )
        return len(self.alive) < before

    def _drop(self, losers: set[Configuration]) -> None:
        for each in losers:
            each.eliminated = self.number, len(self.tasks)
        self.alive = [each for each in self.alive if each not in losers]

"""Which fleets to try next: those whose saving, times their chance of sufficing, is largest."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from routerace.solvers.supply.problem import Problem, Voyages

Fleet = tuple[int, ...]
"""The number of vessels of each type."""

# The share of its sailing cost that another try might still save a fleet.
SAILING_HOPE = 0.03
# In days of violation: by how much another try may do better, and by how much an estimate may be off.
LUCK, DOUBT = 0.12, 0.3
# One try in so many polishes the best plan, however much a fleet that nearly suffices would save.
LEADER_TURN = 4


@dataclass(frozen=True)
class Trial:
    """The best plan seen with a fleet."""

    voyages: Voyages
    violation: float
    """In days of lateness, with overload converted at the ratio of the penalties. Zero if feasible."""
    sailing: float


class Race:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.trials: dict[Fleet, Trial] = {}
        self.tries: Counter[Fleet] = Counter()
        self.leader: Fleet | None = None
        """The fleet of the cheapest feasible plan."""
        self.demand = float(problem.cargo @ problem.visits) or 1.0
        self.carries = np.array(
            [_cargo_in_a_cycle(problem, kind, self.demand) for kind in range(len(problem.capacity))]
        )
        self.most_vessels = min(problem.slots, int(problem.visits.sum()))
        self.steps = _steps(len(problem.capacity))

    def cost(self, fleet: Fleet) -> float:
        return float(self.problem.fixed_cost @ fleet) + self.trials[fleet].sailing

    def record(self, fleet: Fleet, trial: Trial) -> None:
        old = self.trials.get(fleet)
        if old is None or (trial.violation, trial.sailing) < (old.violation, old.sailing):
            self.trials[fleet] = trial
        if trial.violation == 0 and (self.leader is None or self.cost(fleet) < self.cost(self.leader)):
            self.leader = fleet

    def choose(self, count: int, last_round: bool) -> list[Fleet]:
        """The fleets of the next round. A fleet's claim falls with each try, so it can be chosen twice."""
        if self.leader is None:
            chosen = [self._ample_fleet(self.tries.total() + k) for k in range(count)]
            self.tries.update(chosen)
            return chosen
        fleets, chosen = self._candidates(self.leader), []
        promise = self._promise(fleets, self.leader)
        for _ in range(count):
            best = fleets[int(np.argmax(promise / [1 + self.tries[fleet] for fleet in fleets]))]
            chosen.append(self.leader if last_round or self.tries.total() % LEADER_TURN == 0 else best)
            self.tries[chosen[-1]] += 1
        return chosen

    def _ample_fleet(self, failures: int) -> Fleet:
        """For a first plan: more than enough of the largest type and, after a failure, some of each other."""
        largest = int(np.lexsort((self.problem.pace, -self.problem.capacity))[0])
        needed = math.ceil(self.demand / self.carries[largest] * (1.25 + 0.25 * failures)) + failures
        fleet = [min(failures, self.most_vessels)] * len(self.carries)
        fleet[int(np.argmin(self.problem.pace))] = min(failures**2, self.most_vessels)
        fleet[largest] = min(needed, self.most_vessels)
        return tuple(fleet)

    def _candidates(self, leader: Fleet) -> list[Fleet]:
        """The fleets tried so far, and the cheaper ones near the leader or near a fleet of one type."""
        pure = np.diag(np.minimum(np.ceil(self.demand / self.carries), self.most_vessels)).astype(int)
        fleets = (np.vstack([leader, pure])[:, None] + self.steps).reshape(-1, len(leader))
        fleets = fleets[fleets @ self.problem.fixed_cost < self.cost(leader)]
        holds_any_visit = self.problem.capacity >= self.problem.cargo.max()
        fleets = fleets[(fleets.min(axis=1) >= 0) & (fleets @ holds_any_visit > 0)]
        return list(dict.fromkeys([leader, *self.trials, *map(tuple, fleets.tolist())]))

    def _promise(self, fleets: list[Fleet], leader: Fleet) -> NDArray[np.float64]:
        counts = np.array(fleets)
        sailing = np.full(len(fleets), self.trials[leader].sailing)
        expected = self._expected_violation(counts)
        chance = 0.5 - 0.5 * np.tanh(expected / DOUBT / 2)
        # The estimate can be far off, so no untried fleet is ruled out for good.
        chance += 0.02 / (1 + np.abs(expected) / DOUBT) ** 2
        for index, fleet in enumerate(fleets):
            if trial := self.trials.get(fleet):
                tries = max(1, self.tries[fleet])
                # Where weaker fleets did better, a few poor tries are put down to bad luck.
                bad_luck = max(0.0, trial.violation - max(0.0, expected[index])) / tries
                sailing[index] = trial.sailing
                chance[index] = math.exp(-(trial.violation - bad_luck) / LUCK) / tries
        saving = self.cost(leader) - counts @ self.problem.fixed_cost - (1 - SAILING_HOPE) * sailing
        return np.maximum(saving, 0) * chance

    def _expected_violation(self, fleets: NDArray[np.int64]) -> NDArray[np.float64]:
        """Each fleet's shortfall in days, or less than zero its slack, judged by the other fleets tried."""
        days_per_cargo = self.problem.cargo_price / self.problem.day_price
        tried = np.array(list(self.trials))
        violations = np.array([trial.violation for trial in self.trials.values()])
        needs = tried @ self.carries + violations / days_per_cargo
        # A fleet that sufficed tells only that the need is no greater than what it carries.
        needs = np.where(violations > 0, needs, needs[violations == 0].min(initial=self.demand))
        apart = np.abs(fleets[:, None] - tried).sum(axis=2)
        nearness = np.where(violations > 0, 1.0, 0.1) / np.where(apart > 0, apart, 100) ** 2
        return (nearness @ needs / nearness.sum(axis=1) - fleets @ self.carries) * days_per_cargo


def _steps(types: int) -> NDArray[np.int64]:
    """The changes that retire up to three vessels and hire up to three; fewer where types are many."""
    most = 3 if types <= 4 else 2 if types <= 8 else 1
    groups = (
        group for size in range(most + 1) for group in combinations_with_replacement(range(types), size)
    )
    counts = np.array([np.bincount(np.array(group, int), minlength=types) for group in groups])
    return np.unique((counts[:, None] - counts).reshape(-1, types), axis=0)


def _cargo_in_a_cycle(problem: Problem, kind: int, demand: float) -> float:
    """Roughly what a vessel delivers: the best split of the cycle into typical voyages of whole days."""
    visits = problem.visits
    trip = 2.3 * np.average(problem.distance[-1, :-1], weights=visits)  # out, back and a little between
    overhead = problem.setup.mean() + trip * problem.pace[kind]
    handling = problem.loading_rate.mean() + problem.service @ visits / demand
    hold = min(problem.capacity[kind], problem.stops * demand / visits.sum())
    best = [0.0]
    for days in range(1, problem.days + 1):
        lengths = (min(length, problem.longest) for length in range(1, days + 1))
        voyages = (min(hold, (length - overhead) / max(handling, 1e-30)) for length in lengths)
        best.append(max(best[-1], *(cargo + rest for cargo, rest in zip(voyages, best[::-1], strict=True))))
    return max(best[-1], 0.1 * hold)

"""How much the plans of repeated constructions differ (Cavalcanti et al. 2019, §4.4)."""

import math
from collections import Counter
from itertools import pairwise

from routerace.instances.model import Solution


class Diversity:
    """Running figures over solutions, so that a long run need not hold them all."""

    def __init__(self) -> None:
        self.count, self.best_restart = 0, 0
        self.least, self.most, self.total = math.inf, -math.inf, 0.0
        self.hashes: set[int] = set()
        self.arcs: Counter[tuple[object, ...]] = Counter()

    def add(self, restart: int, objective: float, solution: Solution) -> None:
        if objective < self.least:
            self.least, self.best_restart = objective, restart
        self.count, self.most, self.total = self.count + 1, max(self.most, objective), self.total + objective
        arcs = frozenset(
            (route["vehicle"], *arc)
            for route in solution["routes"]
            for arc in pairwise([None, *route["visits"]])
        )
        self.hashes.add(hash(arcs))
        self.arcs.update(arcs)

    @property
    def difference(self) -> float:
        """The mean share of one plan's (vehicle, arc) pairs that another plan lacks."""
        shared = sum(uses * (uses - 1) for uses in self.arcs.values())
        return 1 - shared / (self.arcs.total() * (self.count - 1)) if self.count > 1 else 0.0

    def __str__(self) -> str:
        return (
            f"{self.count} plans, {len(self.hashes)} distinct; objective from {self.least:.8g} "
            f"(restart {self.best_restart}) to {self.most:.8g}, mean {self.total / self.count:.8g}; "
            f"two plans differ in {self.difference:.0%} of their arcs"
        )

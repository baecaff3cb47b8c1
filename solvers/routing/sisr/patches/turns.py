"""How a run shares its iterations between the whole plan and its patches."""

import sys
from typing import Any

from routerace.solvers.context import Budget, Slice
from routerace.solvers.routing.sisr.annealing import anneal
from routerace.solvers.routing.sisr.patches.annealing import anneal_patch
from routerace.solvers.routing.sisr.patches.state import Patch
from routerace.solvers.routing.sisr.state import Search

_MENDING = 10
"""The further iterations of a turn while there are no patches, since a turn costs as much as one of them."""


class Turns:
    """A few iterations on the whole plan, and then many on a patch. A plan too faulty for patches has all turns to itself."""

    def __init__(self, search: Search, patch: Patch, parameters: Any, budget: Budget) -> None:
        self.search, self.patch, self.parameters = search, patch, parameters
        self.end = sys.maxsize if budget.iterations is None else budget.iterations
        self.length = parameters.plan_iterations + parameters.patch_iterations
        self.done = self.on_plan = 0
        self.is_mending = False

    def take(self, piece: Slice) -> int:
        """Whole turns up to the end of a slice, so that its length has no effect. Returns the iterations so far."""
        self.done = max(self.done, piece.first)
        while self.done < piece.stop:
            progress = piece.origin + self.done * piece.step
            count = min(self.parameters.plan_iterations + _MENDING * self.is_mending, self.end - self.done)
            self.on_plan = anneal(self.search, self.on_plan, self.on_plan + count, progress, 0.0)
            self.done += count
            count = min(self.parameters.patch_iterations, self.end - self.done)
            count = anneal_patch(self.search, self.patch, count, progress)
            self.done, self.is_mending = self.done + count, count == 0
        return self.done

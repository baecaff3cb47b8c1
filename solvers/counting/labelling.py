"""Searching the labels of all pieces: annealing finds solutions, and the relaxation bounds them."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from routerace.solvers.counting import relaxation
from routerace.solvers.counting.annealing import anneal, fuse
from routerace.solvers.counting.graph import Array
from routerace.solvers.counting.pieces import Piece, Separation
from routerace.solvers.parameters import Parameters, tunable
from routerace.solvers.search.random import seeded

_COLDEST = 0.15
"""The last temperature of a round, in typical link weights."""
_MOST_SLOTS = 15_000_000
"""Of all relaxations together. A slot takes about 32 bytes."""
_SLOTS_A_CALL = 3_000_000
_SECONDS_TO_RELAX_A_SLOT = 1e-7


class SearchParameters(Parameters):
    sweeps: int = tunable(100, "iterations in a round of annealing", (20, 1000), log=True, ge=1, le=10**7)
    temperature: float = tunable(
        1.0, "at the start of a round, in typical link weights", (0.3, 3.0), log=True, ge=_COLDEST, le=1000
    )
    width: int = tunable(
        24,
        "labels that a junction tells apart in the first relaxation; 0 for no relaxation",
        (8, 128),
        log=True,
        ge=0,
        le=10**6,
    )


class PieceSearch:
    def __init__(self, piece: Piece, search: "LabelSearch", seed: int) -> None:
        self.piece, self.search, self.graph = piece, search, piece.graph
        self.random, self.generator = seeded(seed), np.random.default_rng(seed)
        self.lp: relaxation.Relaxation | None = None
        self.width = min(search.parameters.width, self.graph.towns)
        """Of the current or next relaxation; 0 once no other could raise the bound."""
        self._last_width = 0
        self.rows = len(self.graph.ends) + self.graph.nodes
        self.typical_weight = float(np.median(self.graph.weight))
        self._give_all_to_heaviest_town()

    def run_round(self, iterations: int) -> None:
        with self.piece.counting("annealing", self.search.context):
            self._anneal(self.piece.labels, self.search.parameters.temperature, iterations)
        if self.width and not self.piece.closed:
            with self.piece.counting("relaxation", self.search.context):
                self._relax(iterations)
        if self.piece.closed:
            self._drop_relaxation(0)

    def _give_all_to_heaviest_town(self) -> None:
        """After the reductions this is the isolation heuristic, which is within 2 - 2/k of the optimum."""
        towns, labels = self.graph.towns, self.piece.labels
        labels[towns:] = np.bincount(self.graph.ends[:, 0], self.graph.weight)[:towns].argmax()
        self._adopt(labels)

    def _anneal(self, labels: Array, hottest: float, sweeps: int) -> None:
        cooling = (_COLDEST / hottest) ** (1 / sweeps)
        for done, count in self.search.calls(sweeps, 8 * self.rows):
            temperature = self.typical_weight * hottest * cooling**done
            anneal(self.graph, labels, self.random, temperature, cooling, count)
        self._adopt(labels)

    def _adopt(self, labels: Array) -> None:
        best = self.piece.labels
        fuse(self.graph, best, labels, np.zeros(len(best), np.int32), np.zeros(len(best), bool))
        self.piece.offer(best)

    def _relax(self, steps: int) -> None:
        lp = self.lp = self.lp or self._start_relaxation()
        if lp is None:
            return
        for _, count in self.search.calls(steps, self.rows * self.width):
            relaxation.iterate(lp, count)
        lower = relaxation.lower_bound(lp)
        self.piece.prove(math.ceil(lower - 1e-12 * float(self.graph.weight.sum())))  # less rounding errors
        if self.piece.closed or not self.search.in_time():
            return
        self._anneal(self._rounded(lp), 2 * _COLDEST, 1 + steps // 4)
        headroom = relaxation.upper_bound(lp) - self.piece.bound
        if headroom <= 0.1 * (self.piece.cost - self.piece.bound) or lp.steps > 50_000:
            self._drop_relaxation(
                min(3 * self.width, self.graph.towns) if self.width < self.graph.towns else 0
            )

    def _start_relaxation(self) -> relaxation.Relaxation | None:
        """As wide as wanted, or as memory allows. Without the time to build it, there is none."""
        self.width = min(self.width, self.search.free_slots // self.rows)
        slots = self.width * self.rows
        if self.width <= self._last_width or self.search.seconds_left() < slots * _SECONDS_TO_RELAX_A_SLOT:
            self.width = 0
            return None
        self.search.free_slots, self._last_width = self.search.free_slots - slots, self.width
        return relaxation.relax(self.graph, self.width)

    def _drop_relaxation(self, next_width: int) -> None:
        if self.lp is not None:
            self.search.free_slots += self.width * self.rows
        self.lp, self.width = None, next_width

    def _rounded(self, lp: relaxation.Relaxation) -> Array:
        """The relaxation's labels, and the best known ones where it names no town."""
        best, rounded = self.piece.labels, self.piece.labels
        preference = self.generator.lognormal(0, 0.5, self.graph.towns)
        relaxation.round_shares(lp, preference, rounded[self.graph.towns :])
        return np.where(rounded < 0, best, rounded)


class LabelSearch:
    """An iteration is one sweep of annealing and one step of the relaxation on every open piece."""

    def __init__(self, separation: Separation, parameters: SearchParameters) -> None:
        self.separation, self.parameters, self.context = separation, parameters, separation.context
        self.iterations, self.free_slots = 0, _MOST_SLOTS
        self._searches: dict[int, PieceSearch] = {}

    def run(self, share: float = 1.0, enough: Callable[[], bool] = lambda: False) -> None:
        """Search until all pieces are closed, `share` of the budget is used, or it is `enough`."""
        pieces, limit = self.separation.pieces, self.context.portion(share).iterations
        self.separation.report()
        while self.in_time() and not self.context.finished(self.iterations):
            waiting = [number for number, piece in enumerate(pieces) if not piece.closed]
            count = min(self.parameters.sweeps, math.inf if limit is None else limit - self.iterations)
            if not waiting or count <= 0 or self.context.progress(self.iterations) >= share or enough():
                return
            for number in waiting:
                if self.in_time():
                    if number not in self._searches:
                        self._searches[number] = PieceSearch(
                            pieces[number], self, self.context.derive_seed(number)
                        )
                    self._searches[number].run_round(int(count))
            self.iterations += int(count)
            self.separation.report()

    def relaxations_spent(self) -> bool:
        """Whether the relaxations have nothing more to give."""
        return self.iterations > 0 and not any(search.width for search in self._searches.values())

    def seconds_left(self) -> float:
        return self.separation.seconds_left()

    def in_time(self) -> bool:
        return self.seconds_left() > 0

    def calls(self, total: int, work: int) -> Iterator[tuple[int, int]]:
        """(done, count) for each short call of a kernel that is to do `total` steps, while time lasts."""
        size = max(1, _SLOTS_A_CALL // work)
        for done in range(0, total, size):
            if self.in_time():
                yield done, min(size, total - done)

"""`pca`: the Progressive Covering Algorithm (Vieira 2021, chapter 2)."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from scipy.sparse import csr_array, vstack

from routerace.instances.counting.model import Network
from routerace.solvers.context import Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.counting.covering import Coverer
from routerace.solvers.counting.graph import Array, components, nearest_towns
from routerace.solvers.counting.paths import Paths, uncovered_paths
from routerace.solvers.counting.pieces import INSEPARABLE, Piece, Separation
from routerace.solvers.counting.reduction import reduce
from routerace.solvers.counting.sample import rehearse
from routerace.solvers.parameters import Parameters, tunable
from routerace.solvers.search.random import seeded

_MOST_ENTRIES = 20_000_000
"""Links on all the paths of one piece. Past this its search ends, before memory does."""


class PcaParameters(Parameters):
    covering: Literal["hybrid", "greedy", "exact"] = tunable(
        "hybrid", "how to cover the known paths; only hybrid is progressive"
    )
    alpha: float = tunable(
        1 / 16,
        "the share of the paths left to exact covering at first; it doubles up to 1",
        (1 / 64, 1.0),
        log=True,
        when=("covering", ["hybrid"]),
        ge=1e-6,
        le=1,
    )
    cleaning: Literal["exact", "greedy", "random", "none"] = tunable("exact", "how to drop redundant links")
    spread: Literal["links", "distance", "random"] = tunable(
        "links", "which paths to look for: those of fewest links, the shortest, or any"
    )
    towns_a_search: int = tunable(
        8, "a search for paths ends when it has reached so many towns", (1, 64), log=True, ge=1, le=10**6
    )
    cover_effort: float = tunable(
        0.3, "the limit on one exact covering, in CP-SAT's deterministic seconds", (0.02, 20), log=True, gt=0
    )
    reduce: bool = tunable(True, "first merge the nodes that an optimal solution need not separate")


class Covering:
    """PCA on one piece. Its steps are generators that pause after each round of covering and cutting."""

    def __init__(self, piece: Piece, parameters: PcaParameters, separation: Separation, seed: int) -> None:
        self.piece, self.parameters, self.seconds_left = piece, parameters, separation.seconds_left
        self.context = separation.context
        self.random, links = seeded(seed), len(piece.graph.ends)
        self.coverer = Coverer(
            piece.graph.weight, self.random, separation.context, self.seconds_left, parameters.cover_effort
        )
        self.paths = csr_array((0, links), dtype=np.int32)
        self.cover = np.zeros(links, bool)

    def progressive(self) -> Iterator[None]:
        """Algorithm 5. If covering at `alpha` 1 ends without a proof, it goes on with twice the effort.

        The greedy pass that the thesis keeps for when time has run out comes first, while there is some.
        """
        if self.parameters.covering != "exact":
            yield from self.framework(None)
        if self.parameters.covering == "greedy":
            return
        alpha = self.parameters.alpha if self.parameters.covering == "hybrid" else 1.0
        while self.paths.nnz <= _MOST_ENTRIES:
            yield from self.framework(alpha)
            if alpha == 1:
                self.coverer.effort *= 2
            alpha = min(1.0, 2 * alpha)

    def framework(self, alpha: float | None) -> Iterator[None]:
        """Algorithm 1, with hybrid covering or, without an `alpha`, greedy covering."""
        while self.paths.nnz <= _MOST_ENTRIES:
            if alpha is None:
                cover = self.coverer.greedy(self.paths)
            else:
                cover = self.coverer.hybrid(self.paths, alpha, self.cover)
            self.cover = self.coverer.clean(self.paths, cover, self.parameters.cleaning)
            with self.piece.counting("greedy_covering" if alpha is None else "hybrid_covering", self.context):
                self.piece.prove(self.coverer.bound)
                self.piece.offer(self.completed(self.cover))
            missed = self.cut(self.cover)
            yield
            if missed is None or missed.shape[0] == 0:
                return
            self.context.counts["paths"] += missed.shape[0]
            self.paths = vstack([self.paths, missed], format="csr")

    def cut(self, cover: Array) -> Paths | None:
        spread, most = self.parameters.spread, self.parameters.towns_a_search
        return uncovered_paths(
            self.piece.graph, cover, spread, most, self.random, lambda: self.seconds_left() > 0
        )

    def completed(self, cover: Array) -> Array:
        """The labels of a valid cover: towns that this one leaves joined share their part by nearness."""
        graph = self.piece.graph
        open_ends = graph.ends[~cover]
        part = components(graph.nodes, open_ends)
        deserted = part > part[: graph.towns].max()
        labels = nearest_towns(graph.nodes, graph.towns, open_ends)
        if deserted.any():
            # A part without a town joins a neighbour whole, which takes counters away and adds none.
            group = np.unique(np.where(deserted, graph.nodes + part, labels), return_inverse=True)[1]
            labels = nearest_towns(group.max() + 1, graph.towns, group[graph.ends[cover]])[group]
        return labels


def solve(network: Network, parameters: PcaParameters, context: Context) -> Outcome:
    """An iteration is one round of covering and cutting on every open piece."""
    reduction = reduce(network, context, contract=parameters.reduce)
    if not reduction.separable:
        return INSEPARABLE
    separation, iterations = Separation(reduction, context), 0

    def rounds(number: int, piece: Piece) -> Iterator[bool]:
        for _ in Covering(piece, parameters, separation, context.derive_seed(number)).progressive():
            yield not piece.closed

    running = [rounds(number, piece) for number, piece in enumerate(separation.pieces) if not piece.closed]
    separation.report()
    while running and not context.finished(iterations):
        running = [steps for steps in running if separation.seconds_left() > 0 and next(steps, False)]
        iterations += 1
        separation.report()
    return separation.outcome(iterations)


def refuses(network: Network) -> str | None:
    if network.budget is None:
        return None
    return "it covers every path, so it cannot keep to a counter budget; use mip or local-search"


SOLVER = Solver(
    name="pca",
    summary="Progressive Covering Algorithm: set covering over a growing set of paths (Vieira 2021)",
    parameters=PcaParameters,
    solve=solve,
    refuses=refuses,
    warm_up=lambda: rehearse(solve, PcaParameters()),
    compiles=True,
)

"""The covering phase of PCA: choosing links so that each known path has one, and cleaning the choice."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

from routerace.solvers.context import Context
from routerace.solvers.counting.cp_sat import minimise
from routerace.solvers.counting.graph import Array
from routerace.solvers.counting.paths import Paths
from routerace.solvers.jit import kernel
from routerace.solvers.search.random import Random, shuffle, uniform
from routerace.solvers.structs import Flags, Ints, Longs, Struct


class Incidence(Struct):
    """The links of each path, and the paths over each link."""

    path_start: Longs
    links: Ints
    link_start: Longs
    paths: Ints


@dataclass
class Coverer:
    """A cover is a flag for each link."""

    weight: Array
    random: Random
    context: Context
    seconds_left: Callable[[], float]
    effort: float
    """The limit on each exact covering."""
    bound: int = 0
    """The best bound of any exact covering. It holds for the network, whose paths include those covered."""

    def greedy(self, paths: Paths, leave: int = 0) -> Array:
        """Algorithm 2, until at most `leave` paths are uncovered."""
        cover = np.zeros(len(self.weight), bool)
        _cover_greedily(_incidence(paths), self.weight, leave, self.random, cover)
        return cover

    def exact(self, paths: Paths, earlier: Array | None = None) -> Array:
        """The best cover that CP-SAT finds within its limits, starting from a repair of an earlier one."""
        cover = self.greedy(paths) if earlier is None else earlier | self.greedy(_missed(paths, earlier))
        cover = self._clean_at_random(paths, cover)
        used = np.unique(paths.indices)
        model = cp_model.CpModel()
        chosen = {link: model.new_bool_var("") for link in used.tolist()}
        for link, variable in chosen.items():
            model.add_hint(variable, bool(cover[link]))
        rows = model.proto.constraints
        columns = np.searchsorted(used, paths.indices).tolist()
        for number, (start, stop) in enumerate(pairwise(paths.indptr.tolist())):
            if number % 1024 == 0 and self.seconds_left() <= 0:
                return cover
            rows.add().bool_or.literals.extend(columns[start:stop])
        if not chosen:
            return cover
        model.minimize(cp_model.LinearExpr.weighted_sum(list(chosen.values()), self.weight[used].tolist()))
        result = minimise(model, self.context, self.seconds_left(), self.effort)
        self.bound = max(self.bound, result.bound)
        if result.values is not None and self.weight[used] @ result.values <= self.weight @ cover:
            cover[used] = result.values
        return cover

    def hybrid(self, paths: Paths, alpha: float, earlier: Array) -> Array:
        """Algorithm 3: greedy until a share `alpha` of the paths is left, and exact for those."""
        cover = self.greedy(paths, leave=int(alpha * paths.shape[0]))
        return cover | self.exact(_missed(paths, cover), earlier & ~cover)

    def clean(self, paths: Paths, cover: Array, cleaning: str) -> Array:
        if cleaning == "none":
            return cover
        if cleaning == "random":
            return self._clean_at_random(paths, cover)
        needed = np.zeros_like(cover)
        needed[paths[paths @ cover == 1].indices] = True
        needed &= cover
        rest = _missed(paths, needed)
        return needed | (self.greedy(rest) if cleaning == "greedy" else self.exact(rest, cover & ~needed))

    def _clean_at_random(self, paths: Paths, cover: Array) -> Array:
        cover, order = cover.copy(), np.flatnonzero(cover).astype(np.int32)
        shuffle(self.random, order, len(order))
        _drop_redundant(_incidence(paths), order, (paths @ cover).astype(np.int32), cover)
        return cover


def _missed(paths: Paths, cover: Array) -> Paths:
    return paths[paths @ cover == 0]


def _incidence(paths: Paths) -> Incidence:
    by_link = paths.tocsc()
    return Incidence(
        path_start=paths.indptr, links=paths.indices, link_start=by_link.indptr, paths=by_link.indices
    )


@kernel(allocates=True)
def _cover_greedily(matrix: Incidence, weight: Longs, leave: int, random: Random, cover: Flags) -> None:
    """Take the link with the most uncovered paths for its cost, ties at random, again and again."""
    uncovered = len(matrix.path_start) - 1
    covered, count = np.zeros(uncovered, np.bool_), matrix.link_start[1:] - matrix.link_start[:-1]
    heap = [(weight[link] / count[link], uniform(random), link) for link in range(len(count)) if count[link]]
    heapq.heapify(heap)
    while uncovered > leave:
        price, tie, link = heapq.heappop(heap)
        if count[link] == 0:
            continue
        if weight[link] / count[link] > price:  # prices only rise, so a stale one can wait until here
            heapq.heappush(heap, (weight[link] / count[link], tie, link))
            continue
        cover[link] = True
        for path in matrix.paths[matrix.link_start[link] : matrix.link_start[link + 1]]:
            if not covered[path]:
                covered[path], uncovered = True, uncovered - 1
                for other in matrix.links[matrix.path_start[path] : matrix.path_start[path + 1]]:
                    count[other] -= 1


@kernel
def _drop_redundant(matrix: Incidence, order: Ints, times_covered: Ints, cover: Flags) -> None:
    """No removal makes another link redundant, so one pass in random order is the random cleaning."""
    for link in order:
        paths = matrix.paths[matrix.link_start[link] : matrix.link_start[link + 1]]
        cover[link] = False
        for path in paths:
            cover[link] |= times_covered[path] == 1
        if not cover[link]:
            for path in paths:
                times_covered[path] -= 1

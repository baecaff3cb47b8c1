"""The cut phase of PCA (Algorithm 4): paths between towns that slip past the counters."""

import heapq
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from routerace.solvers.counting.graph import Array, Graph
from routerace.solvers.jit import kernel
from routerace.solvers.search.random import Random, below, uniform
from routerace.solvers.structs import Flags, Ints, Struct

Paths = Any
"""A sparse matrix by rows, with a row for each path and a column for each link."""

SPREADS = ("random", "distance", "links")
_AT_RANDOM, _BY_DISTANCE, _BY_LINKS = range(3)
_WORK_A_CALL = 200_000


class PathSearch(Struct):
    graph: Graph
    random: Random
    spread: int
    most: int
    """A search ends when it has reached so many towns."""
    reached_from: Ints
    link_to: Ints
    next_town: int = 0


def uncovered_paths(
    graph: Graph, cover: Array, spread: str, most: int, random: Random, in_time: Callable[[], bool]
) -> Paths | None:
    """Paths that avoid the cover: at least one if there is any. None if the time ran out."""
    search = PathSearch(
        graph=graph,
        random=random,
        spread=SPREADS.index(spread),
        most=most,
        reached_from=np.full(graph.nodes, -1),
        link_to=np.zeros(graph.nodes, np.int32),
    )
    found = []
    while search.next_town < graph.towns:
        if not in_time():
            return None
        found.append(_search_from_towns(search, cover))
    sizes, links = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
    starts = np.concatenate([[0], np.cumsum(sizes)])
    return csr_array((np.ones(len(links), np.int32), links, starts), shape=(len(sizes), len(cover)))


@kernel(allocates=True)
def _search_from_towns(search: PathSearch, cover: Flags) -> tuple[Array, Array]:
    """Dijkstra's search from the next few towns. Returns the sizes of the paths, and their links in a row.

    It stops at towns, since whatever covers the path to one also covers every path beyond it.
    """
    graph, work = search.graph, 0
    sizes, links = [0][:0], [0][:0]  # empty, and typed for Numba
    while search.next_town < graph.towns and work < _WORK_A_CALL:
        source, towns = search.next_town, 0
        search.next_town += 1
        frontier: list[Any] = [(0.0, 0.0, source, -1)]  # distance, tie-break, node, link to it
        while frontier and towns < search.most:
            if search.spread == _AT_RANDOM:
                place = below(search.random, len(frontier))
                frontier[place], frontier[-1] = frontier[-1], frontier[place]
                distance, _, node, link = frontier.pop()
            else:
                distance, _, node, link = heapq.heappop(frontier)
            if search.reached_from[node] == source:
                continue
            search.reached_from[node], search.link_to[node] = source, link
            if node < graph.towns and node != source:
                towns += 1
                if source < node:
                    sizes.append(_trace_back(search, node, source, links))
                continue
            for arc in range(graph.first[node], graph.first[node + 1]):
                work += 1
                near, road = np.int64(graph.neighbour[arc]), np.int64(graph.link[arc])
                if not cover[road] and search.reached_from[near] != source:
                    step = graph.length[road] if search.spread == _BY_DISTANCE else 1.0
                    heapq.heappush(frontier, (distance + step, uniform(search.random), near, road))
    return np.array(sizes), np.array(links)


@kernel(allocates=True)
def _trace_back(search: PathSearch, node: int, source: int, links: list[int]) -> int:
    before = len(links)
    while node != source:
        link = search.link_to[node]
        links.append(link)
        node = search.graph.ends[link, 0] + search.graph.ends[link, 1] - node
    return len(links) - before

"""Networks as arrays, with whole-number weights and the towns numbered first."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from routerace.solvers.structs import Floats, Ints, Ints2, Longs, Struct

Array = NDArray[Any]


class Graph(Struct):
    """A graph without loops, parallel links or links of weight 0."""

    nodes: int
    towns: int
    """Nodes below this are towns."""
    ends: Ints2
    """The lower node first."""
    weight: Longs
    length: Floats
    first: Ints
    """The arcs of node v are those from `first[v]` up to `first[v + 1]`."""
    neighbour: Ints
    link: Ints


def build_graph(nodes: int, towns: int, ends: Array, weight: Array, length: Array) -> Graph:
    """Drop loops and free links; parallel links become one, as heavy as all and as long as the shortest."""
    kept = (ends[:, 0] != ends[:, 1]) & (weight > 0)
    pairs = np.sort(ends[kept], axis=1).astype(np.int64)
    keys, merged = np.unique(pairs[:, 0] * nodes + pairs[:, 1], return_inverse=True)
    total, shortest = np.zeros(len(keys), np.int64), np.full(len(keys), np.inf)
    np.add.at(total, merged, weight[kept])
    np.minimum.at(shortest, merged, length[kept])
    ends = np.column_stack(np.divmod(keys, max(1, nodes)))
    arcs = np.argsort(ends.ravel(), kind="stable")
    return Graph(
        nodes=nodes,
        towns=towns,
        ends=ends,
        weight=total,
        length=shortest,
        first=np.searchsorted(ends.ravel()[arcs], np.arange(nodes + 1)).astype(np.int32),
        neighbour=ends.ravel()[arcs ^ 1],
        link=arcs >> 1,
    )


def crossing(ends: Array, labels: Array) -> Array:
    """Which links have ends of different labels."""
    return labels[ends[:, 0]] != labels[ends[:, 1]]


def cut_weight(graph: Graph, labels: Array) -> int:
    return int(graph.weight[crossing(graph.ends, labels)].sum())


def components(nodes: int, ends: Array) -> Array:
    """Each node's connected component. They are numbered by their lowest nodes, so towns stay first."""
    found = connected_components(_matrix(nodes, ends), directed=False)[1]
    lowest = np.unique(found, return_index=True)[1]
    return np.argsort(np.argsort(lowest))[found]


def nearest_towns(nodes: int, towns: int, ends: Array) -> Array:
    """For each node the town that is the fewest links away, or 0 if it reaches none."""
    if towns == 0:
        return np.zeros(nodes, np.int32)
    search = {"directed": False, "unweighted": True, "min_only": True, "return_predecessors": True}
    return np.maximum(dijkstra(_matrix(nodes, ends), indices=np.arange(towns), **search)[2], 0)


def districts(nodes: int, towns: int, ends: Array, cut: Array) -> Array:
    """Labels whose boundaries are the part of a cut that matters: what holds no town joins a neighbour."""
    part = components(nodes, ends[~cut])
    inhabited = int(part[:towns].max(initial=-1)) + 1
    return nearest_towns(int(part.max(initial=-1)) + 1, inhabited, part[ends[cut]])[part]


def _matrix(nodes: int, ends: Array) -> Any:
    return coo_array((np.ones(len(ends)), ends.T.astype(np.int32)), shape=(nodes, nodes)).tocsr()

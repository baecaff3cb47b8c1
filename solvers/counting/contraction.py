"""Merging nodes that some optimal solution leaves on the same side of every counter.

Each rule moves junctions to a neighbour's side at no extra cost and leaves every town where it is, so
all but `dominant_town` hold under a counter budget too.
"""

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.structs import Flags, Ints, Ints2, Longs, Struct

# A junction's searches end after so many nodes. That only forgoes a merger; it keeps the work linear.
_HORIZON = 400
_ENCLOSED, _TOO_FAR = -1, -2


class Contraction(Struct):
    """A shrinking graph. Link k has the arcs 2k and 2k + 1; each group of nodes chains its arcs in a list."""

    towns: int
    """Nodes below this are towns. A group's root is its lowest node, hence its town if it has one."""
    separate_all: bool
    parent: Ints
    first_arc: Ints
    last_arc: Ints
    next_arc: Ints
    head: Ints
    weight: Longs
    """By link; 0 once it has been added to a parallel one."""
    settled: Flags
    """Whether the group's own links are known to be a minimum cut between it and the other towns."""
    mergers: int = 0
    cursor: int = 0
    work: int = 0
    pushing: bool = False
    flow: Longs
    carrying: Ints
    """The first `carriers` entries are the links with `carries` set, whose flow must be cleared."""
    carries: Flags
    carriers: int = 0
    queue: Ints
    reached: int = 0
    arc_to: Ints
    seen: Longs
    stamp: int = 0
    inside: Flags
    side: Ints


def prepare(nodes: int, towns: int, ends: Ints2, weight: Longs, separate_all: bool) -> Contraction:
    tail, arcs = ends.ravel(), 2 * len(ends)
    order = np.argsort(tail, kind="stable")
    first, last, following = np.full(nodes, -1), np.full(nodes, -1), np.full(arcs, -1)
    same = tail[order[:-1]] == tail[order[1:]]
    following[order[:-1][same]] = order[1:][same]
    present, starts, counts = np.unique(tail[order], return_index=True, return_counts=True)
    first[present], last[present] = order[starts], order[starts + counts - 1]
    return Contraction(
        towns=towns,
        separate_all=separate_all,
        parent=np.arange(nodes, dtype=np.int32),
        first_arc=first,
        last_arc=last,
        next_arc=following,
        head=ends[:, ::-1].ravel(),
        weight=weight.copy(),
        settled=np.zeros(nodes, bool),
        flow=np.zeros(arcs, np.int64),
        carrying=np.zeros(len(ends), np.int32),
        carries=np.zeros(len(ends), bool),
        queue=np.zeros(nodes, np.int32),
        arc_to=np.zeros(nodes, np.int32),
        seen=np.zeros(nodes, np.int64),
        inside=np.zeros(nodes, bool),
        side=np.zeros(nodes, np.int32),
    )


@kernel
def merge_locally(graph: Contraction) -> None:
    """One pass over the junctions with the rules that look only at their neighbours."""
    for node in range(graph.towns, len(graph.parent)):
        if graph.parent[node] == node:
            degree = _tidy(graph, node)
            partner = _heavy_neighbour(graph, node, degree)
            if partner < 0 and graph.separate_all:
                partner = _dominant_town(graph, node)
            if partner < 0:
                partner = _heavy_triangle(graph, node, degree)
            if partner >= 0:
                _merge(graph, node, partner)


@kernel
def merge_by_cuts(graph: Contraction, work: int) -> bool:
    """Go on with a pass that merges each node with its side of a minimum cut from all other towns.

    That is the isolation lemma of Dahlhaus et al. (1994), whose proof also holds for a junction.
    Returns whether the pass ended within about `work` steps.
    """
    graph.work = 0
    while graph.cursor < len(graph.parent):
        if graph.work > work:
            return False
        node = graph.cursor
        if graph.parent[node] == node and not graph.settled[node]:
            if not graph.pushing:
                _tidy(graph, node)
            found = _search(graph, node, node, len(graph.parent) if node < graph.towns else _HORIZON)
            graph.pushing = found >= 0
            if graph.pushing:
                _augment(graph, node, found)
                continue
            if found == _ENCLOSED:
                _merge_side(graph, node)
            graph.settled[root(graph, node)] = True
            _clear_flow(graph)
        graph.cursor += 1
    graph.cursor = 0
    return True


@kernel
def flatten(graph: Contraction) -> None:
    for node in range(len(graph.parent)):
        graph.parent[node] = root(graph, node)


@kernel(inline=True)
def root(graph: Contraction, node: int) -> int:
    parent = graph.parent
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel
def _merge(graph: Contraction, one: int, other: int) -> None:
    kept, gone = min(one, other), max(one, other)
    graph.parent[gone] = kept
    if graph.first_arc[kept] < 0:
        graph.first_arc[kept], graph.last_arc[kept] = graph.first_arc[gone], graph.last_arc[gone]
    elif graph.first_arc[gone] >= 0:
        graph.next_arc[graph.last_arc[kept]] = graph.first_arc[gone]
        graph.last_arc[kept] = graph.last_arc[gone]
    graph.settled[kept] = False
    graph.mergers += 1


@kernel
def _tidy(graph: Contraction, node: int) -> int:
    """Drop a group's loops, add up its parallel links and return its degree.

    Afterwards its neighbours have the current stamp in `seen`, and their arc in `arc_to`.
    """
    graph.stamp += 1
    arc, last, degree = graph.first_arc[node], -1, 0
    graph.first_arc[node] = -1
    while arc >= 0:
        other, weight = root(graph, graph.head[arc]), graph.weight[arc >> 1]
        if other != node and weight > 0:
            degree += weight
            if graph.seen[other] == graph.stamp:
                graph.weight[graph.arc_to[other] >> 1] += weight
                graph.weight[arc >> 1] = 0
            else:
                graph.seen[other], graph.arc_to[other], graph.head[arc] = graph.stamp, arc, other
                if last < 0:
                    graph.first_arc[node] = arc
                else:
                    graph.next_arc[last] = arc
                last = arc
        arc = graph.next_arc[arc]
    if last >= 0:
        graph.next_arc[last] = -1
    graph.last_arc[node] = last
    return degree


@kernel
def _heavy_neighbour(graph: Contraction, node: int, degree: int) -> int:
    """A neighbour that holds half of the junction's weight; dead ends and bends have one."""
    arc = graph.first_arc[node]
    while arc >= 0:
        if 2 * graph.weight[arc >> 1] >= degree:
            return graph.head[arc]
        arc = graph.next_arc[arc]
    return -1


@kernel
def _dominant_town(graph: Contraction, node: int) -> int:
    """A town whose link outweighs that of any other town and those of all junctions together."""
    town, heaviest, second, junctions = -1, 0, 0, 0
    arc = graph.first_arc[node]
    while arc >= 0:
        weight = graph.weight[arc >> 1]
        if graph.head[arc] >= graph.towns:
            junctions += weight
        elif weight > heaviest:
            town, heaviest, second = graph.head[arc], weight, heaviest
        else:
            second = max(second, weight)
        arc = graph.next_arc[arc]
    return town if heaviest >= second + junctions else -1


@kernel
def _heavy_triangle(graph: Contraction, node: int, degree: int) -> int:
    """A junction in a triangle with this one, such that one of the two can always follow the other.

    If the third corner sides with the partner, or with neither, this junction moves at a loss of at most
    its links outside the triangle. If the corner sides with this junction, the partner moves.
    """
    arc, tried = graph.first_arc[node], 0
    while arc >= 0 and tried < _HORIZON:
        partner, shared = graph.head[arc], graph.weight[arc >> 1]
        corner, corner_weight, partner_degree = -1, 0, 0
        onward = graph.first_arc[partner] if partner >= graph.towns else -1
        while onward >= 0 and tried < _HORIZON:
            other, weight = root(graph, graph.head[onward]), graph.weight[onward >> 1]
            if other != partner:
                partner_degree += weight
                if graph.seen[other] == graph.stamp and weight > corner_weight:
                    outside = degree - shared - graph.weight[graph.arc_to[other] >> 1]
                    if outside <= shared:
                        corner, corner_weight = other, weight
            onward, tried = graph.next_arc[onward], tried + 1
        if onward < 0 and corner >= 0 and 2 * (shared + corner_weight) >= partner_degree:
            return partner
        arc = graph.next_arc[arc]
    return -1


@kernel
def _search(graph: Contraction, source: int, start: int, horizon: int) -> int:
    """The nearest town but `source` that `start` reaches over spare capacity, `_ENCLOSED` or `_TOO_FAR`."""
    graph.stamp += 1
    graph.seen[start], graph.queue[0], graph.reached = graph.stamp, start, 1
    position = 0
    while position < graph.reached:
        if graph.reached > horizon:
            return _TOO_FAR
        arc = graph.first_arc[graph.queue[position]]
        position += 1
        while arc >= 0:
            graph.work += 1
            other = root(graph, graph.head[arc])
            spare = graph.flow[arc] < graph.weight[arc >> 1]
            if spare and graph.seen[other] != graph.stamp and not graph.inside[other]:
                graph.seen[other], graph.arc_to[other] = graph.stamp, arc
                if other < graph.towns and other != source:
                    return other
                graph.queue[graph.reached] = other
                graph.reached += 1
            arc = graph.next_arc[arc]
    return _ENCLOSED


@kernel
def _augment(graph: Contraction, source: int, town: int) -> None:
    node, amount = town, np.iinfo(np.int64).max
    while node != source:
        arc = graph.arc_to[node]
        amount = min(amount, graph.weight[arc >> 1] - graph.flow[arc])
        node = root(graph, graph.head[arc ^ 1])
    node = town
    while node != source:
        arc = graph.arc_to[node]
        graph.flow[arc] += amount
        graph.flow[arc ^ 1] -= amount
        if not graph.carries[arc >> 1]:
            graph.carries[arc >> 1], graph.carrying[graph.carriers] = True, arc >> 1
            graph.carriers += 1
        node = root(graph, graph.head[arc ^ 1])


@kernel
def _clear_flow(graph: Contraction) -> None:
    for index in range(graph.carriers):
        link = graph.carrying[index]
        graph.flow[2 * link], graph.flow[2 * link + 1], graph.carries[link] = 0, 0, False
    graph.carriers = 0


@kernel
def _merge_side(graph: Contraction, source: int) -> None:
    """After a maximum flow, merge all that can send nothing more to a town: the largest minimum cut."""
    count, position = _enclose(graph, 0), 0
    while position < count:
        arc = graph.first_arc[graph.side[position]]
        position += 1
        while arc >= 0:
            other = root(graph, graph.head[arc])
            candidate = other >= graph.towns and not graph.inside[other] and graph.weight[arc >> 1] > 0
            if candidate and _search(graph, source, other, _HORIZON) == _ENCLOSED:
                count = _enclose(graph, count)
            arc = graph.next_arc[arc]
    for index in range(count):
        graph.inside[graph.side[index]] = False
        if index > 0:
            _merge(graph, root(graph, source), graph.side[index])


@kernel
def _enclose(graph: Contraction, count: int) -> int:
    """Add what the last search reached to the `count` nodes of the side."""
    for index in range(graph.reached):
        graph.inside[graph.queue[index]], graph.side[count + index] = True, graph.queue[index]
    return count + graph.reached

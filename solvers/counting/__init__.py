"""Solvers that place traffic counters."""

from collections import Counter, defaultdict
from typing import TYPE_CHECKING

from routerace.instances.model import Id

if TYPE_CHECKING:  # every solve reads `SOLVERS`
    from routerace.instances.counting.model import Network

SOLVERS = {
    "mip": "routerace.solvers.counting.mip",
    "pca": "routerace.solvers.counting.pca",
    "local-search": "routerace.solvers.counting.local_search",
}

# Links times towns, before the reductions, up to which branch and bound may still be of use.
_LARGEST_PIECE = 5_000_000
_LARGEST_WITH_BUDGET = 30_000


def choose(network: "Network") -> str:
    if network.budget is not None:
        fits = len(network.links) * network.size <= _LARGEST_WITH_BUDGET
    else:
        fits = (
            len(network.links) * network.size <= _LARGEST_PIECE or _largest_piece(network) <= _LARGEST_PIECE
        )
    return "mip" if fits else "local-search"


def _largest_piece(network: "Network") -> int:
    """The most links times towns around any junctions that reach each other without passing a town."""
    towns, parent = set(network.towns), {name: name for name in network.index}

    def root(node: Id) -> Id:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for link in network.links:
        if towns.isdisjoint(link.ends):
            parent[root(link.ends[0])] = root(link.ends[1])
    links: Counter[Id] = Counter()
    beside: dict[Id, set[Id]] = defaultdict(set)
    for link in network.links:
        for piece in {root(end) for end in link.ends if end not in towns}:
            links[piece] += 1
            beside[piece] |= towns.intersection(link.ends)
    return max((count * len(beside[piece]) for piece, count in links.items()), default=0)

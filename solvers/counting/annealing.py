"""Local search over the labels: each junction carries one town's, and links between labels are cut."""

from routerace.solvers.counting.graph import Graph
from routerace.solvers.jit import kernel
from routerace.solvers.search.annealing import accepts
from routerace.solvers.search.random import Random, below
from routerace.solvers.structs import Flags, Ints


@kernel
def anneal(
    graph: Graph, labels: Ints, random: Random, temperature: float, cooling: float, sweeps: int
) -> None:
    """Offer every junction a neighbour's label, `sweeps` times over, cooling after each."""
    for _ in range(sweeps):
        for node in range(graph.towns, graph.nodes):
            first, stop = graph.first[node], graph.first[node + 1]
            old, new = labels[node], labels[graph.neighbour[first + below(random, stop - first)]]
            if old == new:
                continue
            loss = 0
            for arc in range(first, stop):
                label = labels[graph.neighbour[arc]]
                loss += graph.weight[graph.link[arc]] * (int(label == old) - int(label == new))
            if accepts(random, loss, temperature):
                labels[node] = new
        temperature *= cooling


@kernel
def fuse(graph: Graph, best: Ints, other: Ints, queue: Ints, seen: Flags) -> int:
    """Copy into `best` each connected region where `other` differs and is no worse. Returns the saving.

    No link joins two such regions, so each can be judged alone, and a poor `other` still gives what it has.
    """
    saved = 0
    for node in range(graph.nodes):
        seen[node] = False
    for start in range(graph.towns, graph.nodes):
        if seen[start] or best[start] == other[start]:
            continue
        queue[0], seen[start] = start, True
        position, count, saving = 0, 1, 0
        while position < count:
            node = queue[position]
            position += 1
            for arc in range(graph.first[node], graph.first[node + 1]):
                near = graph.neighbour[arc]
                differs = best[near] != other[near]
                if not differs or near > node:
                    change = int(best[node] != best[near]) - int(other[node] != other[near])
                    saving += graph.weight[graph.link[arc]] * change
                if differs and not seen[near]:
                    queue[count], seen[near] = near, True
                    count += 1
        if saving >= 0:
            saved += saving
            for position in range(count):
                best[queue[position]] = other[queue[position]]
    return saved

"""A first solution under a counter budget: join neighbouring districts until their borders fit it."""

import heapq
from collections.abc import Callable

import numpy as np

from routerace.solvers.counting.graph import Array, Graph, build_graph, components


def merge_districts(
    graph: Graph, population: Array, labels: Array, budget: int, in_time: Callable[[], bool]
) -> Array:
    """Start from one district a town, and always join the two that add the fewest pairs a counter saved."""
    if graph.towns == 0 or not in_time():
        return labels
    districts = build_graph(graph.towns, graph.towns, labels[graph.ends], graph.weight, graph.length)
    counters, towns = int(districts.weight.sum()), population.tolist()
    border: list[dict[int, int]] = [{} for _ in towns]
    for (one, other), weight in zip(districts.ends.tolist(), districts.weight.tolist(), strict=True):
        border[one][other] = border[other][one] = weight

    def offer(one: int, other: int) -> tuple[float, int, int]:
        return towns[one] * towns[other] / border[one][other], one, other

    heap, joined = sorted(offer(*ends) for ends in districts.ends.tolist()), []
    while counters > budget and in_time():
        stale, one, other = heapq.heappop(heap)
        if other not in border[one]:
            continue
        if offer(one, other)[0] > stale:
            heapq.heappush(heap, offer(one, other))
            continue
        kept, gone = (one, other) if len(border[one]) > len(border[other]) else (other, one)
        counters -= border[kept].pop(gone)
        del border[gone][kept]
        towns[kept] += towns[gone]
        joined.append((kept, gone))
        while border[gone]:
            near, weight = border[gone].popitem()
            del border[near][gone]
            border[near][kept] = border[kept][near] = border[kept].get(near, 0) + weight
            heapq.heappush(heap, offer(kept, near))
    return components(graph.towns, np.array(joined, int).reshape(-1, 2))[labels]

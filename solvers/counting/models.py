"""The integer programs of `mip`. Building one takes long, so each gives up when the time is over."""

from collections.abc import Callable
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from routerace.solvers.counting.graph import Array, Graph, crossing


def labelling_size(graph: Graph) -> int:
    return graph.towns * len(graph.ends)


def labelling_model(graph: Graph, hint: Array, in_time: Callable[[], bool]) -> Any:
    """Each junction takes one town's label, and a link is cut unless its ends agree on one."""
    model, labels = cp_model.CpModel(), range(graph.towns)
    has: dict[int, list[Any]] = {}
    for node, known in enumerate(hint.tolist()[graph.towns :], graph.towns):
        if not in_time():
            return None
        has[node] = [_flag(model, label == known) for label in labels]
        model.add_exactly_one(has[node])
    cuts = []
    for one, other in graph.ends.tolist():
        if not in_time():
            return None
        if one < graph.towns:
            cuts.append(~has[other][one])
            continue
        shared = int(hint[one]) if hint[one] == hint[other] else None
        agree = [_flag(model, label == shared) for label in labels]
        for label in labels:
            model.add_bool_and(has[one][label], has[other][label]).only_enforce_if(agree[label])
        cuts.append(_flag(model, shared is None))
        model.add_exactly_one(cuts[-1], *agree)
    model.minimize(cp_model.LinearExpr.weighted_sum(cuts, graph.weight.tolist()))
    return model


def read_labels(graph: Graph, values: Array) -> Array:
    chosen = values[: (graph.nodes - graph.towns) * graph.towns].reshape(-1, graph.towns).argmax(axis=1)
    return np.concatenate([np.arange(graph.towns), chosen])


def budget_model(
    graph: Graph, population: Array, budget: int, hint: Array, in_time: Callable[[], bool]
) -> Any:
    """A node carries the label of every town that reaches it; labels spread over each link without a counter.

    The first variables say which links are cut. The objective counts pairs from different towns of the graph.
    """
    model, known = cp_model.CpModel(), hint.tolist()
    cuts = [_flag(model, cut) for cut in crossing(graph.ends, hint).tolist()]
    model.add(cp_model.LinearExpr.weighted_sum(cuts, graph.weight.tolist()) <= budget)
    reaches: list[list[Any]] = []
    pairs, counts = [], []
    for town in range(graph.towns):
        if not in_time():
            return None
        later = [_flag(model, label == known[town]) for label in known[town + 1 :]]
        row = [*(earlier[town] for earlier in reaches), model.new_constant(1), *later]
        for (one, other), cut in zip(graph.ends.tolist(), cuts, strict=True):
            model.add_bool_or(cut, ~row[one], row[other])
            model.add_bool_or(cut, row[one], ~row[other])
        reaches.append(row)
        pairs += row[town + 1 : graph.towns]
        counts += (population[town] * population[town + 1 :]).tolist()
    model.minimize(cp_model.LinearExpr.weighted_sum(pairs, counts))
    return model


def _flag(model: Any, hint: bool) -> Any:
    variable = model.new_bool_var("")
    model.add_hint(variable, hint)
    return variable

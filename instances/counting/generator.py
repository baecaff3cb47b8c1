"""Random road networks: planar, connected and sparse, with towns at some of the nodes."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from routerace.instances import limits
from routerace.instances.counting.model import Network
from routerace.instances.model import Part


class Recipe(Part):
    nodes: int = Field(300, ge=4, le=limits.NODES, description="towns and junctions together")
    towns: int | None = Field(None, ge=2, description="how many nodes are towns; by default one in seven")
    degree: float = Field(
        2.7, ge=2, le=5, description="mean links at a node; the state networks have 2 to 2.8"
    )
    highest_cost: int = Field(1, ge=1, le=10**6, description="counters cost from 1 to this, drawn uniformly")

    @model_validator(mode="after")
    def _towns_fit(self) -> Self:
        if self.towns is not None and self.towns > self.nodes:
            raise ValueError(f"{self.towns} towns do not fit on {self.nodes} nodes")
        return self


def generate(recipe: Recipe, seed: int) -> Network:
    random = np.random.default_rng(seed)
    points = random.uniform(0, 10 * recipe.nodes**0.5, (recipe.nodes, 2)).round(3)
    ends = _roads(points, round(recipe.degree * recipe.nodes / 2), random)
    lengths = np.hypot(*(points[ends[:, 0]] - points[ends[:, 1]]).T).round(3)
    towns = np.sort(random.choice(recipe.nodes, recipe.towns or max(2, recipe.nodes // 7), replace=False))
    costs = random.integers(1, recipe.highest_cost, len(ends), endpoint=True)
    rows = enumerate(zip((ends + 1).tolist(), costs.tolist(), lengths.tolist(), strict=True))
    return Network.parse(
        {
            "name": f"roads-n{recipe.nodes}-t{len(towns)}-s{seed}",
            "links": [{"id": at, "ends": pair, "cost": cost, "length": km} for at, (pair, cost, km) in rows],
            "towns": (towns + 1).tolist(),
            "nodes": [{"id": at, "position": point} for at, point in enumerate(points.tolist(), 1)],
        }
    )


def _roads(points: NDArray[np.float64], count: int, random: np.random.Generator) -> NDArray[Any]:
    """`count` edges of the Delaunay triangulation, among them its shortest spanning tree.

    The others are drawn at random, first from those that are the longest side of no triangle (the Urquhart
    graph, which looks much like a road map).
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import Delaunay

    size = len(points)
    corners = np.sort(Delaunay(points, qhull_options="QJ").simplices)  # QJ keeps coincident points
    sides = corners[:, [[0, 1], [1, 2], [0, 2]]].astype(np.int64) @ [size, 1]
    keys, edge_of = np.unique(sides, return_inverse=True)
    ends, edge_of = np.column_stack(np.divmod(keys, size)), edge_of.reshape(-1, 3)
    lengths = 1 + np.hypot(*(points[ends[:, 0]] - points[ends[:, 1]]).T)  # SciPy takes 0 for no edge
    tree = minimum_spanning_tree(coo_array((lengths, ends.T.astype(np.int32)), shape=(size, size))).tocoo()
    rank = random.uniform(1, 2, len(ends))
    rank[edge_of[np.arange(len(edge_of)), lengths[edge_of].argmax(axis=1)]] += 1
    rank[np.isin(keys, np.sort(np.column_stack([tree.row, tree.col])).astype(np.int64) @ [size, 1])] = 0
    return ends[np.sort(np.argsort(rank, kind="stable")[:count])]

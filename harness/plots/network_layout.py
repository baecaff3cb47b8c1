"""Positions for a network that has none, such that distances in the picture follow those over its links."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

_PIVOTS = 50
_WORK = 30_000_000


def layout(nodes: int, ends: NDArray[Any]) -> NDArray[np.float64]:
    """Pivot scaling (Brandes and Pich 2006), refined by stress majorisation over the links and the pivots."""
    if nodes < 3:
        return np.eye(nodes, 2)
    ends = _connected(nodes, ends[ends[:, 0] != ends[:, 1]])
    pivots, distances = _pivots(nodes, ends)
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    left, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    points = left[:, :2] * np.sqrt(strengths[:2])
    points *= distances.max() / np.ptp(points[:, 0])
    points += np.random.default_rng(0).normal(0, 0.1, points.shape)  # twins would never part

    one = np.concatenate([ends[:, 0], ends[:, 1], np.repeat(np.arange(nodes), len(pivots))])
    other = np.concatenate([ends[:, 1], ends[:, 0], np.tile(pivots, nodes)])
    wanted = np.concatenate([np.ones(2 * len(ends)), distances.ravel()])
    # A pivot stands for the nodes around it, but must not pull harder than a link.
    weight = (wanted > 0) * np.minimum(1, nodes / len(pivots) / np.maximum(1, wanted) ** 2)
    total, plane = np.bincount(one, weight), points @ [1, 1j]
    for _ in range(min(200, _WORK // len(one))):
        away = plane[one] - plane[other]
        pull = weight * (plane[other] + away * wanted / (np.abs(away) + 1e-9))
        plane = (plane + (np.bincount(one, pull.real) + 1j * np.bincount(one, pull.imag)) / total) / 2
    return np.column_stack([plane.real, plane.imag])


def _matrix(nodes: int, ends: NDArray[Any]) -> Any:
    return coo_array((np.ones(len(ends)), ends.T.astype(np.int32)), shape=(nodes, nodes)).tocsr()


def _connected(nodes: int, ends: NDArray[Any]) -> NDArray[Any]:
    """Add unseen links that hang the separate parts on a binary tree."""
    heads = np.unique(connected_components(_matrix(nodes, ends), directed=False)[1], return_index=True)[1]
    later = np.arange(1, len(heads))
    return np.concatenate([ends, np.column_stack([heads[later], heads[(later - 1) // 2]])])


def _pivots(nodes: int, ends: NDArray[Any]) -> tuple[list[int], NDArray[np.float64]]:
    """Nodes that lie far apart, and every node's distance from each."""
    matrix, nearest = _matrix(nodes, ends), np.full(nodes, np.inf)
    pivots, columns = [], []
    for _ in range(min(nodes, _PIVOTS)):
        pivots.append(int(nearest.argmax()))
        columns.append(dijkstra(matrix, directed=False, indices=pivots[-1], unweighted=True))
        nearest = np.minimum(nearest, columns[-1])
    return pivots, np.column_stack(columns)

"""A population that keeps the distances between its members."""

import math
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from routerace.solvers.routing.operators.diversity import Standing, Yardstick, measure, standing, thin_out
from routerace.solvers.structs import Floats

T = TypeVar("T")


class Population(Generic[T]):
    def __init__(self, stick: Yardstick) -> None:
        self.members: list[T] = []
        self._stick = stick
        self._traits = np.zeros((0, stick.width), np.int32)
        self._figures = np.zeros((0, 3))
        self._distances = np.zeros((0, 0))

    def __len__(self) -> int:
        return len(self.members)

    def add(self, members: list[T], traits: ArrayLike, figures: ArrayLike) -> None:
        """`figures` are each one's cost, overload and lateness."""
        known, count = len(self), len(self) + len(members)
        self.members += members
        self._traits, self._figures = np.vstack([self._traits, traits]), np.vstack([self._figures, figures])
        distances = np.empty((count, count))
        distances[:known, :known] = self._distances
        measure(self._stick, self._traits, distances, known)
        self._distances = distances

    def costs(self, weights: tuple[float, float]) -> Floats:
        """With overload and lateness at these weights."""
        cost, overload, late = self._figures.T
        return cost + weights[0] * overload + weights[1] * late

    def scores(
        self, base: int, elite_share: float, close_share: float, weights: tuple[float, float]
    ) -> Floats:
        """Biased scores; lower is better."""
        return self._rank(len(self), base, elite_share, close_share, weights).scores

    def select(self, base: int, elite_share: float, close_share: float, weights: tuple[float, float]) -> None:
        """Let `base` members survive."""
        if len(self) > base:
            alive = np.flatnonzero(self._rank(base, base, elite_share, close_share, weights).alive)
            self.members = [self.members[index] for index in alive]
            self._traits, self._figures = self._traits[alive], self._figures[alive]
            self._distances = self._distances[alive][:, alive]

    def _rank(
        self, survivors: int, base: int, elite_share: float, close_share: float, weights: tuple[float, float]
    ) -> Standing:
        ranks = standing(self._distances, self.costs(weights))
        # An elite share of 1 is the thesis's way to leave diversity out, so then all count as elite.
        elite = len(self) if elite_share >= 1 else math.ceil(elite_share * base)
        thin_out(ranks, survivors, elite, max(1, math.ceil(close_share * base)))
        return ranks

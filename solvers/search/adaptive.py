"""The adaptive layer: a roulette wheel that favours the operators that have scored (Vieira 2021, 3.38)."""

from collections.abc import Sequence

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.search.random import Random, uniform
from routerace.solvers.structs import Floats, Longs, Struct

# Without a floor, a long run with no score would round a weight to zero and lose its operator for good.
LEAST_WEIGHT = 1e-6


class Roulette(Struct):
    weights: Floats
    """Zero for an operator that is switched off."""
    scores: Floats
    uses: Longs
    """Scores and uses count from the last `adapt`."""


def roulette(weights: Sequence[float] | Floats) -> Roulette:
    """A wheel with its own copy of the weights, at least one of them positive, and no scores yet."""
    count = len(weights)
    return Roulette(weights=np.array(weights, float), scores=np.zeros(count), uses=np.zeros(count, np.int64))


@kernel
def spin(wheel: Roulette, random: Random) -> int:
    """Draw an operator with a probability in proportion to its weight."""
    total = 0.0
    for weight in wheel.weights:
        total += weight
    left, chosen = uniform(random) * total, 0
    for operator in range(len(wheel.weights)):
        if wheel.weights[operator] > 0.0:
            chosen = operator
            left -= wheel.weights[operator]
            if left < 0.0:
                break
    return chosen


@kernel(inline=True)
def reward(wheel: Roulette, operator: int, score: float) -> None:
    """Record one use of an operator. A use that earned nothing is recorded too, with score 0."""
    wheel.scores[operator] += score
    wheel.uses[operator] += 1


@kernel
def adapt(wheel: Roulette, reaction: float) -> None:
    """End a segment: move the weight of each operator that was used towards its mean score."""
    for operator in range(len(wheel.weights)):
        if wheel.uses[operator] > 0:
            mean = wheel.scores[operator] / wheel.uses[operator]
            weight = (1.0 - reaction) * wheel.weights[operator] + reaction * mean
            wheel.weights[operator] = max(LEAST_WEIGHT, weight)
        wheel.scores[operator] = 0.0
        wheel.uses[operator] = 0

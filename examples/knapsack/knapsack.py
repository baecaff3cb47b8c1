"""A problem that routerace does not know: the 0-1 knapsack. `read` and `check` are all that it needs."""

import random
from dataclasses import dataclass


@dataclass
class Knapsack:
    size: int
    capacity: int
    items: list[tuple[int, int]]  # value and weight


def read(path):
    """The capacity, and then a value and a weight for each item."""
    capacity, *numbers = map(int, path.read_text().split())
    items = list(zip(numbers[::2], numbers[1::2], strict=True))
    return Knapsack(len(items), capacity, items)


def check(instance, chosen):
    """The objective, which is minimised, and the violations."""
    if len(set(chosen)) < len(chosen) or not set(chosen) <= set(range(instance.size)):
        return 0, ["an item is unknown, or packed twice"]
    value, weight = (sum(instance.items[item][part] for item in chosen) for part in (0, 1))
    return -value, [f"it weighs {weight}, over {instance.capacity}"] if weight > instance.capacity else []


def greedy(instance, seed, noise=0.5):
    """A solver: by value for weight, blurred by `noise`."""
    chance, room, chosen = random.Random(seed), instance.capacity, []
    worth = [value / weight * (1 + noise * chance.random()) for value, weight in instance.items]
    for item in sorted(range(instance.size), key=worth.__getitem__, reverse=True):
        if instance.items[item][1] <= room:
            chosen.append(item)
            room -= instance.items[item][1]
    return chosen

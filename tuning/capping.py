"""Adaptive capping (Pérez Cáceres et al. 2017): a challenger gets only the time in which it could still win."""

import math
from collections.abc import Sequence
from statistics import fmean, median

from routerace.tuning.history import Configuration
from routerace.tuning.settings import Settings

_AGGREGATES = {"median": median, "mean": fmean, "best": min, "worst": max}


def _aggregate(settings: Settings, values: list[float]) -> float:
    return _AGGREGATES[settings.capping_type](values)  # type: ignore[operator]


def time_limit(
    settings: Settings, challenger: Configuration, elites: Sequence[Configuration], tasks: Sequence[int]
) -> float:
    """For the last of `tasks`, on which the protected `elites` have run already."""
    most = settings.bound_max or math.inf
    if not elites:
        return most
    if settings.bound_type == "instance":
        limit = (
            _aggregate(settings, [elite.results[tasks[-1]].seconds for elite in elites]) + settings.least_time
        )
    else:
        pace = min(
            most,
            _aggregate(settings, [fmean(elite.results[task].seconds for task in tasks) for elite in elites]),
        )
        limit = (
            len(tasks) * pace
            + settings.least_time
            - sum(challenger.results[task].seconds for task in tasks[:-1])
        )
        limit = limit if limit > 0 else pace
    scale = 10**settings.bound_digits
    return min(most, math.ceil(limit * scale - 1e-9) / scale)


def dominated(
    settings: Settings, means: dict[Configuration, float], elites: Sequence[Configuration], survivors: int
) -> set[Configuration]:
    reference = [means[elite] for elite in elites] or sorted(means.values())[
        : 1 if len(means) == 2 else survivors
    ]
    return {each for each, mean in means.items() if mean > _aggregate(settings, reference) + 1e-5}

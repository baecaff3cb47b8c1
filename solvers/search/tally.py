"""Counting what a search does, for `Outcome.stats`. Nothing here may bear on the search's course.

Counts are gathered in `Context.counts`, which adds up those of all workers. Kernels count in a `Tally`.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.structs import Longs, Struct


class Tally(Struct):
    uses: Longs
    """By operator, as are the successes."""
    successes: Longs
    trials: int = 0
    feasible: int = 0
    accepted: int = 0


def new_tally(operators: int) -> Tally:
    return Tally(uses=np.zeros(operators, np.int64), successes=np.zeros(operators, np.int64))


@kernel(inline=True)
def note_use(tally: Tally, operator: int, success: bool) -> None:
    tally.uses[operator] += 1
    tally.successes[operator] += success


@kernel(inline=True)
def note_trial(tally: Tally, feasible: bool, accepted: bool) -> None:
    tally.trials += 1
    tally.feasible += feasible
    tally.accepted += accepted


def hand_in(tally: Tally, operators: Sequence[str], counts: Counter[str]) -> None:
    """Add a tally to the counts under the names of its operators, and clear it."""
    counts.update(trials=tally.trials, feasible=tally.feasible, accepted=tally.accepted)
    for name, uses, successes in zip(operators, tally.uses.tolist(), tally.successes.tolist(), strict=True):
        counts.update({f"{name}_uses": uses, f"{name}_successes": successes})
    tally.uses[:] = tally.successes[:] = tally.trials = tally.feasible = tally.accepted = 0


def operator_names(removals: Sequence[str], insertions: Sequence[str]) -> tuple[str, ...]:
    """Of a large neighbourhood search, in the order of its tally."""
    return (
        *(f"{name}_removal" for name in removals),
        *(f"{name}_insertion" for name in insertions),
        "local_search",
    )


def count_use(counts: Counter[str], operator: str, success: bool) -> None:
    """As `note_use`, outside kernels."""
    counts.update({f"{operator}_uses": 1, f"{operator}_successes": int(success)})


def statistics(counts: Counter[str], **more: float) -> dict[str, Any] | None:
    """The counts, with the feasible and the accepted trials as shares of all trials, if there were any."""
    stats: dict[str, Any] = dict(counts)
    for name in ("feasible", "accepted"):
        if (count := stats.pop(name, None)) is not None and counts["trials"]:
            stats[f"{name}_share"] = count / counts["trials"]
    return stats | more or None

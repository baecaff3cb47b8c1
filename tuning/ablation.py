"""Which changes earn a tuning's gain: the ablation of Fawcett and Hoos, as irace has it.

From the defaults, each step tries every parameter that still differs at its tuned value, and keeps the change
that does best. So the path ends at the winner, and its first steps are those that matter.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from routerace.tuning.held_out import difference, estimate
from routerace.tuning.history import Measurement, Task
from routerace.tuning.space import Bounds, Parameter, Space, Values, key_of

Measure = Callable[[Sequence[Values]], list[list[Measurement]]]
"""For each configuration, its results on all of the tasks."""


@dataclass(frozen=True)
class Step:
    changes: Values
    """One parameter, and those that it makes active."""
    difference: float | None
    """The cost after this step less that of the defaults; None if no runs compare."""
    interval: tuple[float, float] | None
    primary_difference: float
    failures: int


def ablate(
    space: Space, defaults: Values, winner: Values, tasks: Sequence[Task], measure: Measure, relative: bool
) -> list[Step]:
    (baseline,), current, path = measure([defaults]), defaults, []
    while current != winner:
        # Where every single change is forbidden, those that are left are made at once.
        candidates = list(_neighbours(space, current, winner)) or [winner]
        steps = [
            _step(current, values, tasks, results, baseline, relative)
            for values, results in zip(candidates, measure(candidates), strict=True)
        ]
        step, current = min(zip(steps, candidates, strict=True), key=lambda pair: _standing(pair[0]))
        path.append(step)
    return path


def _neighbours(space: Space, current: Values, winner: Values) -> Iterator[Values]:
    seen = {key_of(current)}
    for name in winner:
        if (
            name in current
            and (values := _changed(space, current, winner, name))
            and key_of(values) not in seen
        ):
            seen.add(key_of(values))
            yield values


def _changed(space: Space, current: Values, winner: Values, name: str) -> Values | None:
    """A parameter that becomes active, or that the change puts out of its range, takes its tuned value too."""
    missing = []

    def choose(parameter: Parameter, bounds: Bounds) -> Any:
        sources = [winner] if parameter.name == name else [current, winner]
        for value in (source[parameter.name] for source in sources if parameter.name in source):
            if not (parameter.numeric and parameter.parents) or bounds[0] <= value <= bounds[1]:
                return value
        missing.append(parameter.name)
        return parameter.from_unit(0.5, bounds)

    values = space.build(choose)
    return None if missing else values


def _step(
    before: Values,
    after: Values,
    tasks: Sequence[Task],
    results: Sequence[Measurement],
    baseline: Sequence[Measurement],
    relative: bool,
) -> Step:
    triples = zip(tasks, results, baseline, strict=True)
    sound = [(task, own, base) for task, own, base in triples if math.isfinite(own.cost + base.cost)]
    level = [
        (task, difference(own.cost, base.cost, relative))
        for task, own, base in sound
        if own.primary == base.primary
    ]
    mean, interval, _ = estimate(level)
    return Step(
        {name: value for name, value in after.items() if name not in before or before[name] != value},
        level[0][1] if mean is None and level else mean,
        interval,
        fmean([(own.primary or 0) - (base.primary or 0) for _, own, base in sound] or [0]),
        sum(math.isinf(own.cost) for own in results),
    )


def _standing(step: Step) -> tuple[float, ...]:
    return step.failures, step.primary_difference, math.inf if step.difference is None else step.difference

"""The test of the tuned configuration against the defaults, on runs that the tuning never saw."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

from scipy import stats

from routerace.tuning.history import Measurement, Task

_LEAST_INSTANCES = 3


@dataclass(frozen=True)
class Verdict:
    verdict: str
    """`better`, `worse`, `no better` or `unknown`."""
    sentence: str
    difference: float | None = None
    """Tuned less defaults: negative is better."""
    interval: tuple[float, float] | None = None
    failures: tuple[int, int] = (0, 0)


def judge(
    tasks: Sequence[Task],
    tuned: Sequence[Measurement],
    defaults: Sequence[Measurement],
    relative: bool,
    cost: str = "cost",
) -> Verdict:
    """Failed runs decide first, then the primary objective, and only then the cost, which is called `cost`."""
    triples = list(zip(tasks, tuned, defaults, strict=True))
    failures = sum(math.isinf(each.cost) for each in tuned), sum(math.isinf(each.cost) for each in defaults)
    sound = [(task, a, b) for task, a, b in triples if math.isfinite(a.cost) and math.isfinite(b.cost)]
    level = [(task, a, b) for task, a, b in sound if a.primary == b.primary]
    measures: list[tuple[str, str, list[tuple[Task, float]]]] = [
        (
            "share of failed runs",
            "",
            [(task, math.isinf(a.cost) - math.isinf(b.cost)) for task, a, b in triples],
        ),
        ("primary objective", "", [(task, (a.primary or 0) - (b.primary or 0)) for task, a, b in sound]),
        (
            cost,
            "%" if relative else "",
            [(task, difference(a.cost, b.cost, relative)) for task, a, b in level],
        ),
    ]
    failed = f" Failed runs: {failures[0]} tuned, {failures[1]} with the defaults." * any(failures)
    behind = False
    for name, unit, differences in measures:
        mean, interval, over = estimate(differences)
        if interval is None or mean is None:
            continue
        verdict = "worse" if interval[0] > 0 else "better" if interval[1] < 0 and not behind else "no better"
        behind |= mean > 0
        if verdict != "no better" or name == cost:
            figures = (
                f"{name} {mean:+.3g}{unit}, 95% interval {interval[0]:+.3g}{unit} to {interval[1]:+.3g}{unit}"
            )
            sentence = (
                f"The tuned parameters are {verdict} than the defaults: {figures}, over {over}.{failed}"
            )
            return Verdict(verdict, sentence, mean, interval, failures)
    return Verdict(
        "unknown",
        f"There are too few comparable runs to test against the defaults.{failed}",
        failures=failures,
    )


def difference(tuned: float, default: float, relative: bool) -> float:
    return 100 * (tuned - default) / (abs(default) or abs(tuned) or 1.0) if relative else tuned - default


def estimate(
    differences: Sequence[tuple[Task, float]],
) -> tuple[float | None, tuple[float, float] | None, str]:
    """A t-interval over the instances' means or, where there are too few of them, over the runs."""
    by_instance = defaultdict(list)
    for task, value in differences:
        by_instance[task.instance].append(value)
    enough = len(by_instance) >= _LEAST_INSTANCES
    sample = (
        [fmean(values) for values in by_instance.values()] if enough else [value for _, value in differences]
    )
    if len(sample) < 2:
        return None, None, ""
    mean, margin = (
        fmean(sample),
        float(stats.t.ppf(0.975, len(sample) - 1)) * stdev(sample) / math.sqrt(len(sample)),
    )
    return mean, (mean - margin, mean + margin), f"{len(sample)} {'instances' if enough else 'pairs of runs'}"

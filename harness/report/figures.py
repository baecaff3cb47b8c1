"""The figures of a sweep. Solvers differ in dashes and markers as well as in colour."""

from functools import partial
from typing import Any

import numpy as np

from routerace.harness.plots.style import colour
from routerace.harness.report.anytime import MOMENTS, TARGET_GAP, Anytime
from routerace.harness.report.document import Picture
from routerace.harness.report.results import Results

_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "os^Dv"
_MOST_POINTS = 400


def pictures(results: Results, traced: Anytime | None) -> list[Picture]:
    found = []
    if traced:
        over_time = (
            "Mean gap over time, from the moment (marked) at which all of a solver's feasible runs have a solution. "
            "Bands hold the middle half of the instances."
        )
        to_target = f"The share of runs that have come within {TARGET_GAP:g}% of the reference."
        found.append(Picture("gap-over-time", over_time, partial(_gap_over_time, results, traced)))
        found.append(Picture("time-to-target", to_target, partial(_time_to_target, results, traced)))
    if results.common:
        profile = "Performance profile: the share of instances on which a solver is within a margin of the best solver."
        found.append(Picture("performance-profile", profile, partial(_profile, results)))
        found.append(
            Picture(
                "gap-against-size", "Mean gap on each instance against its size.", partial(_by_size, results)
            )
        )
    return found


def line_style(index: int) -> dict[str, Any]:
    return {"color": colour(index), "linestyle": _DASHES[index % len(_DASHES)], "linewidth": 1.8}


def marker(index: int) -> str:
    return _MARKERS[index % len(_MARKERS)]


def _tag(index: int, part: str) -> str:
    """The id in the SVG by which the page hides what belongs to a solver."""
    return f"solver-{index}-{part}"


def finish(axes: Any, handles: list[Any], labels: list[str], across: str, up: str) -> None:
    """Name the axes, and put the legend below them."""
    axes.set_xlabel(across, parse_math=False)
    axes.set_ylabel(up, parse_math=False)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    legend = axes.legend(
        handles,
        [" "] * len(labels),
        frameon=False,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.17),
        ncols=min(4, max(1, 64 // (8 + max(map(len, labels), default=0)))),
    )
    for text, label in zip(
        legend.get_texts(), labels, strict=True
    ):  # set late: matplotlib reads _ and $ in labels
        text.set(text=label[:70], parse_math=False)


def _steps(axes: Any, values: np.ndarray, end: float, index: int) -> Any:
    """The share of the values that are at most x, drawn up to `end`."""
    ordered = np.sort(values[np.isfinite(values)])
    shown = np.unique(np.linspace(0, len(ordered) - 1, min(len(ordered), _MOST_POINTS)).round().astype(int))
    x, y = ordered[shown], (shown + 1) / max(1, len(values))
    return axes.step(
        [*x[:1], *x, end],
        [*np.zeros_like(x[:1]), *y, len(ordered) / max(1, len(values))],
        where="post",
        gid=_tag(index, "steps"),
        **line_style(index),
    )[0]


def _gap_over_time(results: Results, traced: Anytime, axes: Any) -> None:
    one_limit = np.ptp(traced.limit) == 0
    x, handles, labels = MOMENTS * (traced.limit[0] if one_limit else 1), [], []
    starts = []
    for index in np.unique(traced.solver).tolist():
        curves = traced.by_case(traced.gaps, index, solved=True)
        if not len(curves):
            continue
        known = np.isfinite(curves).all(axis=0)
        times, curves, style = x[known], curves[:, known], line_style(index)
        band = np.percentile(curves, [25, 75], axis=0)
        axes.fill_between(times, *band, color=colour(index), alpha=0.15, linewidth=0, gid=_tag(index, "band"))
        handles += axes.plot(
            times, curves.mean(axis=0), marker=marker(index), markevery=[0], gid=_tag(index, "mean"), **style
        )
        labels.append(results.contenders[index])
        starts.append(times[0])
    axes.set_xlim(min([x[-1] / 10, *starts]) / 1.1, 1.1 * x[-1])
    _time_scale(axes)
    _gap_scale(axes)
    finish(axes, handles, labels, "Seconds" if one_limit else "Share of the time limit", "Gap (%)")


def _time_scale(axes: Any) -> None:
    from matplotlib.ticker import LogLocator

    start, end = axes.get_xlim()
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if end < 1000 * start else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(which="minor", labelbottom=False)


def _gap_scale(axes: Any) -> None:
    """Logarithmic where the gaps span magnitudes, so that 0.3% and 30% can both be read."""
    low, high = axes.dataLim.intervaly
    if low < -1 or high < 10 * max(low, 0.2):
        return
    axes.set_yscale("symlog", linthresh=0.1, linscale=0.4)
    steps = (1, 2, 5) if high < 1000 * max(low, 0.1) else (1,)
    axes.set_yticks([-1, -0.1, 0, *(step * 10.0**power for power in range(-1, 12) for step in steps)])
    axes.set_ylim(low / 1.3 if low > 0.1 else min(0.0, 1.3 * low) - 0.01, 1.3 * high)
    axes.yaxis.set_major_formatter("{x:g}")


def _time_to_target(results: Results, traced: Anytime, axes: Any) -> None:
    solvers, end = np.unique(traced.solver).tolist(), traced.limit.max()
    handles = [
        _steps(axes, traced.to_target[traced.solver == index].clip(1e-3), end, index) for index in solvers
    ]
    start = min(end / 10, max(1e-3, traced.to_target.min()) / 1.5)
    axes.set(ylim=(-0.02, 1.02), xlim=(start, 1.1 * end))
    _time_scale(axes)
    finish(
        axes,
        handles,
        [results.contenders[index] for index in solvers],
        "Seconds",
        "Share of runs at the target",
    )


def _gaps(results: Results) -> np.ndarray:
    return np.array([[case.gap(solver) for solver in results.contenders] for case in results.common])


def _profile(results: Results, axes: Any) -> None:
    gaps = _gaps(results)
    behind = gaps - gaps.min(axis=1, keepdims=True)
    handles = [
        _steps(axes, column, max(0.1, 1.05 * behind.max()), index) for index, column in enumerate(behind.T)
    ]
    axes.set_ylim(-0.02, 1.02)
    finish(axes, handles, results.contenders, "Margin (points of gap)", "Share of instances")


def _by_size(results: Results, axes: Any) -> None:
    sizes = np.array([case.sample.size for case in results.common])
    handles = [
        axes.plot(
            sizes,
            column,
            linestyle="none",
            markersize=5,
            color=colour(index),
            marker=marker(index),
            gid=_tag(index, "points"),
            alpha=0.85,
            rasterized=len(sizes) > _MOST_POINTS,
        )[0]
        for index, column in enumerate(_gaps(results).T)
    ]
    _gap_scale(axes)
    finish(axes, handles, results.contenders, "Size of the instance", "Gap (%)")

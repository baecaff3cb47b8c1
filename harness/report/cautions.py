"""What a reader must know before trusting a report's figures."""

from collections import Counter

from routerace.harness.report.document import counted, listed
from routerace.harness.report.results import Results, Row
from routerace.harness.runs.status import in_words

_MOST_REASONS = 8


def failures_in_words(failures: Counter[str]) -> list[str]:
    return [f"{count} {in_words(status)}" for status, count in sorted(failures.items())]


def starvation(results: Results) -> str | None:
    counts = {solver: count for solver in results.solvers if (count := results.starved(solver))}
    if not counts:
        return None
    each = listed((f"{solver}: {count}" for solver, count in counts.items()), between=", ")
    return (
        f"Warning: {counted(sum(counts.values()), 'starved run')} of {len(results.runs)} ({each}) had too little "
        "processor time within the time limit. They are counted in the figures, which may understate those solvers."
    )


def _overran(run: Row) -> bool:
    return (
        run.objective is not None
        and run.budget_seconds is not None
        and run.seconds > 1.25 * run.budget_seconds + 0.25
    )


def about_the_runs(results: Results) -> list[str]:
    """What bears on any figure, however the solvers are compared."""
    runs, notes = results.runs, []
    processors = sorted({run.cpu for run in runs if run.budget_seconds is not None and run.seconds})
    if len(processors) > 1:
        notes.append(
            f"Warning: timed runs came from unlike CPUs ({'; '.join(processors)}), so they do not compare fairly."
        )
    if starved := starvation(results):
        notes.append(starved)
    if late := Counter(run.solver for run in runs if _overran(run)):
        each = listed((f"{solver}: {count}" for solver, count in sorted(late.items())), between=", ")
        notes.append(
            f"Warning: some runs ({each}) went well past their time limit, which favours their solvers."
        )
    if started := sorted({run.solver for run in runs if run.start}):
        notes.append(
            f"Runs of {', '.join(started)} were given a start, and are never worse than a feasible one."
        )
    distinct = len({case.sample.instance for case in results.cases})
    if distinct < len(results.cases) and len(results.solvers) > 1:
        notes.append(
            f"The {len(results.cases)} instances are versions of {distinct}, such as under swept options. "
            "Tests take them as independent, and so overstate the evidence."
        )
    if results.missing:
        notes.append(f"The sweep is not finished: it lacks {counted(results.missing, 'run')}.")
    if results.stale:
        notes.append(
            f"{results.stale} stored runs belong to an earlier version of the experiment and are left out."
        )
    if liars := sorted({run.solver for run in runs if (run.error or "").startswith("false cost")}):
        notes.append(f"Warning: {', '.join(liars)} stated false costs. The true ones are used.")
    scalings = sorted({(run.time_factor, run.cpu_mark) for run in runs if run.time_factor and run.cpu_mark})
    for factor, mark in scalings:
        notes.append(
            f"Time limits were scaled by a factor of {factor:.4g}, from a single-thread CPU mark of "
            f"{factor * mark:g} to this machine's {mark:g}. Times are as measured here."
        )
    return notes


def cautions(results: Results) -> list[str]:
    notes = about_the_runs(results)
    if len(results.common) < len(results.cases):
        notes.append(
            f"Gaps are compared on the {len(results.common)} of {len(results.cases)} instances on which every solver has one."
        )
    if stand_ins := sum(not case.has_best_known for case in results.common):
        notes.append(
            f"{stand_ins} of the compared instances have no best-known value; their gaps are to the best run."
        )
    reasons = {(r.solver, r.status): r.error for r in results.runs if r.objective is None and r.error}
    return notes + [
        f"{solver}, {in_words(status)}: {str(error)[:300]}"
        for (solver, status), error in sorted(reasons.items())[:_MOST_REASONS]
    ]

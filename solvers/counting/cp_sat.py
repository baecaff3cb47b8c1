"""Running CP-SAT on one thread, within the run's time, and stopping it on Ctrl-C."""

import math
import threading
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from routerace.solvers.context import Context
from routerace.solvers.counting.graph import Array

EFFORT_AN_ITERATION = 0.01
"""In CP-SAT's deterministic seconds, which count work and so repeat exactly."""
_GRACE = 0.04
"""Seconds. On a large model CP-SAT can take longer to stop, and then does so unwatched."""


class Result(NamedTuple):
    values: Array | None
    """Of all variables, by index."""
    bound: int
    effort: float


def minimise(model: Any, context: Context, seconds: float, effort: float) -> Result:
    """Solve a feasible model whose objective is a whole number, at least 0."""
    if seconds <= 0 or effort <= 0:
        return Result(None, 0, 0.0)
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.max_time_in_seconds, settings.max_deterministic_time = seconds, effort
    settings.num_workers, settings.random_seed, settings.catch_sigint_signal = 1, context.derive_seed(), False
    # By default CP-SAT leaves clauses out of its linear relaxation, and our models are little else.
    settings.linearization_level, settings.add_lp_constraints_lazily = 2, False
    # Python handles signals on the main thread only, which must therefore stay out of native code.
    pool = ThreadPoolExecutor(1)
    running = pool.submit(solver.solve, model)
    try:
        while not wait([running], timeout=0.02).done and context.remaining() > 0:
            context.finished(0)  # keeps the display of progress alive
    finally:
        if not running.done():
            threading.Thread(target=_stop, args=(solver, running)).start()
        pool.shutdown(wait=False)
    if not wait([running], timeout=_GRACE).done:
        return Result(None, 0, 0.0)
    status, response = running.result(), solver.response_proto
    if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
        raise RuntimeError(f"CP-SAT refused a feasible model: {response.solution_info or status}")
    values = np.array(list(response.solution)) if status != cp_model.UNKNOWN else None
    bound = response.best_objective_bound
    return Result(
        values, max(0, math.ceil(bound - 1e-6)) if math.isfinite(bound) else 0, response.deterministic_time
    )


def _stop(solver: Any, running: Future[Any]) -> None:
    """A search that has yet to start misses the request, so it is repeated."""
    while not running.done():
        solver.stop_search()
        wait([running], timeout=0.01)

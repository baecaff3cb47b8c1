"""The course that each solver takes from one seed, so that a refactoring shows whether it changed a search.

A change that is meant to alter a search raises the solver's `version`, which keeps its new runs apart from
stored ones. Then `python -m tests.solvers.trajectories` renews that solver's pins in `pinned.json`, and adds
those of new solvers and cases. It refuses to renew a pin whose version is the same.
"""

import functools
import json
from pathlib import Path
from unittest import mock

from routerace.harness.runs.methods import Method
from routerace.instances.loader import read_instance
from routerace.instances.model import digest
from routerace.instances.solutions import check, well_formed
from routerace.solvers import context, registry

FOLDER = Path(__file__).parent
PINNED = FOLDER / "pinned.json"
SEED = 7

_SMALL_POPULATION = {"population": 5, "generation": 5, "segment": 10}
# Family, solver, instance, iterations and parameters. Short phases let a small budget pass through them all.
_CASES = [
    *(("routing", "sisr", name, 6000, {"run_length": 400}) for name in ("capacity", "windows", "periods")),
    ("routing", "sisr", "capacity", 3000, {}),
    *(("routing", "avnr", name, 600, {"segment": 10}) for name in ("capacity", "windows", "periods")),
    *(("routing", "uhgs", name, 50, _SMALL_POPULATION) for name in ("capacity", "windows", "periods")),
    *(
        ("routing", "alns", name, 2000, {"local_search_interval": 50})
        for name in ("capacity", "windows", "periods")
    ),
    *(("routing", "vndts", name, 600, {"starts": 3, "patience": 8}) for name in ("capacity", "windows")),
    *(("routing", "pyvrp", name, 50, {}) for name in ("capacity", "windows")),
    *(("routing", "ortools", name, 25, {}) for name in ("capacity", "windows")),
    ("routing", "vroom", "capacity", 1, {"exploration": 1}),
    ("routing", "hgs", "large", 1, {}),
    *(("sync", "sisr", name, 1500, {}) for name in ("tugs", "pairs")),
    *(("sync", "sa-ils", name, 60, {}) for name in ("tugs", "pairs")),
    *(("sync", "greedy", name, 20, {}) for name in ("tugs", "pairs")),
    ("sync", "cp-alns", "pairs", 4, {}),
    ("sync", "mip", "few-tugs", 100_000, {}),
    ("supply", "fleet", "units", 1500, {}),
    ("supply", "alns", "units", 1500, {}),
    ("supply", "branch-and-cut", "few-units", 100_000, {}),
    ("supply", "mip", "few-units", 100_000, {}),
    *(("counting", "mip", name, 2000, {}) for name in ("roads", "few-counters")),
    *(("counting", "local-search", name, 2000, {}) for name in ("roads", "few-counters")),
    ("counting", "pca", "roads", 20, {}),
]
CASES = {" ".join(map(str, case[:4])): case for case in _CASES}


class _Improvements:
    """Checks every report, where the harness passes over those that follow each other closely."""

    def __init__(self, instance):
        self.instance, self.ranks = instance, []

    def report(self, seconds, solution):
        solution = solution() if callable(solution) else solution
        rank = _rank(self.instance, solution)
        if not self.ranks or rank < self.ranks[-1]:
            self.ranks.append(rank)

    def tick(self, seconds):
        pass


def _rank(instance, solution):
    verdict = check(instance, well_formed(instance, solution))
    assert verdict.violations == ()
    return _rounded(list(verdict.rank))


def _rounded(data):
    """Mathematical libraries differ in the last digits, which are no part of a search's course."""
    if isinstance(data, dict):
        return {key: _rounded(value) for key, value in data.items()}
    if isinstance(data, list):
        return [_rounded(value) for value in data]
    return float(f"{data:.9g}") if isinstance(data, float) else data


def version(case):
    """The solver's own version and, after a plus sign, that of the library that it runs on."""
    return Method(*CASES[case][:2]).version


@functools.cache
def follow(case):
    """The case's outcome, and its trajectory. Of a solver that watches the clock only the optimum is fixed."""
    problem, name, file, iterations, params = CASES[case]
    solver, instance = registry.find(problem, name), read_instance(FOLDER / f"{file}.json")
    improvements = _Improvements(instance)
    run = context.Context(instance, context.Budget(iterations=iterations), SEED, listener=improvements)
    # Kernels report once a slice. Slices of one iteration make the reports independent of the clock.
    with mock.patch.object(context, "SLICE_SECONDS", 0.0):
        outcome = solver.solve(instance, solver.parameters(**params), run)
    trajectory = {"objective": _rank(instance, outcome.solution), "proven": outcome.proven}
    if solver.repeatable:
        trajectory |= {
            "iterations": outcome.iterations,
            "solution": digest(_rounded(well_formed(instance, outcome.solution)))[:16],
            "improvements": len(improvements.ranks),
            "course": digest(improvements.ranks)[:16],
        }
    return outcome, trajectory


def pins():
    return json.loads(PINNED.read_text())

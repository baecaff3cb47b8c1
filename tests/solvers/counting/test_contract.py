"""What the harness relies on: budgets, stopping, repeatability, reports and warm-up."""

import importlib
import math
import pkgutil
import threading

import pytest

from routerace.instances.counting.checker import check
from routerace.instances.counting.generator import Recipe, generate
from routerace.solvers import counting, registry
from routerace.solvers.context import Budget, Context
from routerace.solvers.counting import choose, cp_sat, models
from routerace.solvers.counting.pieces import Separation
from routerace.solvers.counting.reduction import reduce
from tests.solvers.counting.networks import solved

NETWORK = generate(Recipe(nodes=600, towns=70, degree=3.2), 0)
RUNS = [("mip", None), ("pca", None), ("local-search", None), ("mip", 90), ("local-search", 40)]


class Recorder:
    def __init__(self):
        self.solutions = []

    def report(self, seconds, solution):
        self.solutions.append(solution)

    def tick(self, seconds):
        pass


def run(name, network, context):
    solver = registry.find("counting", name)
    return solver.solve(network, solver.parameters(), context)


@pytest.mark.parametrize(("name", "budget"), RUNS)
def test_seed_and_iterations_fix_the_answer(name, budget):
    first, again, other = (solved(name, NETWORK.replace(budget=budget), 5, seed)[0] for seed in (1, 1, 2))
    assert first == again != other
    assert (first.iterations, first.proven) == (5, False)


@pytest.mark.parametrize(("name", "budget"), RUNS)
def test_no_time_at_all_still_gives_a_valid_answer(name, budget):
    network = NETWORK.replace(budget=budget)
    interrupted = Context(network, Budget(seconds=1e6))
    interrupted.stopping.set()
    for context in (interrupted, Context(network, Budget(seconds=1e-9))):
        outcome = run(name, network, context)
        verdict = check(network, outcome.solution)
        assert verdict.feasible and outcome.bound < verdict.objective and not outcome.proven


@pytest.mark.parametrize(("name", "budget"), [("pca", None), ("local-search", None), ("local-search", 40)])
def test_reports_are_valid_and_end_with_the_answer(name, budget):
    network, recorder = NETWORK.replace(budget=budget), Recorder()
    outcome = run(name, network, Context(network, Budget(iterations=8), listener=recorder))
    verdicts = [check(network, build()) for build in recorder.solutions]
    assert all(verdict.feasible for verdict in verdicts)
    assert verdicts[0].objective > verdicts[-1].objective == check(network, outcome.solution).objective


def test_an_interrupt_reaches_cp_sat():
    context = Context(NETWORK, Budget(iterations=1))
    piece = Separation(reduce(NETWORK, context), context).pieces[-1]
    model = models.labelling_model(piece.graph, piece.labels, lambda: True)
    threading.Timer(0.01, context.stopping.set).start()
    assert cp_sat.minimise(model, context, math.inf, math.inf).bound <= piece.bound


def test_warming_up_compiles_every_kernel_once():
    def compiled():
        names = [
            module.name for module in pkgutil.iter_modules(counting.__path__, "routerace.solvers.counting.")
        ]
        found = (vars(importlib.import_module(name)).values() for name in names)
        return {
            kernel: len(kernel.signatures)
            for kernels in found
            for kernel in kernels
            if hasattr(kernel, "py_func")
        }

    for name in counting.SOLVERS:
        registry.find("counting", name).warm_up()
    before = compiled()
    for name, budget in RUNS:
        solved(name, NETWORK.replace(budget=budget), 3)
    assert compiled() == before


def test_auto_takes_the_local_search_for_what_is_too_large():
    assert choose(NETWORK) == "mip"
    assert choose(NETWORK.replace(budget=5)) == "local-search"
    assert choose(generate(Recipe(nodes=50), 0).replace(budget=5)) == "mip"
    large = generate(Recipe(nodes=6000, degree=3), 0)
    assert choose(large) == "local-search"
    assert choose(large.replace(towns=list(range(1, 4000)))) == "mip"  # so many towns leave small pieces


def test_pca_says_why_it_takes_no_budget():
    refuses = registry.find("counting", "pca").refuses
    assert refuses(NETWORK) is None
    assert "counter budget" in refuses(NETWORK.replace(budget=5))

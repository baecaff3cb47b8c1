import pickle

import pytest

from routerace.instances.errors import InputError
from routerace.solvers.context import Budget, Context
from routerace.solvers.search.multistart import Found, MultiStartParameters, multi_start, report_best


def lineage(context, task):
    """A search whose plan lists the seeds that it came through, and whose rank is their sum, negated."""
    plan = (*(task.origin or ()), task.seed)
    iterations = sum(part.stop - part.first for part in context.slices(task.budget))
    context.memo.setdefault("tasks", []).append(task)
    return Found(plan, plan[0] % 2 == 0, (-sum(plan),), iterations)


def run(context, **parameters):
    return multi_start(context, MultiStartParameters(**parameters), lineage, lambda plan: {"seeds": plan})


class Backwards:
    """An executor that runs tasks last to first, each from a pickle and in a context of its own."""

    def map(self, context, function, tasks):
        copies = pickle.loads(pickle.dumps(tasks))
        return [function(Context(None, context.budget, context.seed), task) for task in copies[::-1]][::-1]


@pytest.mark.parametrize("iterations", [0, 1, 2, 10, 299, 1000, 20_001])
@pytest.mark.parametrize("chains", [1, 3])
def test_an_iteration_budget_is_used_exactly(iterations, chains):
    assert run(Context(None, Budget(iterations=iterations)), chains=chains).iterations == iterations


def test_the_best_feasible_starts_go_on():
    context = Context(None, Budget(iterations=20_000))
    outcome = run(context, chains=2)
    starts, chains = context.memo["tasks"][:50], context.memo["tasks"][50:]
    best = sorted((task.seed for task in starts if task.seed % 2 == 0), reverse=True)
    assert {task.budget.iterations for task in starts} == {100}
    assert [(task.origin, task.budget.iterations) for task in chains] == [((s,), 7500) for s in best[:2]]
    assert outcome.solution == {"seeds": max(((*task.origin, task.seed) for task in chains), key=sum)}


def test_workers_do_not_change_the_answer():
    budget = Budget(iterations=5000)
    spread = Context(None, budget, 7, workers=3, executor=Backwards())
    assert run(spread, chains=2) == run(Context(None, budget, 7), chains=2)


def test_a_stopped_run_makes_one_start():
    context = Context(None, Budget(seconds=1000))
    context.stopping.set()
    assert run(context).iterations == 0
    assert len(context.memo["tasks"]) == 1


def test_only_improvements_are_reported():
    context, heard = Context(None, Budget(iterations=1)), []
    context.report = heard.append
    for cost in (5, 7, 5, 3):
        report_best(context, (cost,), {"cost": cost})
    assert heard == [{"cost": 5}, {"cost": 3}]


def test_a_range_in_the_wrong_order_is_refused():
    with pytest.raises(InputError, match="least_removed must not be above"):
        MultiStartParameters.parse({"least_removed": 0.5})

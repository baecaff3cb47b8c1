"""Which of several equally good solutions is a run's result must not depend on when they were reported."""

import pytest

import routerace
from routerace.harness.runs.job import Point
from routerace.harness.runs.recorder import Recorder
from routerace.instances.model import Verdict
from tests.harness.test_start import BEST, LINE, MIDDLING, stops

MIRRORED = [route[::-1] for route in BEST[::-1]]


@pytest.mark.parametrize(
    ("reported", "returned", "start", "result"),
    [
        (BEST, MIRRORED, None, MIRRORED),
        (MIRRORED, BEST, MIDDLING, BEST),
        (BEST, MIDDLING, None, BEST),
        (MIRRORED, MIRRORED, BEST, BEST),
    ],
)
def test_a_tie_goes_to_the_start_and_then_to_what_was_returned(reported, returned, start, result):
    def solver(instance, report):
        report(reported)
        return returned

    found = routerace.solve(LINE, solver, start=start)
    assert (stops(found.solution), found.objective) == (result, 12)
    assert [objective for *_, objective in found.trace].count(12) == 1


def test_costs_that_differ_by_the_order_of_a_sum_are_a_tie():
    recorder = Recorder(LINE, lambda point, solution: None)
    for seconds, cost in enumerate([0.7, 0.1 + 0.2 + 0.3, 0.3 + 0.2 + 0.1]):
        recorder.adopt(Point(seconds, None, cost), {"reported": seconds})
    assert len(recorder.trace) == 3
    recorder.prefer(Verdict(objective=0.1 + 0.2 + 0.3), {"returned": True})
    assert (recorder.best, recorder.trace) == (
        {"returned": True},
        [(0, None, 0.7), (1, None, 0.1 + 0.2 + 0.3)],
    )

"""The order of runs, their split into shards, and the time that they take."""

from collections import Counter
from itertools import groupby

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from routerace.harness.estimate import Demand, Estimate
from routerace.harness.schedule import Schedule, Shard
from routerace.instances.errors import InputError


def manifest(seconds, cores, seeds, shard=None):
    """The variant `solver:instance`."""
    return {
        "seeds": list(range(seeds)),
        "shard": shard,
        "cases": [{"seconds": each, "size": 10} for each in seconds],
        "variants": {
            f"{solver}:{case}": {"case": case, "cores": width}
            for solver, width in enumerate(cores)
            for case in range(len(seconds))
        },
    }


def runs_of(*arguments):
    schedule = Schedule(manifest(*arguments))
    return [(*map(int, variant.split(":")), seed) for variant, seed in map(schedule.run, schedule.own())]


SECONDS = st.lists(st.sampled_from([1, 2, 7, 60]), min_size=1, max_size=8)
CORES = st.lists(st.integers(1, 4), min_size=1, max_size=3)


@settings(max_examples=60)
@given(SECONDS, CORES, st.integers(1, 4), st.integers(1, 7))
def test_shards_hold_every_run_once_and_differ_by_one_run_at_most(seconds, cores, seeds, total):
    shards = [runs_of(seconds, cores, seeds, (number, total)) for number in range(1, total + 1)]
    every = [(s, i, seed) for s in range(len(cores)) for i in range(len(seconds)) for seed in range(seeds)]
    assert sorted(run for shard in shards for run in shard) == every
    budgets = [[seconds[case] * cores[solver] for solver, case, _ in shard] for shard in shards]
    assert all(sum(each) - min(each) <= min(map(sum, budgets)) for each in budgets if each)


@settings(max_examples=60)
@given(SECONDS, CORES, st.integers(1, 4))
def test_the_longest_runs_start_first_and_those_of_an_instance_together(seconds, cores, seeds):
    cases = [case for _, case, _ in runs_of(seconds, cores, seeds)]
    assert [seconds[case] for case in cases] == sorted((seconds[case] for case in cases), reverse=True)
    assert len(list(groupby(cases))) == len(seconds)


def test_no_solver_comes_first_or_gets_a_shard_to_itself():
    firsts = Counter(solver for solver, _, _ in runs_of([5] * 400, [1, 1], 1)[::2])
    in_shard = Counter(solver for solver, _, _ in runs_of([5] * 400, [1, 1], 1, (1, 2)))
    assert 160 < firsts[0] < 240 and 160 < in_shard[0] < 240


def test_the_split_is_pinned_since_shards_may_be_run_by_different_installations():
    assert Schedule(manifest([3, 3, 1], [1, 1], 2)).split(3).tolist() == [3, 2, 2, 1, 3, 1, 2, 1, 3, 1, 3, 3]


@pytest.mark.parametrize("text", ["0/4", "5/4", "2", "a/b", "1/0", "-1/4", "1/2/3", "1/1000000", (0, 2)])
def test_a_shard_counts_from_one(text):
    with pytest.raises(InputError, match="--shard: give I/N"):
        Shard.parse(text)


@pytest.mark.parametrize(
    ("demands", "workers", "seconds"),
    [
        ([Demand(10)] * 3, 2, 20),  # two rounds, not 30 / 2
        ([Demand(60), Demand(1)], 50, 60),
        ([Demand(10), Demand(4, 2), Demand(3)], 2, 17),  # the run of two cores waits for both
    ],
)
def test_the_time_left_is_that_of_the_last_run_to_end(demands, workers, seconds):
    estimate = Estimate.of(5, demands, workers)
    assert (estimate.runs, estimate.seconds_left) == (5 + len(demands), seconds)
    assert estimate.core_hours == sum(each.seconds * each.cores for each in demands) / 3600

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import TypingError
from scipy import stats

from routerace.solvers.jit import kernel
from routerace.solvers.search.random import Random, below, seeded, uniform
from routerace.solvers.search.sorting import sort_by
from routerace.solvers.structs import Flags, Floats2, Struct, Switches

pytestmark = pytest.mark.kernel


class Ledger(Struct):
    table: Floats2
    chosen: Flags
    random: Random
    total: float
    calls: int = 5
    odd: bool


@kernel
def add_chosen_rows(ledger):
    for row in range(len(ledger.chosen)):
        if ledger.chosen[row]:
            for value in ledger.table[row]:
                ledger.total += value
    ledger.table[0, 1] = below(ledger.random, 1)
    ledger.calls += 1
    ledger.odd = not ledger.odd


def ledger():
    return Ledger(table=[[1, 2, 3], [4, 5, 6]], chosen=[False, True], random=seeded(1))


def test_kernels_and_python_see_the_same_fields():
    one = ledger()
    one.total = 0.5
    add_chosen_rows(one)
    assert (one.total, one.calls, one.odd, one.table[0, 1]) == (15.5, 6, True, 0)
    assert one.random.state != seeded(1).state


@pytest.mark.parametrize("duplicate", [Ledger.copy, lambda struct: pickle.loads(pickle.dumps(struct))])
def test_a_copy_shares_nothing(duplicate):
    one = ledger()
    other = duplicate(one)
    add_chosen_rows(other)
    assert (one.total, one.table[0, 1], one.random.state) == (0, 2, seeded(1).state)
    assert (other.total, other.table[0, 1]) == (15, 0)


def test_a_missing_array_is_refused():
    with pytest.raises(TypeError, match="chosen"):
        Ledger(table=[[1]], random=seeded(1))


class Has(Switches, frozen=True):
    tax: bool


class Bill(Struct, frozen=True):
    has: Has
    amounts: Floats2
    rate: float


@kernel
def total_of(bill):
    if bill.has.tax:
        return bill.amounts[0, 0] * (1 + bill.rate)
    return bill.amounts[0, 0]


def bill(off=(), tax=False):
    return Bill(has=Has.without(frozenset(off), tax=tax), amounts=[[10]], rate=0.5)


def test_a_switch_is_tested_as_the_kernel_runs_unless_it_is_compiled_out():
    assert [total_of(each) for each in (bill(tax=True), bill(), bill(["tax"]))] == [15, 10, 10]
    assert len(total_of.signatures) == 2
    with pytest.raises(ValueError, match="tax"):
        bill(["tax"], tax=True)


def test_code_behind_a_switch_that_is_off_is_not_compiled():
    @kernel
    def faulty(bill):
        return bill.no_such_field if bill.has.tax else 1.0

    assert faulty(pickle.loads(pickle.dumps(bill(["tax"]))).replace(rate=0.2)) == 1
    with pytest.raises(TypingError, match="no_such_field"):
        faulty(bill())


def test_nothing_changes_a_frozen_struct():
    @kernel
    def raise_rate(bill):
        bill.rate = 1.0

    with pytest.raises(AttributeError, match="frozen"):
        bill().rate = 1.0
    with pytest.raises(ValueError, match="read-only"):
        bill().amounts[0, 0] = 1.0
    with pytest.raises(TypeError, match="frozen"):
        raise_rate(bill())


def test_kernels_run_without_reference_counting():
    # The option is private to Numba; if it stopped working, this would compile and kernels would slow.
    @kernel
    def allocate():
        return np.zeros(3).sum()

    with pytest.raises(TypingError, match="np_empty"):
        allocate()


def test_the_generator_is_splitmix64():
    # The first output of the reference implementation for the state 0.
    assert uniform(Random(state=0)) == (0xE220A8397B1DCDAF >> 11) / 2**53
    random = seeded(3)
    assert stats.kstest([uniform(random) for _ in range(5000)], "uniform").pvalue > 0.01


@given(st.lists(st.floats(-1e6, 1e6), max_size=200))
def test_sorting_agrees_with_python(values):
    items, keys = np.arange(len(values), dtype=np.int32), np.array(values, float)
    sort_by(items, keys, len(values))
    assert [values[item] for item in items] == list(keys) == sorted(values)

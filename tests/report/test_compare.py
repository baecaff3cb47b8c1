import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from routerace import InputError, compare
from routerace.harness.report.comparison import instances_needed, wilcoxon
from tests.report.folders import by_solver, stored, table_rows


def test_the_figures_are_scipys_and_holm_covers_only_the_comparisons_with_the_baseline(tmp_path):
    random = np.random.default_rng(1)
    base = 105 + random.random(15)
    others = {
        name: base + shift + random.normal(0, 0.3, 15) for name, shift in (("a", -1), ("b", 0.3), ("c", 0))
    }
    found = compare(by_solver(tmp_path, base=base, **others), "base").comparisons
    raw = [stats.wilcoxon(values, base).pvalue for values in others.values()]
    assert raw == sorted(raw)
    assert [each.p for each in found] == pytest.approx([3 * raw[0], 2 * raw[1], raw[2]])
    assert [each.verdict for each in found] == ["better", "worse", "undecided"]
    for each, values in zip(found, others.values(), strict=True):
        assert each.difference == pytest.approx((values - base).mean())
        assert each.interval == pytest.approx(tuple(stats.ttest_rel(values, base).confidence_interval()))
        assert (each.wins, each.ties, each.losses) == ((values < base).sum(), 0, (values > base).sum())


@pytest.mark.parametrize("count", [2, 5, 8, 14, 60])
def test_equal_differences_and_zeros_are_treated_as_scipy_does(count):
    differences = np.random.default_rng(count).choice([-2.0, -1, 1, 2, 3, 4], count)
    assert wilcoxon(np.append(differences, 0)) == pytest.approx(stats.wilcoxon(differences).pvalue)


def test_students_sleep_data(tmp_path):
    # Cushny and Peebles' ten patients: R's t.test gives 0.7001 to 2.4599. One tie, and nine of one sign.
    first = np.array([0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0])
    second = np.array([1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4])
    (found,) = compare(by_solver(tmp_path, base=110 + first, new=110 + second), "base").comparisons
    assert (found.difference, *found.interval) == pytest.approx((1.58, 0.7001, 2.4599), abs=1e-4)
    assert (found.wins, found.ties, found.losses, found.p) == (0, 1, 9, pytest.approx(2 / 2**9))


@pytest.mark.parametrize(("rivals", "needed"), [(1, 6), (2, 7), (3, 7), (4, 8)])
def test_the_instances_that_it_takes_are_just_enough(tmp_path, rivals, needed):
    assert instances_needed(rivals) == needed
    for count, verdict in ((needed - 1, "undecided"), (needed, "worse")):
        others = {f"s{n}": 127.5 + np.arange(count) for n in range(rivals)}
        found = compare(by_solver(tmp_path / verdict, base=[101.3] * count, **others), "base")
        assert {each.verdict for each in found.comparisons} == {verdict}
        for form in ("markdown", "latex", "html", "csv"):
            assert (f"it takes at least {needed} instances" in found.table(form)) == (count < needed)


@pytest.mark.parametrize("new", [[None] * 3, [None] * 12, [101] * 10 + [None] * 2, [102] * 11 + [None]])
def test_a_solver_that_leaves_instances_unsolved_is_worse(tmp_path, command, new):
    by_solver(tmp_path, base=[102] * len(new), new=new)
    status, out = command("compare", tmp_path, "--baseline", "base", "--json", "--fail-if-worse")
    (found,) = json.loads(out)["comparisons"]
    assert (status, found["verdict"], found["instances"]) == (1, "worse", len(new))
    assert found["losses"] == found["failed"] == new.count(None)
    status, out = command("compare", tmp_path, "--baseline", "base")
    assert (status, "none found" in out, "infeasible" in out) == (0, True, False)


def test_a_failed_seed_outweighs_a_better_mean_of_the_others(tmp_path):
    runs = [("base", 105), ("base", 105), ("lucky", 101), ("lucky", None)]
    (found,) = compare(
        stored(tmp_path, [(f"i{n}", *run) for n in range(7) for run in runs]), "base"
    ).comparisons
    assert (found.difference, found.losses, found.verdict) == (pytest.approx(-4), 7, "worse")


def test_one_more_instance_solved_does_not_hide_worse_plans(tmp_path):
    by_solver(tmp_path, base=[101] * 19 + [None], new=110 + np.arange(20.0))
    assert compare(tmp_path, "base").worse == ["new"]


def test_the_primary_objective_ranks_first_and_the_objective_decides_off_the_best_known_count(tmp_path):
    ranked = {"primary_name": "vehicles", "best_known_primary": 2.0}
    runs = [("base", 110, 3), ("more", 90, 4), ("shorter", 105, 3)]
    stored(
        tmp_path,
        [(f"i{n}", s, v + n, ranked | {"primary_objective": p}) for n in range(8) for s, v, p in runs],
    )
    found = compare(tmp_path, "base")
    assert [(each.verdict, each.primary_difference, each.difference) for each in found.comparisons] == [
        ("worse", 1, None),
        ("better", 0, None),
    ]
    assert table_rows(found.table(), "Solver")["more"]["Difference in vehicles"] == "1.00"


def test_no_verdict_contradicts_the_mean(tmp_path):
    by_solver(tmp_path, base=[102] * 20, new=[*(101.9 - np.arange(19) / 100), 190])
    (found,) = compare(tmp_path, "base").comparisons
    assert (found.p < 0.05, found.difference > 0, found.verdict) == (True, True, "undecided")


@pytest.mark.parametrize(("version", "objective", "status"), [("1", 101, 0), ("2", 103, 1)])
def test_the_gate_between_two_folders_works_whether_or_not_the_solver_changed(
    tmp_path, command, version, objective, status
):
    old = stored(tmp_path / "old", [(f"i{n}", "mine", 101, {"solver_version": "1"}) for n in range(6)])
    new = stored(
        tmp_path / "new", [(f"i{n}", "mine", objective, {"solver_version": version}) for n in range(6)]
    )
    assert command("compare", old, new, "--baseline", "mine (old)", "--fail-if-worse")[0] == status


def test_bad_requests_are_refused(tmp_path, command):
    stored(tmp_path, [("i", "base", 101), ("j", "other", 101)])
    with pytest.raises(InputError, match="unknown solver 'bose'; did you mean 'base'"):
        compare(tmp_path, "bose")
    with pytest.raises(InputError, match="nothing to compare"):
        compare(tmp_path, "base")


@settings(max_examples=15)
@given(st.lists(st.tuples(*[st.none() | st.integers(-3, 3)] * 2), min_size=1, max_size=9))
def test_changing_sides_mirrors_the_figures_for_objectives_of_any_sign(tmp_path_factory, pairs):
    runs = [
        (f"i{n}", s, v, {"best_known": None})
        for n, pair in enumerate(pairs)
        for s, v in zip("ab", pair, strict=True)
    ]
    folder = stored(tmp_path_factory.mktemp("results"), runs)
    (b,), (a,) = compare(folder, "a").comparisons, compare(folder, "b").comparisons
    costs = np.nan_to_num(np.array(pairs, float), nan=99)
    assert (
        (a.wins, a.losses)
        == (b.losses, b.wins)
        == ((costs[:, 0] < costs[:, 1]).sum(), (costs[:, 0] > costs[:, 1]).sum())
    )
    assert (a.p, a.difference or 0) == pytest.approx((b.p, -(b.difference or 0)))
    json.dumps(compare(folder, "a").to_dict(), allow_nan=False)

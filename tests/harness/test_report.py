import csv
import shutil
import subprocess

import numpy as np
import pytest

from routerace.harness.report import anytime, comparison, tables
from routerace.harness.report.results import gather
from routerace.harness.report.writing import report
from routerace.harness.runs.job import Point
from routerace.harness.store.schema import as_row
from routerace.harness.store.writing import Store
from routerace.tuning.statistics import holm

NASTY = '=<script>x</script> & \\input{a} $1_% | 東 "q"'


def stored(path, *runs):
    """Each run is an instance, a solver, an objective, and whatever else differs."""
    with Store(path, print) as store:
        for number, (instance, solver, objective, *more) in enumerate(runs):
            fields = {
                "run_id": str(number),
                "instance": instance,
                "instance_hash": instance,
                "solver": solver,
                "size": 9,
            }
            fields |= {
                "algorithm": "a",
                "params": {},
                "options": {},
                "cores": 1,
                "seconds": 1.0,
                "cpu": "one",
                "host": "h",
            }
            fields |= {
                "objective": objective,
                "status": "error" if objective is None else "feasible",
                "rounding": "none",
            }
            fields |= {
                "best_known": 100.0,
                "budget_seconds": 100.0,
                "trace": [Point(1, None, objective)] * (objective is not None),
            }
            store.add(as_row(fields | (more[0] if more else {})))
    return gather([path])


def test_the_primal_integral_of_the_worked_example(tmp_path):
    results = stored(
        tmp_path,
        ("i", "s", 101, {"trace": [Point(2, None, 150), Point(10, None, 105), Point(50, None, 101)]}),
    )
    assert anytime.anytime(results).integral == pytest.approx([3.5])
    assert anytime.anytime(results).to_target == [50]


def test_the_statistics_of_a_worked_example():
    # Eight differences of one sign and no ties: p = 2 / 2**8. All rows ranked alike: chi-square = 2 * 8.
    table = np.arange(1, 9)[:, None] * [3.0, 1.0, 2.0]
    found = comparison.compare(table, ["c", "a", "b"], "gap")
    assert (found.solvers, found.mean_ranks) == (["a", "b", "c"], [1, 2, 3])
    assert found.pairs["a", "b"] == pytest.approx(3 * 2 / 2**8)
    assert found.friedman == pytest.approx(np.exp(-16 / 2))
    assert found.intervals[0] == pytest.approx((4.5 - 1.59, 4.5 + 1.59), abs=0.15)
    assert "beats b, c" in found.verdict()
    assert holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert "too little data" in comparison.compare(table[:5], ["c", "a", "b"], "gap").verdict()
    assert (
        "no lead of a is significant" in comparison.compare(np.ones((9, 3)), ["a", "b", "c"], "gap").verdict()
    )


def test_solvers_are_compared_on_common_instances_and_failures_are_counted(tmp_path):
    results = stored(
        tmp_path,
        ("easy", "a", 102),
        ("easy", "a", None),
        ("easy", "b", 103),
        ("hard", "a", None),
        ("hard", "b", 150, {"cpu": "two"}),
    )
    assert comparison.comparisons(results)[0].means == pytest.approx([2, 3])
    assert (results.failures("a"), results.cases[0].winners) == ({"error": 2}, {"b"})
    assert "unlike CPUs" in tables.cautions(results)[0]


def test_gaps_with_no_best_known_and_with_zero_or_negative_values(tmp_path):
    runs = [("minus", "a", -50), ("minus", "b", -40), ("zero", "a", 0), ("zero", "b", 3)]
    minus, zero = stored(tmp_path, *((*run, {"best_known": None}) for run in runs)).cases
    assert (minus.gap("a"), minus.gap("b"), zero.gap("a"), zero.gap("b")) == (0, 20, 0, None)
    assert "the best run stands in" in report([tmp_path], "markdown", None)


def test_serving_more_wins_and_is_never_blended_into_a_gap(tmp_path):
    ranked = {"primary_name": "unserved", "best_known_primary": 2.0}
    results = stored(
        tmp_path,
        ("i", "cheap", 80, ranked | {"primary_objective": 3}),
        ("i", "full", 110, ranked | {"primary_objective": 2}),
    )
    case = results.cases[0]
    assert (case.winners, case.gap("cheap"), case.gap("full")) == ({"full"}, None, pytest.approx(10))
    assert [case.is_new_best(value) for value in ((3, 80), (2, 99.95), (2, 99), (1, 200))] == [
        False,
        False,
        True,
        True,
    ]
    assert [(each.measure, each.solvers[0]) for each in comparison.comparisons(results)] == [
        ("count of unserved", "full")
    ]


def test_several_folders_keep_unlike_settings_apart(tmp_path):
    stored(tmp_path / "old", ("i", "s", 105))
    stored(tmp_path / "new", ("i", "s", 101, {"params": {"k": 2}}))
    assert gather([tmp_path / "old", tmp_path / "new"]).solvers == ["s (new)", "s (old)"]


def test_names_stay_text_in_every_format(tmp_path):
    stored(
        tmp_path,
        *((f"{NASTY}{n}", solver, 100 + n + len(solver)) for n in range(6) for solver in (NASTY, "_b", "c")),
    )
    page = report([tmp_path], "html", tmp_path / "r.html")
    assert (page.count("<script>"), page.count("<img"), "http" in page) == (1, 4, False)
    assert "<script>" not in report([tmp_path], "markdown", None)
    assert all(
        row[0].startswith("'=") for row in list(csv.reader(report([tmp_path], "csv", None).splitlines()))[1:]
    )
    assert r"\input" not in report([tmp_path], "latex", tmp_path / "r.tex")
    assert len(list((tmp_path / "r-figures").iterdir())) == 8
    if shutil.which("pdflatex"):
        subprocess.run(["pdflatex", "-halt-on-error", "r.tex"], cwd=tmp_path, check=True, capture_output=True)

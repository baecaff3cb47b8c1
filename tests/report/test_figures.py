import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

from routerace import report
from routerace.harness.report.anytime import MOMENTS, anytime
from routerace.harness.report.comparison import Comparison
from routerace.harness.report.document import Picture
from routerace.harness.report.ranks import cliques, critical_difference
from routerace.harness.report.results import gather
from routerace.harness.report.sweep import sweep_blocks
from routerace.harness.runs.job import Point
from tests.report.folders import by_solver, stored, table_rows


def drawn(folder, name):
    axes = Figure().add_subplot()
    (picture,) = (b for b in sweep_blocks(gather([folder])) if isinstance(b, Picture) and b.name == name)
    picture.draw(axes)
    return axes


def test_the_gap_over_time_is_the_true_gap_and_only_the_integral_is_capped(tmp_path):
    falling = {"trace": [Point(1, None, 160), Point(5, None, 131)]}
    stored(tmp_path, [("i", "a", 127), ("i", "a", None), ("i", "b", 131, falling)])
    axes = drawn(tmp_path, "gap-over-time")
    a, b = axes.lines
    assert (set(a.get_ydata()), set(b.get_ydata())) == ({27}, {60, 31})
    assert a.get_xdata()[0] >= 1 and axes.get_ylim()[1] >= 60
    assert anytime(gather([tmp_path])).integral.tolist() == [10, 10, 10]


@settings(max_examples=15)
@given(st.lists(st.tuples(st.floats(0, 10), st.integers(95, 140)), min_size=1, max_size=6))
def test_curve_and_integral_agree_with_reading_the_trace_off_a_fine_grid(tmp_path_factory, points):
    trace = list(zip(sorted(t for t, _ in points), sorted((v for _, v in points), reverse=True), strict=True))
    run = ("i", "a", trace[-1][1], {"trace": [Point(t, None, v) for t, v in trace]})
    found = anytime(gather([stored(tmp_path_factory.mktemp("results"), [run])]))

    def gap_at(time):
        return min((value - 100 for seconds, value in trace if seconds <= time + 1e-11), default=np.inf)

    assert found.gaps[0] == pytest.approx([gap_at(10 * moment) for moment in MOMENTS])
    assert found.integral[0] == pytest.approx(
        np.mean([min(10, gap_at(t)) for t in np.linspace(0, 10, 2001)]), abs=0.02
    )


def test_the_same_run_in_two_folders_keeps_its_own_trace(tmp_path):
    folders = [by_solver(tmp_path / "old", s=[105]), by_solver(tmp_path / "new", s=[101])]
    assert anytime(gather(folders, apart=["s (old)"])).gaps[:, -1] == pytest.approx([5, 1])


def test_the_critical_difference_of_demsars_example():
    assert critical_difference(4, 14) == pytest.approx(1.25, abs=0.005)


def test_a_bar_joins_only_solvers_of_which_no_two_differ():
    pairs = {
        ("a", "c"): 0.01,
        ("a", "d"): 0.01,
        ("a", "e"): 0.01,
        ("b", "e"): 0.01,
        ("c", "e"): 0.01,
        ("d", "e"): 0.01,
    }
    comparison = Comparison("gap", "%", list("badce"), [0] * 5, None, [2, 1, 4, 3, 5], None, pairs, 20)
    assert cliques(comparison) == [(0, 1), (1, 3)]


def test_the_diagram_shows_the_mean_ranks(tmp_path):
    by_solver(tmp_path, a=[101] * 6 + [103] * 2, b=[102] * 8, c=110 + np.arange(8.0))
    texts = [text.get_text().strip() for text in drawn(tmp_path, "critical-difference").texts]
    assert texts == ["a (1.25)", "b (1.75)", "c (3.00)", "CD = 1.17"]  # 2.343 * sqrt(3 * 4 / (6 * 8))


def test_a_swept_option_gives_a_trade_off_curve_for_each_instance_and_their_mean(tmp_path):
    costs = {("n/1", 5): 60, ("n/1", 10): 20, ("n/1", 0): 190, ("m", 5): 40, ("m", 10): 0, ("m", 0): 90}
    stored(
        tmp_path,
        [(n, "mip", v, {"options": {"budget": b}, "best_known": None}) for (n, b), v in costs.items()],
    )
    assert drawn(tmp_path, "objective-against-budget").lines[0].get_xydata().tolist() == [
        [0, 140],
        [5, 50],
        [10, 10],
    ]
    assert drawn(tmp_path, "objective-against-budget-m").lines[0].get_ydata().tolist() == [90, 40, 0]
    assert "r-figures/objective-against-budget-n-1.svg" in report(tmp_path, out=tmp_path / "r.md")
    assert (tmp_path / "r-figures/objective-against-budget-n-1.pdf").exists()


def test_a_grid_gives_a_line_for_each_value_of_the_other_parameter(tmp_path):
    runs = [
        (name, f"s[size={size}, rule={rule}]", cost + size + (rule == "b"))
        for name, cost in (("i", 100), ("j", 110))
        for size in (5, 20)
        for rule in "ab"
    ]
    stored(tmp_path, [*runs, ("hard", "s[size=5, rule=a]", 900), ("hard", "s[size=20, rule=a]", None)])
    axes = drawn(tmp_path, "objective-against-size")
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    assert dict(zip(labels, (line.get_xydata().tolist() for line in axes.lines), strict=True)) == {
        "s[rule=a]": [[5, 110], [20, 125]],
        "s[rule=b]": [[5, 111], [20, 126]],
    }
    row = table_rows(report(tmp_path, "markdown"), "size")["20"]
    assert (row["s[rule=a] Gap %"], row["s[rule=a] Feasible"]) == ("25.00", "2/3")

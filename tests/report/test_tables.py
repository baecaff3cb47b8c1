from pathlib import Path

import numpy as np
import pytest

from routerace import InputError, compare, read_instance, report
from routerace.harness.report import tables, terminal
from routerace.harness.report.groups import group
from routerace.harness.report.results import gather
from tests.report.folders import by_solver, csv_rows, stored, table_rows


@pytest.fixture
def every_report(capsys, monkeypatch):
    """The text of the terminal's summary, each format, the fragments and compare."""
    monkeypatch.setattr(
        "routerace.harness.report.sweep.pictures", lambda *_: []
    )  # slow, and they hold no words

    def texts(folder, baseline):
        results = gather([folder])
        terminal.show([*tables.instance_table(results), *tables.summary(results)])
        return [
            capsys.readouterr().out,
            *(report(folder, form) for form in ("html", "markdown", "latex", "csv")),
            *(report(folder, form, fragment=True, group_by="size") for form in ("markdown", "latex")),
            report(folder, "csv", group_by="size"),
            compare(folder, baseline).table(),
        ]

    return texts


@pytest.mark.parametrize("bad", [[127.5] * 4, [None] * 4])
def test_every_report_says_when_instances_are_too_few(tmp_path, every_report, bad):
    for text in every_report(by_solver(tmp_path, good=[101.3] * 4, bad=bad), "good"):
        assert "Too few instances" in text and "at least 6 instances, not 4" in text
        assert "infeasible" not in text and "starved run" not in text


def test_six_instances_are_too_few_for_three_solvers_but_not_for_two(tmp_path):
    by_solver(tmp_path, a=[101] * 6, b=110 + np.arange(6.0), c=120 + np.arange(6.0))
    assert "at least 7 instances, not 6" in report(tmp_path, "markdown")
    assert "and beats b" in report(tmp_path, "markdown", solvers=["a", "b"])


def test_every_report_counts_starved_runs_also_in_files_without_the_flag(tmp_path, every_report):
    runs = [
        ("i", "a", 101, {"starved": True}),
        ("i", "a", 101, {"cpu_seconds": 2.0}),
        ("i", "b", 101, {"cpu_seconds": 2.0, "starved": False}),
        ("i", "b", 101, {"cpu_seconds": 0.0, "status": "timeout"}),
        ("i", "b", 101, {"cpu_seconds": 2.0, "budget_seconds": None, "budget_iterations": 5}),
    ]
    for text in every_report(stored(tmp_path, runs), "b"):
        assert "2 starved runs of 5 (a: 2)" in text
    assert [row["starved"] for row in csv_rows(report(tmp_path, "csv"))] == ["2", "0"]
    row = table_rows(report(tmp_path, "markdown"), "Instance")["i"]
    assert (row["a Feasible"], row["b Feasible"]) == ("2/2§", "3/3")


def test_runs_far_past_their_limit_are_named(tmp_path):
    stored(
        tmp_path,
        [("i", "late", 101, {"seconds": 14.0, "cpu_seconds": 14.0}), ("i", "prompt", 102, {"seconds": 10.2})],
    )
    assert "(late: 1) went well past their time limit" in report(tmp_path, "markdown")


def test_a_group_averages_every_solver_over_the_same_instances(tmp_path):
    runs = [
        ("R101", "a", 102),
        ("R101", "a", 104),
        ("R101", "b", 110),
        ("R102", "a", 150),
        ("R102", "b", None),
    ]
    runs += [("RC2_2_1", "a", 101), ("RC2_2_1", "b", 100)]
    rows = table_rows(report(stored(tmp_path, runs), "markdown", group_by="class"), "Class")
    shown = ("Instances", "Solved", "a Best", "a Gap %", "b Gap %", "b Feasible")
    assert {name: [row[column] for column in shown] for name, row in rows.items()} == {
        "R1": ["2", "1", "102.0", "3.00", "10.00", "1/2"],
        "RC2": ["1", "1", "101.0", "1.00", "0.00", "1/1"],
        "All": ["3", "2", "101.5", "2.00", "5.00", "2/3"],
    }
    first = csv_rows(report(tmp_path, "csv", group_by="class"))[0]
    assert (first["group"], first["solver"], float(first["gap"]), first["runs"]) == ("R1", "a", 3, "3")


NAMES = ["C101", "C2_10_1", "R105A", "X-n101-k25", "X-n502-k39", "CMT12", "Golden_3", "mixed-fleet-150", "1F"]
SIZES = [10, 11, 50, 100, 101, 200, 201, 999, 1001]


@pytest.mark.parametrize(
    ("by", "expected"),
    [
        ("class", {"C1": 1, "C2": 1, "CMT": 1, "F": 1, "Golden": 1, "R1": 1, "X": 2, "mixed-fleet": 1}),
        (
            "size",
            {
                "0–10": 1,
                "11–20": 1,
                "21–50": 1,
                "51–100": 1,
                "101–200": 2,
                "201–500": 1,
                "501–1000": 1,
                "1001–2000": 1,
            },
        ),
        (r"-k(\d)", {"2": 1, "3": 1, "other": 7}),
        ("^C|^X", {"C": 3, "X": 2, "other": 4}),
    ],
)
def test_groups(tmp_path, by, expected):
    stored(tmp_path, [(name, "a", 101, {"size": size}) for name, size in zip(NAMES, SIZES, strict=True)])
    groups = group(gather([tmp_path]).cases, by).groups
    assert [(name, len(cases)) for name, cases in groups.items()] == list(expected.items())


def test_suites_are_told_by_content_where_names_clash(tmp_path, data):
    runs = [("p01", "a", 101, {"problem": "routing", "best_known": None})]
    for source in ("cordeau-mdvrp/p01", "cordeau-pvrp/p01", "x/X-n101-k25"):
        instance = read_instance(source)
        facts = {"problem": "routing", "instance_hash": instance.content_hash, "rounding": instance.rounding}
        runs.append((instance.name, "a", 101, facts | {"objective_name": instance.objective_name}))
    groups = group(gather([stored(tmp_path, runs)]).cases, "suite").groups
    assert list(groups) == ["cordeau-mdvrp", "cordeau-pvrp", "x", "other"]


def test_a_released_folder_of_the_users_own_files_is_grouped_by_their_folder():
    rows = csv_rows(report(Path(__file__).parents[1] / "released/study/sweep", "csv", group_by="suite"))
    assert {row["group"] for row in rows} == {"instances"}


def test_a_grids_solvers_are_in_the_order_of_their_values(tmp_path):
    labels = [f"s[rate={rate}]" for rate in (0, 0.25, 0.5, 2, 10)]
    assert gather([stored(tmp_path, [("i", label, 101) for label in reversed(labels)])]).solvers == labels


def test_chosen_solvers_and_columns_with_the_solvers_own_statistics(tmp_path, command):
    unknown = {"best_known": None}
    runs = [
        (
            "i",
            "a",
            -48,
            unknown | {"stats": {"moves": {"swap": 10}, "note": "text", "time": 7}, "iterations": 1000},
        ),
        ("i", "a", -44, unknown | {"stats": {"moves": {"swap": 15}, "time": 9}, "iterations": 3000}),
        ("i", "b", -40, unknown),
        ("i", "c", -50, unknown),
    ]
    chosen = ("--solver", "b", "--solver", "a", "--columns", "gap,std,worst,iterations,moves.swap,stats.time")
    _, out = command("report", stored(tmp_path, runs), "--format", "markdown", *chosen)
    row = list(table_rows(out, "Instance")["i"].values())
    assert row[2:9] == ["-50†", "20.00", "–", "-40", "–", "–", "–"]
    assert row[9:] == ["8.00", "2.8", "-44", "2000", "12.5", "8"]
    _, out = command("report", tmp_path, "--format", "csv", *chosen)
    assert [(row["solver"], row["stats.moves.swap"]) for row in csv_rows(out)] == [("b", ""), ("a", "12.5")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("report --format latex --out r.html", "the ending .html contradicts the format latex"),
        ("report --format html --out r.CSV", "the ending .csv contradicts the format html"),
        ("report --out r.pdf", "a report cannot be a .pdf file"),
        ("compare --baseline a --format markdown --out r.tex", "the ending .tex contradicts"),
        ("report --fragment --out r.html", "a fragment is LaTeX or Markdown"),
        ("report --columns gaps", "unknown column 'gaps'; did you mean 'gap'"),
        ("report --solver z", "unknown solver 'z'"),
        ("report --group-by suit", "matches no instance"),
        ("report --group-by (", "not suite, class, size or a regular expression"),
        ("report --cpu-mark 0", "must be a positive number"),
    ],
)
def test_bad_requests_are_refused_and_write_nothing(tmp_path, command, monkeypatch, arguments, message):
    monkeypatch.chdir(by_solver(tmp_path, a=[101], b=[102]))
    before = set(tmp_path.iterdir())
    with pytest.raises(InputError, match=message):
        command(*arguments.split(), tmp_path)
    assert set(tmp_path.iterdir()) == before


def test_a_folder_with_no_runs_or_no_solutions_has_a_report(tmp_path):
    for folder in (stored(tmp_path / "empty", []), by_solver(tmp_path / "failed", a=[None], b=[None])):
        for form in ("html", "markdown", "latex"):
            assert "no instance on which the solvers can be compared" in report(
                folder, form, group_by="class"
            )

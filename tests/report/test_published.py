import pytest

from routerace import InputError, report
from tests.report.folders import csv_rows, stored, table_rows

HEADER = "instance,solver,best,mean,seconds,cpu_mark\n"
CLEAN = HEADER + "i0,Theirs,100,101.5,60,1000\ni1,Theirs,102,,30,1000\n"


@pytest.fixture
def folder(tmp_path):
    return stored(tmp_path / "out", [("i0", "ours", 103), ("i1", "ours", 104), ("i2", "ours", 150)])


def paper(tmp_path, text, encoding="utf-8"):
    (tmp_path / "paper.csv").write_text(text, encoding)
    return tmp_path / "paper.csv"


def test_published_figures_stand_beside_ours_with_scaled_times(tmp_path, folder):
    text = report(folder, "markdown", published=paper(tmp_path, CLEAN), cpu_mark=4000)
    rows = table_rows(text, "Instance")
    theirs = {
        name: [row[f"Theirs‡ {c}"] for c in ("Best", "Mean", "Gap %", "Time s")] for name, row in rows.items()
    }
    assert theirs == {
        "i0": ["100", "101.5", "1.50", "15.0"],
        "i1": ["102", "–", "–", "7.5"],
        "i2": ["–"] * 4,
        "Mean": ["–"] * 4,  # it would be over other instances than ours
    }
    assert "| Theirs‡ | mean | 1 | 1.50 | 3.00 |\n| Theirs‡ | best | 2 | 1.00 | 3.50 |" in text
    assert list(table_rows(text, "Solver")) == ["ours"]


@pytest.mark.parametrize(
    "choice", [{"format": form} for form in ("html", "markdown", "latex", "csv")] + [{"fragment": True}]
)
def test_every_format_marks_them_and_prints_the_factor(tmp_path, folder, choice):
    text = report(folder, published=[paper(tmp_path, CLEAN)], cpu_mark=4000, **choice)
    assert "not run and not checked here" in text and "scaled by a factor of 0.25" in text


def test_without_this_machines_mark_times_are_said_to_be_unscaled(tmp_path, folder):
    row = csv_rows(report(folder, "csv", published=paper(tmp_path, CLEAN)))[1]
    assert (row["solver"], row["seconds"], "not scaled" in row["note"]) == ("Theirs‡", "60.0", True)


def test_the_mark_and_factor_stored_with_the_runs_are_used_and_printed(tmp_path):
    folder = stored(
        tmp_path / "out",
        [(name, "ours", 103, {"cpu_mark": 2500.0, "time_factor": 0.8}) for name in ("i0", "i1")],
    )
    text = report(folder, "markdown", published=paper(tmp_path, CLEAN))
    assert (
        "limits were scaled by a factor of 0.8, from a single-thread CPU mark of 2000 to this machine's 2500"
        in text
    )
    assert table_rows(text, "Instance")["i0"]["Theirs‡ Time s"] == "24.0"


def test_a_file_from_a_spreadsheet_reads_like_a_clean_one(tmp_path, folder):
    expected = report(folder, "csv", published=paper(tmp_path, CLEAN), cpu_mark=4000)
    saved = "Table 3\n\nInstance;Algorithm;Best;Avg;Time (min);CPU mark\nI0;Theirs;100;101,5;1;1000\n;;\n"
    saved += "i1;Theirs;102;–;0,5;1000\nAverage;;101;101,5;0,75;\n"
    assert report(folder, "csv", published=paper(tmp_path, saved, "utf-16"), cpu_mark=4000) == expected


def test_rows_that_match_nothing_or_look_wrong_are_reported(tmp_path, folder):
    with pytest.warns(UserWarning) as warned:
        text = report(
            folder, "markdown", published=paper(tmp_path, CLEAN + "i9,Theirs,1,1,1,1\ni2,Theirs,90,95,1,1\n")
        )
    for words in (
        "matching no instance of these results: i9 (line 4)",
        "rounding and objective: i2 (line 5)",
    ):
        assert words in text and any(words in str(each.message) for each in warned)
    assert "beats the best-known" not in text


def test_vehicles_count_only_where_they_rank_first(tmp_path):
    ranked = {"primary_name": "vehicles", "primary_objective": 4, "best_known_primary": 4.0}
    folder = stored(
        tmp_path / "out", [("plain", "a", 103), ("same", "a", 103, ranked), ("more", "a", 103, ranked)]
    )
    file = paper(tmp_path, "instance,vehicles,best\nplain,7,101\nsame,4,102\nmore,5,90\n")
    rows = table_rows(report(folder, "markdown", published=file), "Instance")
    assert [rows[name]["paper‡ Best gap %"] for name in ("plain", "same", "more")] == ["1.00", "2.00", "–"]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (CLEAN + "i2,Theirs,1O1,,,", 4, "best must be a number"),
        (CLEAN + "i0,Theirs,101,,,", 4, "stands twice; also in paper.csv, line 2"),
        (HEADER + "i0,Theirs,101,102,-1,", 2, "seconds must be at least 0"),
        (HEADER + "i0,Theirs,101,102,1,0", 2, "must be positive"),
        (HEADER + "i0,,101", 2, "solver is missing"),
        (HEADER + "i0,Theirs,27,591,27,600,1,1", 2, "has 8 cells"),
        ("instance,best (gap %)\ni0,0.3", 1, "not gaps"),
        ("instance,best,time (days)\ni0,101,1", 1, "must be s, ms, min or h"),
        ("i0,Theirs,101", 1, "needs a header"),
    ],
)
def test_a_malformed_file_names_its_line(tmp_path, folder, text, line, cause):
    with pytest.raises(InputError, match=f"paper.csv, line {line}: .*{cause}"):
        report(folder, "csv", published=paper(tmp_path, text))

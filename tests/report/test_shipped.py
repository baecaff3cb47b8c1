"""The papers' tables that come with the package."""

import csv
from statistics import fmean

import pytest

from routerace import InputError, report
from routerace.instances import catalog, suites
from routerace.instances.model import digest
from routerace.instances.published import published_tables, tables_named
from tests.report.folders import csv_rows, stored, table_rows

SERVED = {"primary_name": "unserved", "primary_objective": 44, "best_known": None}


def rows_of(name):
    (table,) = tables_named(name)
    return list(csv.DictReader(table.file.read_text().splitlines()))


def run(suite_id, value, objective="cost", **more):
    """A stored run on a member of a suite, whose file is not needed."""
    (member,) = suites.matching_members(suite_id)
    facts = {"problem": suites.require_suite(member.suite)[0].name, "size": int(member.size)}
    facts |= {"rounding": "none", "objective_name": objective, "best_known": value}
    facts["instance_hash"] = digest([member.fingerprint, more.get("rounding", "none"), objective])
    return more.pop("name", member.name), "ours", value, facts | more


def theirs(folder, published, column="best"):
    rows = csv_rows(report(folder, "csv", published=published, columns=["bound"]))
    return {(row["instance"], row["solver"]): row[column] for row in rows if row["solver"] != "ours"}


@pytest.mark.parametrize("table", published_tables(), ids=lambda table: table.name)
def test_every_figure_is_described_and_none_beats_the_best_known(table):
    rows = rows_of(table.name)
    assert {row["solver"] for row in rows} == table.solvers.keys()
    assert len({(row["instance"], row["solver"]) for row in rows}) == len(rows)
    values = {
        f"{value['suite']}/{value['name']}": value
        for value in catalog._table(table.problem, "values")
        if (value["rounding"], value["objective"]) == (table.rounding, table.objectives[0])
    }
    for row in rows:
        known = values[row["instance"]]
        assert float(row.get("best_primary", 0)) >= float(known["primary"] or 0)
        for figure in filter(None, (row.get("best"), row.get("mean"))):
            assert float(figure) >= float(known["value"]) - 0.011, row


@pytest.mark.parametrize(
    ("name", "count", "served"),
    [
        ("molina/2", 63, {"VNDTS-HL": 4861, "LZ": 4878, "LW": 4859, "LST": 4854}),
        ("molina/3", 183, {"VNDTS-HL": 14236, "LZ": 14380, "LW": 14220}),
    ],
)
def test_counts_add_up_to_the_printed_totals(name, count, served):
    for solver, total in served.items():
        own = [100 - int(row["best_primary"]) for row in rows_of(name) if row["solver"] == solver]
        assert (len(own), sum(own)) == (count, total)


def test_the_periodic_table_gives_its_printed_deviations():
    known = {f"{row['suite']}/{row['name']}": row["value"] for row in catalog._table("routing", "values")}
    for solver, printed in {"VCGLR": 0.43, "UHGS": 0.76, "AVNR": 0.26}.items():
        rows = [row for row in rows_of("vieira2021/4.11") if row["solver"] == solver]
        gaps = [100 * (float(row["mean"]) / float(known[row["instance"]]) - 1) for row in rows]
        assert len(gaps) == 42 and fmean(gaps) == pytest.approx(printed, abs=0.006)


def test_a_member_without_a_fingerprint_is_known_by_its_name(tmp_path):
    folder = stored(
        tmp_path, [run("golden/Golden_2", 8404.61, instance_hash="learnt", objective_name="distance")]
    )
    assert theirs(folder, "vieira2021/4.4")["Golden_2", "AVNR‡"] == "8410.34"


def test_a_paper_is_credited_for_just_the_tables_that_are_used(tmp_path, recwarn):
    folder = stored(tmp_path, [run("cmt/CMT5", 1291.29, name="renamed")])
    text = report(folder, "markdown", published=["vieira2021", "vieira2021/4.4"])
    row = table_rows(text, "Instance")["renamed"]
    assert [row[f"AVNR‡ {column}"] for column in ("Best", "Mean", "Time s")] == [
        "1291.71",
        "1292.37",
        "600.0",
    ]
    assert text.count("Table 4.4") == 1 and "mean of 10 runs" in text and "Table 4.11" not in text
    assert not recwarn


def test_each_objective_gets_its_own_table(tmp_path):
    runs = [run("bredstrom/1S", 9, each, name=each) for each in ("travel", "preference", "cost")]
    found = theirs(stored(tmp_path, runs), "afifi2016")
    assert {name: best for (name, solver), best in found.items() if solver == "SA-ILS‡"} == {
        "travel": "3.55",
        "preference": "-114.03",
    }


def test_counts_and_bounds_stand_without_a_cost(tmp_path):
    runs = [run("m-vrptw/C101-m5", 500, "served", **SERVED), run("psvpp-campos/p69-4-1", 480)]
    folder = stored(tmp_path, runs)
    assert theirs(folder, "molina", "best_primary")["C101-m5", "LZ‡"] == "43.0"
    assert theirs(folder, "vieira2021", "bound")["p69-4-1", "Reduced model‡"] == "455.94"


@pytest.mark.parametrize(
    ("suite_id", "change"),
    [
        ("cordeau-mdvrp/p02", {}),
        ("cordeau-pvrp/p02", {"rounding": "round"}),
        ("cordeau-pvrp/p02", {"instance_hash": "of other data"}),
        ("golden/Golden_2", {"options": {"capacity": 9}}),  # a member that has no fingerprint
        ("golden/Golden_2", {"best_known": None}),
    ],
)
def test_a_namesake_gets_no_figures(tmp_path, suite_id, change):
    with pytest.warns(UserWarning, match="vieira2021: has none of these instances"):
        assert not theirs(stored(tmp_path, [run(suite_id, 9000, **change)]), "vieira2021")


def test_a_file_comes_before_a_name_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = stored(tmp_path / "vieira2021", [run("cmt/CMT1", 524.61)])
    (tmp_path / "molina").write_text("instance,best\nCMT1,530\n")
    assert theirs(folder, ["molina", "vieira2021"]).keys() >= {("CMT1", "molina‡"), ("CMT1", "AVNR‡")}
    with pytest.raises(InputError, match="unknown published table 'viera2021'; did you mean 'vieira2021'"):
        theirs(folder, "viera2021")
    with pytest.raises(InputError, match=r"missing\.csv: "):
        theirs(folder, "missing.csv")


def test_the_tables_are_listed_and_described(command):
    assert len(command("published")[1].splitlines()) == 1 + 11
    text = command("published", "molina/4")[1]
    assert "Table 4" in text and "Koç et al." in text and "4991.29" in text

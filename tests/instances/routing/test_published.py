"""The readers and the checker against the solutions and values that others published."""

import csv
import re
import warnings

import numpy as np
import pytest
import vrplib

from routerace.instances import catalog, conversion, download, suites
from routerace.instances.loader import read_instance
from routerace.instances.routing.obstacles import obstacles
from routerace.instances.solutions import check, read_solution, remarks_on_file, write_solution

# The factor by which each set's solution files scale their cost.
SOLVED = {
    **dict.fromkeys(["x", "ags", "fisher", "cmt", "golden", "solomon", "homberger200", "homberger1000"], 1),
    **dict.fromkeys(["cordeau-pvrp", "cordeau-mdvrp", "pyvrp-hfvrp"], 1),
    **{"pyvrp-mdvrptw": 1000, "pyvrp-sdvrptw": 1000, "pyvrp-pcvrptw": 10, "pyvrp-mtvrptwr": 10},
}


@pytest.mark.parametrize("suite", SOLVED)
def test_the_checker_reproduces_every_published_solution(data, suite, tmp_path):
    files = [*(data / suite).glob("*.sol"), *(data / suite).glob("*.res")]
    assert files
    for file in files:
        instance = read_instance(f"{suite}/{file.stem}")
        text = file.read_text()
        stated = text.split()[0] if file.suffix == ".res" else re.search(r"Cost:? ([\d.]+)", text)[1]
        solution = read_solution(instance, file)
        verdict = check(instance, solution)
        assert verdict.violations == (), file
        printed_to = 10.0 ** -len(stated.partition(".")[2]) if instance.rounding == "none" else 1e-6
        assert verdict.objective * SOLVED[suite] == pytest.approx(
            float(stated), abs=max(printed_to, 0.011 * (instance.rounding == "none"))
        ), file
        assert obstacles(instance) == [], file

        write_solution(instance, solution, tmp_path / file.name)
        assert check(instance, read_solution(instance, tmp_path / file.name)) == verdict, file


# The files of each set's solutions, and how far their published values are rounded.
WIDE = {
    **dict.fromkeys(["lilim100", "lilim200", "lilim1000"], ("{}.sol", 5e-5)),
    **dict.fromkeys(["sartori", "pyvrp-vrpb", "pyvrp-gvrp"], ("{}.sol", 0)),
    **dict.fromkeys(["vrpspd-dethloff", "vrpspd-salhi", "vrpspd-montane", "ovrp"], ("{}.tour", 0.005)),
    "td-dabia": ("solutions.json", 5e-5),
}


def published_rows(data, suite):
    with (data / suite / "best-known.csv").open(encoding="utf-8-sig") as file:
        return {row["instance"]: row for row in csv.DictReader(file)}


@pytest.mark.filterwarnings("ignore:O.. the published file's DISTANCE")
@pytest.mark.parametrize("suite", WIDE)
def test_the_checker_reproduces_the_published_solutions_of_the_wider_model(data, suite):
    rows, (pattern, rounded_to) = published_rows(data, suite), WIDE[suite]
    members = [member for member in suites.matching_members(suite) if suites.at_hand(member)]
    assert len(members) >= 8
    for member in members:
        instance, row = read_instance(data / member.file), rows[member.name]
        file = data / suite / pattern.format(member.name)
        solution = read_solution(instance, file)
        verdict, known = check(instance, solution), suites.best_known(instance)
        assert (verdict.violations, obstacles(instance), instance.name) == ((), [], member.name)
        value = float(row.get("tour_value", row["value"]))
        assert verdict.objective == pytest.approx(value, abs=rounded_to, rel=0), member.id
        assert (known.value, known.primary) == (float(row["value"]), verdict.primary_objective), member.id
        assert remarks_on_file(instance, file, verdict) == []
        if suite == "td-dabia":
            for route in solution["routes"]:
                del route["departure"]
            chosen = check(instance, solution)
            assert (chosen.violations, chosen.objective) == ((), pytest.approx(verdict.objective)), member.id


@pytest.mark.parametrize("suite", [*WIDE, "xl", "ags"])
def test_the_catalog_has_the_whole_of_each_wider_set(data, suite):
    rows, members = published_rows(data, suite), suites.matching_members(suite)
    assert {member.name for member in members} == rows.keys()
    assert {member.file for member in members} <= {entry.file for entry in download.needed_by(suite)[0]}
    with warnings.catch_warnings(action="ignore"):
        instance = read_instance(next(member.id for member in members if member.fingerprint))
    for member in members:
        known, row = catalog.best_known(member, instance), rows[member.name]
        assert (known and known.value) == (float(row["value"]) if row["value"] else None), member.id
        assert (known and known.primary) == (int(row["vehicles"]) if "vehicles" in row else None), member.id


def test_faulty_published_files_are_mended_with_a_warning(data, tmp_path):
    with pytest.warns(UserWarning, match="O7: the published file's DISTANCE is left out"):
        assert read_instance("ovrp/O7").vehicle_types[0].max_duration is None
    with pytest.warns(UserWarning, match="line 103: the 1 before the number of windows"):
        assert read_instance("belhaiza/rm207").clients[-1].windows == ((40, 387), (533, 999))
    text = (data / "vrpspd-salhi/CMT11Y.vrpspd").read_text()  # of the size of CMT11T, which is not at hand
    (tmp_path / "a").write_text(text.replace("CMT11Y", "CMT11T").replace("CAPACITY : 20000", "CAPACITY : 20"))
    with pytest.warns(UserWarning, match="CMT11T: .* capacity of 20 by mistake"):
        assert read_instance(tmp_path / "a").vehicle_types[0].capacity == 200


def test_a_file_that_was_brought_into_its_suites_units_is_not_scaled_again(data, tmp_path):
    text = (data / "vrpspd-dethloff/CON3-0.vrpspd").read_text()
    (tmp_path / "a").write_text(text.replace("CON3-0", "CON3-1").replace("8080987", "8080988"))
    for instance in (read_instance("vrpspd-dethloff/CON3-0"), read_instance(tmp_path / "a")):
        (tmp_path / "b").write_text(conversion.convert(instance, ".vrp")[0])
        assert read_instance(tmp_path / "b").distances[0, 1] == instance.distances[0, 1] == 17.4413


@pytest.mark.filterwarnings("ignore:.*(published file|passed over)")
def test_every_member_at_hand_is_known_by_its_content(data):
    members = [m for m in catalog.members("routing") if m.fingerprint and m.suite not in SOLVED | WIDE]
    assert len(members) > 600
    for member in members[::3]:
        instance = read_instance(member.id)
        assert (instance.fingerprint, str(instance.size)) == (member.fingerprint, member.size), member.id


@pytest.mark.parametrize("suite", [*SOLVED, "hvrp-dlp", "hvrp-taillard", "hvrptw", "liu-shen"])
def test_best_known_values_are_the_published_ones(data, suite):
    with (data / suite / "best-known.csv").open(encoding="utf-8-sig") as file:
        published = {row["instance"]: float(row["value"]) for row in csv.DictReader(file)}
    members = [member for member in suites.matching_members(suite) if member.name in published]
    instance = read_instance(next(member.id for member in members if member.fingerprint))
    assert suites.best_known(instance) is not None
    for member in members:
        value = catalog.best_known(member, instance).value
        assert value * SOLVED.get(suite, 1) == pytest.approx(published[member.name]), member.id


def test_a_value_belongs_to_one_convention(data):
    assert suites.best_known(read_instance("solomon/R101")).value == 1637.7
    assert suites.best_known(read_instance("solomon/R101", rounding="none")) is None
    assert suites.best_known(read_instance("solomon/R101", vehicles=20)) is None
    fewest = suites.best_known(read_instance("solomon/R101", rounding="none", objective="vehicles"))
    assert (fewest.primary, round(fewest.value, 1)) == (19, 1645.8)


def test_a_file_is_known_under_any_name_until_its_data_changes(data, tmp_path):
    text = (data / "cmt/CMT1.vrp").read_text()
    (tmp_path / "mine.txt").write_text(text.replace("CMT1", "mine").replace(".00000", ""), encoding="utf-16")
    saved = read_instance(tmp_path / "mine.txt")
    assert (saved.rounding, suites.best_known(saved).value) == ("none", 524.611)

    (tmp_path / "CMT1.vrp").write_text(text.replace("CAPACITY : 160", "CAPACITY : 170"))
    changed = read_instance(tmp_path / "CMT1.vrp")
    assert (changed.rounding, suites.best_known(changed)) == ("round", None)


def test_a_member_never_parsed_is_known_by_name_and_size(tmp_path):
    def write(name, nodes):
        rows = range(1, nodes + 1)
        coordinates, demands = (
            "".join(f"{n} {n} 0\n" for n in rows),
            "".join(f"{n} {int(n > 1)}\n" for n in rows),
        )
        head = f"NAME: {name}\nDIMENSION: {nodes}\nCAPACITY: 9\n"
        (tmp_path / "a.vrp").write_text(f"{head}NODE_COORD_SECTION\n{coordinates}DEMAND_SECTION\n{demands}")
        return read_instance(tmp_path / "a.vrp")

    assert suites.best_known(write("X-n106-k14", 107)) is None
    assert suites.best_known(write("X-n106-k14", 106)).value == 26362


@pytest.mark.parametrize("file", ["x/X-n110-k13.vrp", "cmt/CMT6.vrp", "pyvrp-mtvrptwr/R201R0.5.vrp"])
def test_the_vrplib_library_reads_the_same_data(data, file):
    theirs, ours = vrplib.read_instance(data / file, compute_edge_weights=False), read_instance(data / file)
    assert np.array_equal(theirs["node_coord"], [(place.x, place.y) for place in ours.places])
    assert np.array_equal(theirs["demand"][1:], [client.demand for client in ours.clients])
    assert theirs["capacity"] == ours.vehicle_types[0].capacity


def test_liu_shen_fleets_are_the_published_tables(data):
    for table in (data / "liu-shen").glob("[CR]*.csv"):
        with table.open(encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))
        for letter in "ABC":
            kinds = read_instance(f"liu-shen/{table.stem}01{letter}").vehicle_types
            expected = [(float(row["capacity"]), float(row[f"cost_{letter.lower()}"])) for row in rows]
            assert [(kind.capacity, kind.fixed_cost) for kind in kinds] == expected


def test_every_rich_file_has_a_vehicle_for_each_client(data):
    assert not any(obstacles(read_instance(member.id)) for member in suites.matching_members("hsdmdmtpvrp"))

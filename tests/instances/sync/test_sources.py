import csv
import hashlib

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from routerace.instances import catalog, suites
from routerace.instances.errors import InputError
from routerace.instances.loader import read_instance
from routerace.instances.sync.checker import check, schedule
from routerace.instances.sync.family import FAMILY
from routerace.instances.sync.generator import TABLE, Recipe, generate_with_plan

pytestmark = pytest.mark.filterwarnings("ignore:.*to match the published instance")

HOME_CARE = """# three visits, two of them a pair
set Shared_Visited:= (2,3),;
param kn:= 2;
param T:= 540;
param s_id: 1 2 :=
0 0 0
1 30 99
2 45 99
3 45 99
;
param t_ij: 0 1 2 3 :=
0 0 10 20 20
1 11 10000 15 15
2 21 16 10000 10000
3 21 16 10000 10000
;
param e_id: 1 :=
0 0
1 0
2 60
3 60
;
param l_id: 1 :=
0 540
1 100
2 200
3 200
;
param prefer_id: 1 2 :=
1 -1.5 2
2 3 -4
3 3 -4
;
"""


def read_text(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "care.dat").write_bytes(text.encode(encoding))
    return read_instance(tmp_path / "care.dat", options)


def test_home_care_travel_is_in_hours_and_starts_in_the_files_unit(tmp_path):
    plan = {"routes": [{"vehicle": 0, "visits": [1, 2]}, {"vehicle": 1, "visits": [3]}]}
    instance = read_text(tmp_path, HOME_CARE)
    assert schedule(instance, plan).starts == [10, 60, 60]
    assert check(instance, plan).objective == pytest.approx((10 + 15 + 21 + 20 + 21) * 9 / 540)
    assert check(read_text(tmp_path, HOME_CARE, objective="preference"), plan).objective == -1.5 + 3 - 4
    assert instance.forbidden_arcs == ((2, 3), (3, 2))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HOME_CARE.replace("\n", "\r\n"), "utf-16"),
        ("Monday's round\n\n" + HOME_CARE.replace(" ", "\t"), "utf-8-sig"),
        (HOME_CARE.replace("\n;", " ;").replace("(2,3),", "\n( 2, 3 )\n").replace("-1.5", "-1,5"), "utf-8"),
    ],
)
def test_home_care_as_people_save_it(tmp_path, text, encoding):
    assert read_text(tmp_path, text, encoding) == read_text(tmp_path, HOME_CARE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 30 99", "1 3O 99", "line 7: the duration must be a number"),
        ("1 11 10000 15 15", "1 11 10000 15", "line 13: expected 5 values"),
        ("2 200\n", "", "line 23: l_id has no row for node 2"),
        ("2 200", "2 20", "line 26: visit 2 has latest 20 before earliest 60"),
        ("3 60", "2 60", "line 21: node 2 stands twice"),
        ("(2,3)", "(2,4)", r"line 2: \(2,4\) is not a pair"),
        ("(2,3)", "(2,3,1)", "line 2: Shared_Visited must hold pairs"),
        ("kn:= 2", "kn:= 3", "line 29: expected 3 values"),
        ("kn:= 2", "kn:= 99999999", "line 3: .* beyond the limit"),
        ("param T:= 540;", "", "lacks T"),
        ("param T:", "param Q:", "line 4: Q is not known"),
        ("3 3 -4\n;", "3 3 -4", "cut off"),
    ],
)
def test_spoilt_home_care_files(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, HOME_CARE.replace(old, new))


def test_the_catalog_agrees_with_the_public_files(data):
    checksums = {entry.file: entry.sha256 for entry in catalog.downloads("sync")}
    with (data / "bredstrom" / "best-known.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if (data / "bredstrom" / f"{row['file']}.dat").exists()]
    assert len(rows) >= 90
    for row in rows:
        name = f"bredstrom/{row['file']}.dat"
        instance = read_instance(data / name, objective=row["objective"])
        assert (instance.name, suites.best_known(instance).value) == (row["instance"], float(row["value"]))
        assert hashlib.sha256((data / name).read_bytes()).hexdigest() == checksums[name]
        assert FAMILY.obstacles(instance) == []


def test_altered_copies_are_restored_with_a_warning(data):
    with pytest.warns(UserWarning, match="multiplied by 1.4 and rounded down; pairs are taken from t_ij"):
        medium = read_instance("bredstrom/9M")
    assert {(link.first, link.second) for link in medium.links} == {
        (link.first, link.second) for link in read_instance("bredstrom/9S").links
    }
    assert [visit.duration for visit in medium.visits[:2]] == [77, 127]  # 55 and 91 in the file


@pytest.mark.parametrize(
    ("name", "special"),
    [
        ("R101-100-5", [1, 21, 41, 61, 81]),
        ("C203-25-7", list(range(1, 26, 4))),
        ("RC2_2_10-200-100", list(range(1, 200, 2))),
    ],
)
def test_vrpms_follows_the_recipe(data, name, special):
    instance = read_instance(f"vrpms/{name}")
    assert [link.first for link in instance.links] == special
    assert {(link.min_lag, link.max_lag) for link in instance.links} == {(0, 10)}
    (member,) = suites.matching_members(f"vrpms/{name}")
    assert (instance.fingerprint, instance.size) == (
        member.fingerprint,
        int(name.split("-")[1]) + len(special),
    )


@pytest.mark.parametrize("row", range(1, 37))
def test_tugs_match_table_1_and_are_feasible(row):
    instance, plan = generate_with_plan(Recipe(row=row), row)
    sizes = [sum(visit.team) for visit in instance.visits]
    classes = [kind.vehicle_class for kind in instance.vehicle_types]
    duration = sum(visit.duration for visit in instance.visits) / instance.size
    found = (instance.size, sum(size > 1 for size in sizes), duration, classes.count(0), classes.count(1))
    assert (*found, sum(sizes) / len(sizes), max(sizes)) == pytest.approx(TABLE[row - 1], abs=0.005)
    planned = schedule(instance, plan)
    assert planned.violations == [] and max(planned.starts) <= 30
    assert suites.matching_members(f"tugs/tug{row:02}")[0].fingerprint == instance.fingerprint


@settings(max_examples=60)
@given(
    st.fixed_dictionaries(
        {"row": st.integers(1, 36), "tasks": st.integers(1, 40), "window": st.sampled_from([0, 0.3, 20])},
        optional={
            "light_tugs": st.integers(0, 9),
            "heavy_tugs": st.integers(0, 3),
            "max_team": st.integers(1, 7),
        },
    ),
    st.integers(0, 2**31),
)
def test_any_recipe_is_refused_or_feasible(recipe, seed):
    try:
        parsed = Recipe.parse(recipe)
    except InputError:
        assume(False)
    instance, plan = generate_with_plan(parsed, seed)
    assert check(instance, plan).violations == () and FAMILY.obstacles(instance) == []

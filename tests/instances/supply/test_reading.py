import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from routerace.instances import catalog, native, suites
from routerace.instances.errors import InputError
from routerace.instances.loader import read_instance
from routerace.instances.supply.generator import Recipe, generate
from routerace.instances.supply.model import SupplyInstance
from routerace.instances.supply.obstacles import obstacles

SAMPLE = """\
1 2 3 7 2
1 2 2 40 0.0025 800 0 0 12.5
1 10 20 0.1 0.001
2 10 20 0.2 0.002
4 1 110 20 300 0 0.25 2 2 0 24
7 2 120 90 150 0 0 2 1 0 24
9 2 125 95 100 0 0 2 1 0 24
2
1 2 64 1
2 1 72
"""


def read(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "sample").write_bytes(text.encode(encoding))
    return read_instance(tmp_path / "sample", options)


def test_every_column_is_read(tmp_path):
    instance = read(tmp_path, SAMPLE)
    assert instance.vessel_types[0].model_dump() == pytest.approx(
        {"capacity": 800, "speed": 12.5 * 1.852 * 24, "fixed_cost": 40, "distance_cost": 0.0025}
    )
    assert (instance.base.x, instance.base.y) == (10, 20)
    assert [(berth.setup_time, berth.time_per_cargo) for berth in instance.berths] == [
        (0.1, 0.001),
        (0.2, 0.002),
    ]
    first, second, _ = instance.units
    assert (first.id, first.x, first.y, first.demand, first.visits) == (4, 110, 20, 300, 2)
    assert (first.service_time, first.time_per_cargo, first.cluster, second.cluster) == (0.25, 0.002, 1, 2)
    assert instance.patterns_of(first) == [(0, 3)]  # 72 is 1001000, and the highest bit is the first day
    assert instance.patterns_of(second) == [(0,), (6,)]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (SAMPLE.replace("\n", "\r\n\r\n"), "utf-16"),
        (SAMPLE.replace(" ", "\t").replace(".", ","), "utf-8-sig"),
        ("Bacia de Campos, março\n" + SAMPLE.replace(" ", ";"), "cp1252"),
    ],
)
def test_files_as_people_save_them(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == read(tmp_path, SAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 2 3 7 2", "1 2 3000000 7 2", "line 1: the number of units is 3,000,000, beyond the limit"),
        ("0 0 12.5", "0 0 0", "line 2: the speed must be at least"),
        ("2 10 20", "2 11 20", "line 4: this berth is not where the first one is"),
        ("20 300", "20 -300", "line 5: the demand must be at least 0"),
        ("20 300", "20 nan", "line 5: the demand must be a number"),
        ("90 150 0", "90 150", "line 6: expected 11 values"),
        ("7 2 120", "7 3 120", "line 6: the cluster is 3"),
        ("9 2 125", "7 2 125", "line 7: unit 7 already stands on line 6"),
        ("2 2 0 24", "2 3 0 24", "line 5: the file has no patterns for 3 visits"),
        ("2 1 72", "2 1 73", "line 10: the mask 73 has 3 days, not 2"),
        ("2 1 72", "2 1 129", "line 10: a day mask is 129"),
        ("2 1 72\n", "", "is it cut off"),
        ("2 1 72\n", "2 1 72\n5\n", "line 11: there are more rows"),
    ],
)
def test_bad_files_name_line_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, SAMPLE.replace(old, new))


@given(
    st.integers(0, len(SAMPLE.split()) - 1), st.sampled_from(["", "0", "-1", "1e12", "x", "0.5", "31", "\n"])
)
def test_any_spoilt_word_gives_an_instance_or_an_input_error(tmp_path_factory, index, word):
    rows = [line.split() for line in SAMPLE.splitlines()]
    row, column = [(row, column) for row in rows for column in range(len(row))][index]
    row[column] = word
    try:
        assert read(tmp_path_factory.mktemp("spoilt"), "\n".join(map(" ".join, rows))).size > 0
    except InputError as error:
        assert "sample" in str(error)


def test_whole_numbers_may_have_a_point(tmp_path):
    instance = generate(Recipe(units=3), 0)
    text = native.write(instance).replace('"id": 1,', '"id": 1.0,')
    assert '"id": 1.0' in text
    assert read(tmp_path, text) == instance


def test_the_longest_voyage_is_saved_and_hashed_only_where_it_is_set(tmp_path):
    free, limited = read(tmp_path, SAMPLE), read(tmp_path, SAMPLE, longest_voyage="3.5")
    assert "longest_voyage" not in native.write(free)
    assert limited != free == limited.replace(longest_voyage=None)
    assert read(tmp_path, native.write(limited)).longest_voyage == 3.5
    with pytest.raises(InputError, match="longest_voyage"):
        read(tmp_path, SAMPLE, longest_voyage="0")


def test_options_set_limits_and_clusters(tmp_path):
    instance = read(tmp_path, SAMPLE, units_per_voyage="3", loadings_per_day="1", spill="0", clusters="1")
    assert (instance.units_per_voyage, instance.loadings_per_day, instance.spill) == (3, 1, 0)
    assert {unit.cluster for unit in instance.units} == {1}
    one_cluster = SAMPLE.replace("7 2 120", "7 1 120").replace("9 2 125", "9 1 125")
    assert [unit.cluster for unit in read(tmp_path, one_cluster, clusters=2).units] == [1, 2, 2]
    for options in ({"clusters": 4}, {"clusters": 0}, {"spill": 2}, {"units_per_voyage": 0}):
        with pytest.raises(InputError):
            read(tmp_path, SAMPLE, **options)


@pytest.mark.parametrize(
    ("unit", "message"),
    [
        ({"id": "1"}, "2 units have the id 1"),
        ({"visits": 8}, "needs 8 visits, but there are 7 days"),
        ({"patterns": [[7]]}, "different days from 0 to 6"),
        ({"visits": 2, "patterns": [[1, 1]]}, "different days"),
        ({"patterns": [[1, 2]]}, "has 1 visits, but a pattern"),
    ],
)
def test_inconsistent_json_is_refused(unit, message):
    data = generate(Recipe(units=1), 0).dump()
    data["units"].append({"id": 2, "x": 0, "y": 0, "demand": 1} | unit)
    with pytest.raises(InputError, match=message):
        SupplyInstance.parse(data)


@pytest.mark.parametrize(
    "recipe", [Recipe(units=1), Recipe(units=30, clusters=4, days=14), Recipe(units=300)]
)
def test_generated_instances_repeat_and_survive_json(tmp_path, recipe):
    instance = generate(recipe, 1)
    assert instance == generate(recipe, 1) != generate(recipe, 2)
    assert len({unit.cluster for unit in instance.units}) == recipe.clusters
    assert not obstacles(instance)
    assert read(tmp_path, native.write(instance)) == instance


def test_the_catalogue_agrees_with_the_public_files(data):
    with (data / "psvpp-campos" / "best-known.csv").open() as file:
        values = {row["instance"]: float(row["value"]) for row in csv.DictReader(file)}
    assert {member.name for member in catalog.members("supply")} == values.keys()
    for name, value in values.items():
        assert suites.best_known(read_instance(data / "psvpp-campos" / name)).value == value
    assert suites.best_known(read_instance("psvpp-campos/p15-1-1", clusters=2)) is None


def test_evenly_spread_patterns_are_those_of_the_public_files(data):
    instance = read_instance("psvpp-campos/p15-1-1")
    plain = instance.replace(patterns=())
    assert sum(unit.visits for unit in instance.units) == 24  # the thesis calls it C15-24-1
    assert all(plain.patterns_of(unit) == instance.patterns_of(unit) for unit in instance.units)

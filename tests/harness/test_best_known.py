"""Users' own best-known values, and budgets that are scaled by a CPU mark."""

import json
import re
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import routerace
from routerace.harness.best_known import record_best_known
from routerace.harness.experiment import BudgetEntry, Experiment
from routerace.harness.plan import Plan
from routerace.harness.settings_file import SettingsDict
from routerace.harness.store.reading import MANIFEST
from routerace.harness.value_table import ValueTable
from routerace.instances.errors import InputError

# A depot at (0, 0), and clients at (3, 4) and (1, 1).
TINY = """NAME : {name}
TYPE : CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : {capacity}
NODE_COORD_SECTION
1 0 0
2 3 4
3 1 1
DEMAND_SECTION
1 0
2 1
3 1
DEPOT_SECTION
1
-1
EOF
"""


@pytest.fixture
def here(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("ROUTERACE_CACHE", str(tmp_path_factory.mktemp("cache")))
    monkeypatch.chdir(tmp_path)
    for name, capacity in (("a", 2), ("b", 3)):
        (tmp_path / f"{name}.vrp").write_text(TINY.format(name=name, capacity=capacity))
    return tmp_path


def plan(here, table=None, instances="*.vrp", **options):
    experiment = {"instances": instances, "options": options, "budget": {"seconds": 1}}
    experiment["solvers"] = [{"name": "pca"}]
    if table is not None:
        (here / "best.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
        experiment["best_known"] = here / "best.csv"
    return Plan(SettingsDict(experiment).parse(Experiment), SettingsDict(experiment))


def values(*arguments, **more):
    return [each.subject.best_known for each in plan(*arguments, **more).selection]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "table",
    [
        "instance,value\na,10.5\nb,12\n",
        "Best values\r\n\r\nSource;BKS;Instance\r\nme;10,5;A.vrp\r\n;;\r\nyou;12;./b.vrp\r\n".encode(
            "utf-16"
        ),
        "\ufeffinstance\tvalue\trounding\n# mine\nb\t12\t\na\t10.5\tRound\na\t99\t\n",
    ],
)
def test_a_table_reads_however_it_was_saved(here, table):
    assert values(here, table) == [10.5, 12]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("instance,value\na,10\nb,twelve\n", "line 3: value must be a number, not 'twelve'"),
        ("instance,value\na,nan\n", "line 2: value must be a number"),
        ("instance,value\na,10\n,12\n", "line 3: instance is missing"),
        ("instance,value\na,10,5\n", "line 2: has 3 cells"),
        ("instance,value\na,10\na.vrp,11\n", "line 3: 'a.vrp' has another value in line 2"),
        ("instance,value,options\na,10,three\n", "line 2: options are written as"),
        ("\ninstance,length\na,10\n", "line 2: needs a header with the columns instance and value"),
    ],
)
def test_a_malformed_table_names_its_line(here, table, message):
    with pytest.raises(InputError, match=rf"best\.csv, {message}"):
        plan(here, table)


@pytest.mark.parametrize(
    ("table", "options", "expected", "message"),
    [
        (
            "instance,value\na,10\nc,12\n",
            {},
            [10, None],
            "matches no instance of the experiment: 'c' (line 3)",
        ),
        ("instance,value\na,10\nb,\n", {}, [10, None], "has no value: 'b' (line 3)"),
        ("instance,value,rounding\na,10,none\n", {}, [None, None], "is for another rounding"),
        ("instance,value\na,10\n", {"objective": "vehicles"}, [None, None], "needs a column `primary`"),
        ("instance,value\na,10\n", {"rounding": ["none", "round"]}, [None] * 4, "fits several"),
        (
            "instance,value,options\na,10,capacity=5.0\nb,12,\n",
            {"capacity": [4, 5]},
            [None, 10, None, None],
            "fits several",
        ),
    ],
)
def test_a_value_is_used_only_where_it_is_certain_to_belong(here, table, options, expected, message):
    with pytest.warns(UserWarning, match=re.escape(message)):
        assert values(here, table, **options) == expected


def test_a_table_among_the_instances_is_not_one_and_its_edit_has_none_read_again(here, monkeypatch):
    assert values(here, "instance,value\na,10\nb,12\n", "*") == [10, 12]
    monkeypatch.setattr("routerace.harness.selection.read_instance", None)
    assert values(here, "instance,value\na,9\n", "*") == [9, None]


def test_a_gap_is_given_only_at_the_primary_value(here):
    subject = plan(here, "instance,vehicles,value\na,1,10\n", objective="vehicles").selection[0].subject
    assert (subject.gap(1, 11), subject.gap(2, 11)) == (pytest.approx(10), None)


def test_values_are_no_part_of_an_identity_nor_of_what_a_worker_gets(here):
    plain, valued = plan(here), plan(here, "instance,value\na,10\n")
    assert [cell.variant for cell in plain.cells.values()] == [cell.variant for cell in valued.cells.values()]
    assert plain.selection[0].read().dump() == valued.selection[0].read().dump()


def test_a_solution_beside_the_instance_gives_its_checked_cost(here):
    (here / "a.sol").write_text("Route #1: 1 2\nCost 3\n")
    exact = 5 + 13**0.5 + 2**0.5
    assert values(here, rounding=["round", "none"]) == [5 + 4 + 1, pytest.approx(exact), None, None]
    assert values(here, "instance,value\na,11\n") == [11, None]
    (here / "a.sol").write_text("Route #1: 1\nRoute #2: 2\n")
    assert values(here, rounding="round") == [2 * 5 + 2 * 1, None]
    for text, cause in (("Route #1: 1\n", "is not visited"), ("Route #1: one\n", "line 1")):
        (here / "a.sol").write_text(text)
        with pytest.warns(UserWarning, match=rf"a\.sol.*{cause}"):
            assert values(here) == [None, None]


def test_a_worse_solution_does_not_displace_a_published_value(here, data):
    (here / "x.txt").write_bytes((data / "x/X-n101-k25.vrp").read_bytes())
    (here / "x.sol").write_text("".join(f"Route #{k}: {k}\n" for k in range(1, 101)))
    assert values(here, instances="x.txt", rounding=["round", "none"]) == [27591, None]


def record(here, planned, *new):
    (here / MANIFEST).write_text(json.dumps(planned.manifest(here, None)))
    found = {key: value for key, value in zip(planned.cells, new, strict=True) if value}
    return record_best_known(here, found, here / "best.csv").read_bytes()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_writing_back_keeps_all_else_in_the_file(here, encoding):
    text = 'Mine\r\nNote;Value;Instance\r\n"Zoë;\r\n""1""";10,5;"a"\r\n\r\n x ;7;c'
    written = record(here, plan(here, text.encode(encoding)), (None, 9.125), (None, 12.0))
    assert written == (text.replace("10,5", "9,1250") + "\r\n;12;b\r\n").encode(encoding)
    assert values(here, written) == [9.125, 12]
    assert record(here, plan(here, written), (None, 9.5), (None, 12.0)) == written


@pytest.mark.filterwarnings("error")
def test_writing_back_adds_the_columns_that_tell_swept_options_apart(here):
    options = {"objective": "vehicles", "capacity": [4, 5]}
    planned = plan(here, "instance,value\n", "a.vrp", **options)
    written = record(here, planned, (1.0, 10.0), (2.0, 12.0))
    assert written.decode().splitlines()[:2] == [
        "instance,value,primary,options",
        "a,10,1,objective=vehicles capacity=4",
    ]
    written = record(here, planned, None, (1.0, 15.0))
    subjects = [each.subject for each in plan(here, written, "a.vrp", **options).selection]
    assert [(each.best_known_primary, each.best_known) for each in subjects] == [(1, 10), (1, 15)]


@settings(max_examples=40)
@given(
    st.lists(st.text("ab ,;\"='é-", min_size=1).filter(lambda name: name == name.strip(" '")), max_size=4),
    st.integers(-(10**9), 10**9).map(lambda thousandths: thousandths / 1000),
    st.sampled_from(["instance,value\n", "value;instance\r\n1,5;z", "instance\tvalue\rz\t1.5\r"]),
)
def test_what_is_added_reads_back(tmp_path_factory, names, value, text):
    (file := tmp_path_factory.getbasetemp() / "added.csv").write_bytes(text.encode())
    table = ValueTable(file)
    before = [(line.instance, line.value) for line in table.lines]
    for name in names:
        table.add(name, value, None, None, {}, {})
    table.save()
    with warnings.catch_warnings(action="error"):
        assert [(line.instance, line.value) for line in ValueTable(file).lines] == before + [
            (n, value) for n in names
        ]


def test_a_faster_processor_gets_less_time(here):
    instance = routerace.read_instance("a.vrp")
    assert BudgetEntry(seconds=1800, cpu_mark=2500).of(instance).seconds == 1440
    budget = BudgetEntry(seconds_per_client=2.4, cpu_mark=2014, reference_mark=2183)
    assert budget.of(instance).seconds == pytest.approx(2 * 2.4 * 2183 / 2014)
    assert "multiplied by 1.084" in budget.scaling
    for entry in (
        {"iterations": 5, "cpu_mark": 900},
        {"seconds": 5, "reference_mark": 900},
        {"cpu_mark": 900},
    ):
        with pytest.raises(InputError):
            BudgetEntry.parse(entry)

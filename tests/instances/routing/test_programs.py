"""The file that users' programs get, and `convert` writes, in the standard readers themselves."""

import ctypes
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import pyvrp
import vrplib

from routerace.instances import conversion, registry
from routerace.instances.errors import InputError
from routerace.instances.loader import read_instance
from routerace.instances.routing.generator import Recipe, generate
from routerace.instances.routing.schedule import leg_lengths
from routerace.instances.solutions import check, read_solution
from tests.instances.routing import hgs_reader

ROOT = Path(__file__).parents[3]
PLAIN = generate(Recipe(clients=12, route_size=4), 1)
SIZE = len(PLAIN.places)
# PyVRP works in whole numbers: the `round_func` for each of our roundings, and the factor that it applies.
PYVRP = dict.fromkeys(("round", "ceil", "floor"), ("round", 1)) | {"dimacs": ("dimacs", 10)}
PYVRP |= dict.fromkeys(("none", "milli"), ("exact", 1000))


def moved(scale, **more):
    def places(given):
        return [place.model_dump() | {"x": place.x * scale - 3, "y": place.y * scale} for place in given]

    return PLAIN.replace(depots=places(PLAIN.depots), clients=places(PLAIN.clients), **more)


def changed(instance, service=0, **fleet):
    clients = [client.model_dump() | {"service": service} for client in instance.clients]
    return instance.replace(clients=clients, vehicle_types=[instance.vehicle_types[0].model_dump() | fleet])


GEOMETRIES = {
    "whole": PLAIN,
    "fractions": moved(0.137),
    "great-circle": moved(0.01, metric="great-circle"),
    "matrix": PLAIN.replace(distances=np.random.default_rng(0).uniform(1, 90, (SIZE, SIZE))),
    "windows": generate(Recipe(clients=12, windows=True), 1),
}


def checked_distances(instance):
    return np.array([[leg_lengths(instance, [a, b])[0] * (a != b) for b in range(SIZE)] for a in range(SIZE)])


@pytest.fixture
def written(tmp_path):
    def written(instance):
        suffix, text = conversion.for_programs(instance)
        (path := tmp_path / f"instance{suffix}").write_text(text)
        return path

    return written


def read_by_hgs(path, rounded):
    if not (hgs_reader.LIBRARY.exists() and hasattr(ctypes.CDLL(hgs_reader.LIBRARY), hgs_reader.CONSTRUCTOR)):
        pytest.skip("needs HGS-CVRP built with libstdc++")
    command = [sys.executable, "-P", hgs_reader.__file__, path, str(int(rounded))]
    return json.loads(subprocess.run(command, cwd=path.parent, capture_output=True).stdout or "null")


@pytest.mark.parametrize("rounding", PYVRP)
@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_the_standard_readers_get_the_distances_that_are_checked(written, geometry, rounding):
    instance = GEOMETRIES[geometry].replace(rounding=rounding)
    path, expected = written(instance), checked_distances(instance)
    assert path.read_text() == conversion.convert(instance, ".vrp")[0]
    assert [line.split()[0] for line in path.read_text().splitlines()[:3]] == ["NAME", "COMMENT", "TYPE"]

    theirs = vrplib.read_instance(path)
    assert theirs["node_coord"].tolist() == [[place.x, place.y] for place in instance.places]
    as_tsplib = rounding == "round" and theirs["edge_weight_type"] == "EUC_2D"
    assert (np.round(theirs["edge_weight"]) if as_tsplib else theirs["edge_weight"]) == pytest.approx(
        expected
    )
    function, factor = PYVRP[rounding]
    assert np.array_equal(pyvrp.read(path, function).distance_matrix(0), np.round(expected * factor))

    ours = read_instance(path)
    assert (ours.rounding, ours.metric) == (rounding, instance.metric)
    assert (ours.distances is None) == (instance.distances is None)
    assert np.array_equal(checked_distances(ours), expected)


@pytest.mark.parametrize("rounding", ["round", "none"])
@pytest.mark.parametrize(
    "fleet",
    [
        {},
        {"count": 5},
        {"count": 40},
        {"max_duration": 4000, "service": 10},
        {"count": 5, "max_duration": 4000},
    ],
    ids=str,
)
def test_hgs_and_pyvrp_read_the_same_limits_from_one_file(written, rounding, fleet):
    instance = changed(GEOMETRIES["fractions"], **fleet).replace(rounding=rounding)
    path, kind = written(instance), instance.vehicle_types[0]
    hgs = read_by_hgs(path, rounding == "round")
    assert np.array(hgs.pop("distances")) == pytest.approx(checked_distances(instance))
    assert hgs == {
        "services": [0] + [fleet.get("service", 0)] * 12,
        "demands": [0, *(client.demand for client in instance.clients)],
        "capacity": kind.capacity,
        "duration": kind.max_duration,
    }
    data = pyvrp.read(path, "round")
    assert data.num_vehicles == min(12, kind.count or 12)
    assert data.vehicle_type(0).shift_duration == (kind.max_duration or 2**63 - 1)
    assert data.client(0).service_duration == fleet.get("service", 0)
    assert read_instance(path).rounding == rounding


@pytest.mark.parametrize(
    "instance", [PLAIN.replace(rounding="dimacs"), GEOMETRIES["matrix"], GEOMETRIES["windows"]]
)
def test_hgs_refuses_a_problem_that_it_would_take_for_another(written, instance):
    assert read_by_hgs(written(instance), True) is None


def test_no_capacity_and_a_speed_that_bears_on_nothing_are_no_obstacle(written):
    total = sum(client.demand for client in PLAIN.clients)
    assert read_by_hgs(written(changed(PLAIN, capacity=None)), True)["capacity"] == total
    on_earth = changed(GEOMETRIES["great-circle"], speed=0.8)
    assert vrplib.read_instance(written(on_earth))["edge_weight"] == pytest.approx(
        checked_distances(on_earth)
    )
    with pytest.raises(InputError, match="speed"):
        written(changed(on_earth, max_duration=500))


def test_a_name_is_not_taken_for_the_end_of_the_file(written):
    assert vrplib.read_instance(written(PLAIN.replace(name="GEOFF_SECTION\n2")))["dimension"] == SIZE


def test_an_edited_matrix_counts_and_an_earlier_file_reads_as_before(written):
    path = written(PLAIN.replace(rounding="dimacs"))
    path.write_text(path.read_text().replace("EDGE_WEIGHT_SECTION\n0 ", "EDGE_WEIGHT_SECTION\n0 9"))
    assert read_instance(path).distances[0, 1] == vrplib.read_instance(path)["edge_weight"][0, 1] > 900
    earlier = (ROOT / "tests/released/study/instances/town.vrp").read_text()
    for weights, rounding in (("EUC_2D", "round"), ("EXACT_2D", "none"), ("CEIL_2D", "ceil")):
        path.write_text(earlier.replace("EUC_2D", weights))
        assert read_instance(path).rounding == rounding


def test_too_many_places_for_a_matrix_are_refused(written, monkeypatch):
    monkeypatch.setattr("routerace.instances.limits.MATRIX_NODES", 10)
    with pytest.raises(InputError, match="needs a matrix"):
        written(PLAIN.replace(rounding="dimacs"))


@pytest.mark.parametrize("rounding", ["round", "none", "dimacs"])
def test_the_example_program_reads_the_file(written, tmp_path, rounding):
    instance = PLAIN.replace(rounding=rounding)
    command = [sys.executable, ROOT / "examples/own-solver/sweep_program.py", written(instance)]
    (tmp_path / "first.sol").write_bytes(subprocess.check_output(command).partition(b"Cost")[0])
    assert check(instance, read_solution(instance, tmp_path / "first.sol")).feasible


def test_other_families_give_json_and_have_no_shorthand(written):
    family = registry.family("counting")
    network = family.generate(family.recipe(nodes=10), 1)
    assert read_instance(written(network)) == network
    assert family.shorthand([[1]]) == [[1]]


def test_routes_may_be_plain_lists():
    shorthand, full = (
        registry.family("routing").shorthand,
        {"routes": [{"trips": [[2, 3]]}, {"trips": [[4]]}]},
    )
    assert (
        shorthand([[2, 3], [4]])
        == shorthand({"routes": [[2, 3], {"trips": [[4]]}]})
        == shorthand(full)
        == full
    )
    assert shorthand("nonsense") == "nonsense"


def test_convert_warns_where_a_suite_overrules_the_rounding(data):
    assert conversion.convert(read_instance("x/X-n101-k25"), ".vrp")[1] == []
    notes = conversion.convert(read_instance("x/X-n101-k25", rounding="dimacs"), ".vrp")[1]
    assert "--option rounding=dimacs" in notes[-1]

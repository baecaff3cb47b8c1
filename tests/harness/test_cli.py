import json
import tomllib

import pytest

from tests.harness.conftest import ROOT

FIELDS = {
    "instance",
    "problem",
    "algorithm",
    "seed",
    "status",
    "objective",
    "bound",
    "best_known",
    "gap",
    "seconds",
}
FIELDS |= {"iterations", "solution", "objective_name", "rounding", "primary_objective", "primary_name"}


def test_solve_and_check_agree(folder, data):
    status, out, _ = folder.cli(
        "solve", "cmt/CMT1", "--iterations", 5000, "--json", "--out", "a.sol", "--plot", "a.png"
    )
    result = json.loads(out)
    assert (status, result["status"], result["rounding"], result["best_known"]) == (
        0,
        "feasible",
        "none",
        524.611,
    )
    assert result.keys() >= FIELDS
    assert result["gap"] == pytest.approx(100 * (result["objective"] / 524.611 - 1))
    assert (folder.path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert (
        json.loads(folder.cli("check", data / "cmt/CMT1.vrp", "a.sol", "--json")[1])["objective"]
        == result["objective"]
    )
    (folder.path / "a.sol").write_text("Route #1: 1 2 3\n")
    status, out, _ = folder.cli("check", "cmt/CMT1", "a.sol")
    assert (status, "client 5 is not visited" in out) == (1, True)


def test_the_version_is_the_projects(folder):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert folder.cli("--version")[:2] == (0, f"routerace {version}\n")


def test_a_planners_example_gives_a_plan(folder):
    example = ROOT / "examples/bakery"
    options = ("--option", f"fleet={example}/fleet.csv", "--iterations", 3000)
    status, out, _ = folder.cli(
        "solve", example / "clients.csv", *options, "--out", "plan.csv", "--plot", "plan.svg"
    )
    assert (status, "day 5, vehicle 1" in out) == (0, True)
    assert (folder.path / "plan.csv").read_text().count("Amersfoort") == 5


def test_a_hopeless_instance_is_explained_before_any_search(folder):
    status, out, _ = folder.cli("solve", "instances/a.json", "--option", "capacity=20", "--json")
    assert (
        status,
        json.loads(out)["iterations"],
        "largest capacity it may use is 20" in json.loads(out)["error"],
    ) == (1, 0, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve nowhere.vrp", "nowhere.vrp: no such file"),
        ("solve solvers.py", "solvers.py: is in none of the formats"),
        ("solve instances/a.json --option roundng=none", "did you mean 'rounding'"),
        ("solve instances/a.json --option fleet=f.csv", "only for a table of clients"),
        ("solve instances/a.json --time 1 --iterations 5", "not both"),
        ("solve instances/a.json --time nan", "positive number"),
        ("solve instances/a.json --out a.geojson", "a.geojson: GeoJSON needs latitudes"),
        ("solve instances/a.json --workers 2 --address 127.0.0.1:9", "no Ray cluster answers"),
        ("instances generate --option periods=3 --out p.vrp", "p.vrp: VRPLIB would lose"),
        ("report instances", "is not a result folder"),
    ],
)
def test_bad_input_gets_one_message(folder, arguments, message):
    status, out, errors = folder.cli(*arguments.split())
    assert (status, out, errors.count("\n"), message in errors) == (2, "", 1, True), errors


def test_instances_and_solvers_can_be_looked_at(folder):
    folder.cli("instances", "generate", "--option", "clients=7", "--option", "windows=true", "--out", "g.vrp")
    folder.cli("instances", "convert", "g.vrp", "g.json")
    facts = json.loads(folder.cli("instances", "info", "g.json", "--json")[1])
    assert (facts["clients"], facts["attributes"]) == (7, ["capacity", "windows"])
    assert "Uchoa" in folder.cli("instances", "list")[1]
    assert "0.01 to 0.5" in folder.cli("solvers", "avnr")[1]

import json

import pytest

from routerace import InputError, check, export, export_new_best, load_results, read_instance, run
from routerace.instances import native
from routerace.instances.routing.generator import Recipe, generate
from tests.report.folders import routed, stored

STAR = "def solve(instance):\n    return [[client.id] for client in instance.clients]\n"
EXPERIMENT = """instances = ["*.json"]
best_known = "known.csv"
[budget]
iterations = 1
[[solvers]]
python = "star.py:solve"
"""


def test_improved_values_go_back_into_the_users_table_with_their_solutions(tmp_path, command):
    for seed, name in enumerate(("beaten", "standing", "unlisted")):
        (tmp_path / f"{name}.json").write_text(
            native.write(generate(Recipe(clients=5), seed).replace(name=name))
        )
    (tmp_path / "star.py").write_text(STAR)
    (tmp_path / "e.toml").write_text(EXPERIMENT)
    (tmp_path / "known.csv").write_text("instance,value\nbeaten,999999\nstanding,1\n")
    rows = run(tmp_path / "e.toml", tmp_path / "out", workers=1).to_pylist()
    costs = {row["instance"]: row["objective"] for row in rows}

    status, out = command("export", tmp_path / "out", "--new-best", tmp_path / "best", "--update-best-known")
    assert (status, "(was 999999)" in out, "standing" in out) == (0, True, False)
    files = {file.name.partition(".")[0]: file for file in (tmp_path / "best").iterdir()}
    assert {name: file.suffix for name, file in files.items()} == {"beaten": ".sol", "unlisted": ".sol"}
    for name, file in files.items():
        assert check(read_instance(tmp_path / f"{name}.json"), file).objective == pytest.approx(costs[name])

    run(tmp_path / "e.toml", tmp_path / "out", workers=1)
    known = {row["instance"]: row["best_known"] for row in load_results(tmp_path / "out").to_pylist()}
    assert known == pytest.approx(costs | {"standing": 1})
    assert export_new_best(tmp_path / "out", tmp_path / "best") == []


def test_a_stored_value_that_the_checker_does_not_confirm_is_no_new_best(tmp_path):
    folder, _, cost = routed(tmp_path, objective=2.0, best_known=400.0)
    assert cost > 2
    with pytest.warns(UserWarning, match="does not confirm"):
        assert export_new_best(folder, tmp_path / "best") == []


def test_a_problem_of_the_users_own_is_exported_as_json(tmp_path):
    known = {"best_known": -50.0}
    folder = stored(
        tmp_path / "out", [("../a", "s", -52, known), ("../a", "t", -55, known), ("b", "s", -50, known)]
    )
    (found,) = export_new_best(folder, tmp_path / "best")
    assert (found.solver, found.objective, found.previous, found.file.parent) == (
        "t",
        -55,
        -50,
        tmp_path / "best",
    )
    assert json.loads(found.file.read_text()) == export(folder, instance="../a") == {"items": [1]}
    with pytest.raises(InputError, match="knapsack solutions have no picture"):
        export(folder, instance="b", plot=tmp_path / "b.png")


def test_a_solution_is_written_and_drawn(tmp_path, command):
    folder, instance, cost = routed(tmp_path)
    assert command("export", folder, "--out", tmp_path / "a.sol", "--plot", tmp_path / "a.png") == (0, "")
    assert check(instance, tmp_path / "a.sol").objective == cost
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_the_output_of_any_run_is_shown_without_control_codes(tmp_path, command):
    stored(
        tmp_path,
        [("i", "a", None, {"log": "one\n\x1b[2Jtwo\n"}), ("i", "b", 101, {"log": "three"}), ("i", "c", 101)],
    )
    assert command("export", tmp_path, "--log", "--solver", "a") == (0, "one\n\ufffd[2Jtwo\n")
    assert command("export", tmp_path, "--log")[1].endswith("two\n==> i, b, seed 1 (run 1) <==\nthree\n")
    assert command("export", tmp_path, "--log", "--solver", "c") == (0, "")

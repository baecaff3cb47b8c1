"""A problem of the user's own, by its reader and checker."""

import json
import shutil

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import routerace
from tests.harness.conftest import ROOT

pytestmark = pytest.mark.usefixtures("shared_ray")
CHEATS = """
    def greedy_for_all(instance):
        instance.capacity = 10**6
        return list(range(instance.size))
    def nothing(instance):
        return []
    def nonsense(instance):
        return 7
    def exact(instance):
        best = {0: (0, [])}
        for item, (value, weight) in enumerate(instance.items):
            for used, (total, chosen) in list(best.items()):
                if used + weight <= instance.capacity:
                    best[used + weight] = max(best.get(used + weight, (0, [])), (total + value, [*chosen, item]))
        return max(best.values())[1]
"""


@pytest.fixture
def study(folder, monkeypatch):
    shutil.copytree(ROOT / "examples/knapsack", folder.path, dirs_exist_ok=True)
    monkeypatch.chdir(folder.path)
    return folder


def optimum(path):
    capacity, *numbers = map(int, path.read_text().split())
    values, weights = np.reshape(numbers, (-1, 2)).T
    return round(
        milp(-values, constraints=LinearConstraint(weights, ub=capacity), integrality=1, bounds=(0, 1)).fun
    )


def test_the_example_is_swept_checked_stored_and_reported(study):
    assert len((study.path / "knapsack.py").read_text().splitlines()) < 60
    study.write({"cheats.py": CHEATS, "instances/items-10.sol": "[1]"})
    entries = [f'python = "cheats.py:{name}"' for name in ("greedy_for_all", "nothing", "nonsense", "exact")]
    entries += [
        'name = "sisr"',
        """command = ["sh", "-c", 'cat "$0"; echo "[0, 2]" > "$1"', "{instance}", "{solution}"]""",
    ]
    entries.append('command = ["echo", "[1]"]')
    text = (
        (study.path / "experiment.toml").read_text().replace("seeds = 3", "").replace("*.txt", "items-10.txt")
    )
    study.write({"e.toml": text + "".join(f"[[solvers]]\n{entry}\n" for entry in entries)})
    rows = {row["solver"]: row for row in routerace.run("e.toml", "out", workers=2).to_pylist()}

    file = study.path / "instances/items-10.txt"
    values = [int(line.split()[0]) for line in file.read_text().splitlines()[1:]]
    assert [rows[name]["objective"] for name in ("exact", "nothing", "sh")] == [
        optimum(file),
        0,
        -values[0] - values[2],
    ]
    assert optimum(file) <= rows["greedy[noise=0]"]["objective"] < 0
    assert [rows[name]["status"] for name in ("greedy_for_all", "nonsense", "sisr")] == [
        "invalid",
        "invalid",
        "unsupported",
    ]
    assert rows["echo"]["objective"] == -values[1]
    assert "it weighs" in rows["greedy_for_all"]["error"]
    assert rows["sh"]["log"] == file.read_text()
    assert [rows["exact"][key] for key in ("problem", "size", "best_known")] == ["knapsack", 10, -values[1]]
    assert "exact" in study.cli("report", "out", "--format", "markdown")[1]
    assert study.cli("report", "out")[0] == 0
    assert json.loads(study.cli("export", "out", "--solver", "sh")[1]) == [0, 2]

    assert routerace.dry_run("e.toml", "out").to_do == 1  # the unsupported one
    study.write({"knapsack.py": (study.path / "knapsack.py").read_text().replace("-value", "-2 * value")})
    assert routerace.dry_run("e.toml", "out").to_do == len(rows)


def test_a_registered_problem_is_tuned(study, monkeypatch):
    study.write(
        {
            "site/packing-1.dist-info/METADATA": "Name: packing\nVersion: 1\n",
            "site/packing-1.dist-info/entry_points.txt": "[routerace.problems]\nrucksack = packing\n",
        }
    )
    shutil.move("knapsack.py", "site/packing.py")
    monkeypatch.syspath_prepend(study.path / "site")
    scenario = {"problem": "rucksack", "instances": "instances/*.txt", "solver": {"python": "packing:greedy"}}
    scenario |= {"budget": {"iterations": 1}, "space": {"noise": {"choices": [0.0, 50.0]}}, "test_runs": 0}
    assert routerace.tune(scenario | {"tuning": {"runs": 24}}, "out", workers=2).best == {"noise": 0}
    assert {row["problem"] for row in study.stored()} == {"rucksack"}


def test_a_file_that_the_reader_refuses_is_named(study):
    study.write({"instances/items-14.txt": "9\n1 x"})
    with pytest.raises(
        routerace.InputError, match=r"items-14.txt: the reader of knapsack failed: ValueError.*'x'"
    ):
        routerace.run("experiment.toml", "out")

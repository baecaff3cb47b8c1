"""Tuning end to end, on Ray."""

import json
import shutil
import sys
from pathlib import Path

import optuna
import pytest

import routerace
from routerace.harness.report.writing import report
from routerace.harness.runs.job import Point
from routerace.harness.tuner.irace_scenario import read_irace_scenario
from routerace.harness.tuner.objectives import Objective
from routerace.instances.errors import InputError
from routerace.instances.text import Source
from tests.harness.conftest import eventually

BOWL = """
instances = [1, 2, 3, 4]
test_instances = [5, 6, 7]
[target]
python = "solvers.py:bowl"
[space]
x = { range = [0, 1], default = 0.9 }
shape = { choices = ["round", "flat", "broken"], default = "flat" }
rim = { type = "integer", range = [1, 9], when = "shape == 'flat'", default = 2 }
[tuning]
runs = 150
"""
PARAMETERS = """
mode  "--mode " c (fast, "two words; $(id)")  # a remark
size  "-s"      i (1, 20)
part  "--part=" i (1, "min(size, 5)") | mode == "fast"
[forbidden]
size > 18
"""
DEBIAN_EXAMPLE = Path("/usr/lib/R/site-library/irace/examples/acotsp")


@pytest.fixture
def irace_files(folder):
    runner = folder.path / "target-runner"
    runner.write_text(
        '#!/bin/sh\nIFS="|"; echo "$*" >> log; sleep 0.03; size=${7#-s}; echo $(( (size - 7) * (size - 7) ))\n'
    )
    runner.chmod(0o755)
    (folder.path / "parameters.txt").write_text(PARAMETERS)
    (folder.path / "list.txt").write_text("one\ntwo\n")
    (folder.path / "scenario.txt").write_text(
        'trainInstancesFile <- "list.txt"\nmaxExperiments = 2e2 # runs\n'
    )
    return folder


def test_a_killed_tuning_resumes_to_the_same_winner_and_repeats_no_stored_run(irace_files):
    folder, log = irace_files, irace_files.path / "log"
    tune = ("tune", "scenario.txt", "--out", "out", "--json")
    driver = folder.start(*tune, "--workers", 2)
    eventually(lambda: len(folder.stored()) > 60)
    driver.kill()
    eventually(lambda: not folder.processes())
    stored, called = len(folder.stored()), len(log.read_text().splitlines())
    resumed = json.loads(folder.cli(*tune, "--workers", 2)[1])
    assert len(log.read_text().splitlines()) - called == len(folder.stored()) - stored
    assert resumed["runs"] <= len(folder.stored()) <= 200
    assert "|--mode|two words; $(id)|-s" in log.read_text()
    assert resumed["best"]["size"] == 7
    assert (
        json.loads(folder.cli("tune", "scenario.txt", "--out", "again", "--json", "--workers", 1)[1])
        == resumed
    )


class TestOnOneRay:
    pytestmark = pytest.mark.usefixtures("shared_ray")

    def test_a_function_is_tuned_and_optuna_has_the_study(self, folder):
        (folder.path / "s.toml").write_text(BOWL)
        tuned = routerace.tune(folder.path / "s.toml", folder.out, workers=2)
        assert tuned.best == {"x": pytest.approx(0.3, abs=0.08), "shape": "round"}
        assert (tuned.test["verdict"], tuned.test["held_out"]) == ("better", True)
        study = optuna.load_study(study_name=None, storage=f"sqlite:///{folder.out}/study.db")
        assert study.trials[0].params == {"x": 0.9, "shape": "flat", "rim": 2}
        assert study.best_params == tuned.best
        assert {trial.state.name for trial in study.trials} == {"COMPLETE", "PRUNED"}
        assert "better than the defaults" in report([folder.out], "html", folder.path / "r.html")

    def test_a_solver_is_tuned_and_its_file_goes_into_an_experiment(self, folder):
        scenario = {
            "instances": f"{folder.path}/instances/*",
            "solver": {"name": "sisr"},
            "budget": {"iterations": 30},
        }
        scenario |= {
            "only": ["removed", "hot"],
            "space": {"removed": {"range": [2, 12]}},
            "tuning": {"runs": 60},
            "test_runs": 4,
        }
        tuned = routerace.tune(scenario, folder.path / "tuned", workers=2)
        assert (tuned.best.keys(), tuned.test["held_out"]) == ({"removed", "hot"}, False)
        row = routerace.run(
            folder.experiment('params = "tuned/best.toml"'), folder.out, workers=2
        ).to_pylist()[0]
        assert json.loads(row["params"]).items() >= tuned.best.items()
        swept = folder.experiment('params = "tuned/best.toml"\ngrid = { removed = [13] }', instances="a")
        (row,) = routerace.run(swept, folder.out, workers=2).to_pylist()
        assert json.loads(row["params"]).items() >= (tuned.best | {"removed": 13}).items()

    def test_a_target_that_never_works_is_reported(self, folder):
        scenario = {
            "target": {"command": [sys.executable, "-c", "print('oops')"]},
            "space": {"x": {"range": [0, 1]}},
            "tuning": {"runs": 40},
        }
        with pytest.raises(InputError, match=r"must print a cost.*oops"):
            routerace.tune(scenario, folder.out, workers=2)


@pytest.mark.parametrize(
    ("file", "line", "message"),
    [
        ("scenario.txt", 'targetEvaluator = "./e"', "line 3: the key targetEvaluator is not supported"),
        ("scenario.txt", "maxExperimnets = 3", "line 3: .*did you mean 'maxExperiments'"),
        ("scenario.txt", 'seed = system("id")', "line 3: .*the function system is not supported"),
        ("scenario.txt", "confidence = 7", "line 3: confidence: input should be less than 1"),
        ("parameters.txt", 'a "" r (0, 1) | mdoe == "fast"', "line 3: .*did you mean 'mode'"),
        ("parameters.txt", 'a "" r,log (0, 1)', "line 3: .*log scale needs positive"),
        ("parameters.txt", 'a "" i (1, "a")', "line 3: parameters depend on each other"),
    ],
)
def test_wrong_irace_files_are_refused_with_their_line(irace_files, file, line, message):
    lines = (irace_files.path / file).read_text().splitlines()
    (irace_files.path / file).write_text("\n".join([*lines[:2], line, *lines[2:]]))
    with pytest.raises(InputError, match=f"{file}, {message}"):
        read_irace_scenario(Source(irace_files.path / "scenario.txt"))


@pytest.mark.skipif(not DEBIAN_EXAMPLE.exists(), reason="needs Debian's r-cran-irace")
def test_the_example_that_ships_with_irace_parses(tmp_path):
    example = Path(shutil.copytree(DEBIAN_EXAMPLE, tmp_path / "example"))
    for name in ("acotsp-arena", "Instances"):  # its README has the user make these
        (example / name).mkdir()
    (example / "Instances/a.tsp").touch()
    with (example / "scenario.txt").open("a") as file:
        file.write('configurationsFile = "default.txt"\n')
    tuning = read_irace_scenario(Source(example / "scenario.txt"))
    assert (len(tuning.space.varying), len(tuning.space.forbidden), tuning.settings.runs) == (11, 1, 5000)
    assert tuning.initial == [
        {"algorithm": "as", "localsearch": "0", "alpha": 1, "beta": 1, "rho": 0.95, "ants": 10}
    ]


SLOW_START = """
    import time
    def solve(instance, report, pause=0.3, colour="red"):
        ids = [client.id for client in instance.clients]
        report([[each] for each in ids])
        time.sleep(pause)
        return [ids[at : at + 2] for at in range(0, len(ids), 2)]
"""


@pytest.mark.usefixtures("shared_ray")
@pytest.mark.parametrize("objective", ["primal_integral", "time_to_target"])
def test_tuning_for_anytime_behaviour_prefers_the_sooner_of_two_equal_results(folder, objective):
    folder.write({"slow.py": SLOW_START})
    scenario = {
        "instances": [routerace.read_instance(folder.path / "instances/a.json")],
        "solver": {"python": f"{folder.path}/slow.py:solve"},
        "budget": {"seconds": 2},
        "space": {"pause": {"choices": [0.3, 0.0]}, "colour": {"choices": ["red", "blue"]}},
        "tuning": {"runs": 24, "objective": objective},
        "test_runs": 3,
    }
    tuned = routerace.tune(scenario, folder.out, workers=2, ablation=True)
    assert (tuned.best["pause"], tuned.ablation[0]["changes"]) == (0, {"pause": 0})
    assert tuned.ablation[-1]["difference"] == pytest.approx(tuned.test["difference"])
    stored = len(folder.stored())
    assert routerace.tune(scenario, folder.out, workers=2, ablation=True) == tuned
    assert len(folder.stored()) == stored
    assert "Share of gain" in report([folder.out], "markdown", None)


def test_anytime_objectives_against_worked_values():
    row = {"status": "feasible", "seconds": 10.0, "budget_seconds": 10.0}
    trace = [Point(1, 3, 90), Point(2, 2, 150), Point(4, 2, 104), Point(9, 2, 100.5)]
    references = {0: (2, 100.0)}
    # With a vehicle too many, and then 50% off, it counts as 10% for 4 s; then 4% for 5 s, and 0.5% for 1 s.
    assert Objective("primal_integral", references=references).of(row, trace, 0).cost == pytest.approx(6.05)
    times = [
        Objective("time_to_target", gap, references=references).of(row, trace, 0).cost for gap in (5, 1, 0)
    ]
    assert times == [4, 9, 100]


def test_a_dry_run_counts_the_budget_and_the_test_and_writes_nothing(folder):
    head = 'instances = "instances/*"\ntest_runs = 10\n[solver]\nname = "sisr"\n'
    folder.write({"s.toml": head + "[budget]\nseconds = 30\n[tuning]\nruns = 580"})
    estimate = json.loads(
        folder.cli("tune", "s.toml", "--out", "out", "--dry-run", "--json", "--workers", 4)[1]
    )
    assert [estimate[key] for key in ("runs", "stored", "core_hours", "seconds_left")] == [600, 0, 5, 4500]
    assert not folder.out.exists()

"""What users made with release 0.1.0 (commit 96e6966) opens whole, resumes and runs.

That release wrote everything under `families/`, and `instances/`, `sweep/`, `tuned/` and `printed.json` in
`study/`. Never make them anew or edit their sources, whose bytes are part of the runs' ids.
"""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import optuna
import pyarrow.dataset
import pytest

import routerace
from routerace.instances import native

HERE = Path(__file__).parent
STUDY, FAMILIES = HERE / "study", HERE / "families"
HASHES = {
    "routing": "74c98214d58242c8622aff779bfbe0a8",
    "sync": "b0ca3efb85758ac7dcfbf272a0ac7815",
    "supply": "13594b4a3af8296ec32d3392dacd81af",
    "counting": "0b60c1f1bb026e7a3e8a19870cd21660",
}


@pytest.fixture
def study(tmp_path):
    return shutil.copytree(STUDY, tmp_path / "study")


def python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(HERE.parents[1] / "src")}
    command = [sys.executable, "-P", *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert "damaged" not in done.stderr
    return done.stdout


def command(folder, *arguments):
    return python(folder, "-m", "harness", *arguments)


def by_id(table):
    rows = {row["run_id"]: row for row in table.to_pylist()}
    assert len(rows) == len(table)
    return rows


def as_released(name):
    return by_id(pyarrow.dataset.dataset(STUDY / name / "runs").to_table())


def assert_kept(folder, name):
    """Every released row is there with all its values, its time of finishing too, and nulls in new columns."""
    rows = by_id(routerace.load_results(folder / name, stale=True))
    for run_id, released in as_released(name).items():
        assert rows[run_id] == dict.fromkeys(rows[run_id]) | released
    return rows


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "count"), [("sweep", 16), ("tuned", 74)])
def test_a_result_folder_opens_whole(study, name, count):
    rows = assert_kept(study, name)
    assert len(rows) == len(routerace.load_results(study / name)) == count
    assert all(row["stats"] is None for row in rows.values())


def test_the_checker_gives_stored_solutions_their_stored_objectives():
    instances = {each.name: each for each in map(routerace.read_instance, (STUDY / "instances").iterdir())}
    solved = [row for row in as_released("sweep").values() if row["status"] == "feasible"]
    assert len(solved) == 10
    for row in solved:
        instance = instances[row["instance"]]
        verdict = routerace.check(instance, json.loads(row["solution"]))
        assert instance.content_hash == row["instance_hash"]
        assert (verdict.violations, verdict.objective) == ((), row["objective"])


def test_both_folders_are_reported(study):
    text = command(study, "report", "sweep", "--format", "markdown")
    assert all(word in text for word in ("sisr", "singles", "3766", "5601.5", "7330"))
    for name, word in (("sweep", "singles"), ("tuned", "shape")):
        command(study, "report", name, "--format", "html", "--out", "page.html")
        assert word in (study / "page.html").read_text()


def test_a_sweep_resumes_redoing_only_the_solver_that_has_changed_and_takes_another_seed(study):
    command(study, "run", "experiment.toml", "--out", "sweep", "--workers", "1")
    resumed = assert_kept(study, "sweep")
    redone = [resumed[run_id] for run_id in resumed.keys() - as_released("sweep").keys()]
    assert [row["solver"] for row in redone] == ["sisr"] * 4

    experiment = study / "experiment.toml"
    experiment.write_text(experiment.read_text().replace("seeds = 2", "seeds = 3"))
    command(study, "run", "experiment.toml", "--out", "sweep", "--workers", "1")
    rows = assert_kept(study, "sweep")
    added = [rows[run_id] for run_id in rows.keys() - resumed.keys()]
    assert [row["seed"] for row in added] == [2] * 8
    current = [row for row in resumed.values() if row["solver"] != "sisr" or row in redone]
    assert {(row["variant"], row["status"]) for row in added} == {
        (row["variant"], row["status"]) for row in current
    }
    assert len(routerace.load_results(study / "sweep")) == 24
    assert len(pyarrow.dataset.dataset(study / "sweep/runs").to_table()) == 28


def test_a_tuning_resumes_to_its_winner_with_no_run_redone(study):
    def winners():
        trials = optuna.load_study(study_name="tuning", storage=f"sqlite:///{study}/tuned/study.db")
        return trials.best_params, tomllib.loads((study / "tuned/best.toml").read_text())

    before = winners()
    printed = json.loads(
        command(study, "tune", "scenario.toml", "--out", "tuned", "--workers", "1", "--json")
    )
    assert printed["best"] == before[0] == {"size": 7, "shape": "round"}
    assert winners() == before
    assert assert_kept(study, "tuned").keys() == as_released("tuned").keys()
    assert not (study / "tuned/earlier").exists()


def test_a_program_runs_unchanged(study):
    """`sisr` has a new version, so its runs have new ids and its routes may come in another order or direction."""
    now, released = json.loads(python(study, "program.py")), json.loads((STUDY / "printed.json").read_text())
    of_sisr = {run_id for run_id, row in as_released("sweep").items() if row["solver"] == "sisr"}
    runs, released_runs = set(now.pop("runs")), set(released.pop("runs"))
    assert (released_runs - runs, len(runs)) == (of_sisr, len(released_runs))
    for printed in (now, released):
        routes = printed["result"][-1]["routes"]
        for route in routes:
            route["trips"] = [min(trip, trip[::-1]) for trip in route["trips"]]
        routes.sort(key=lambda route: route["trips"])
    assert now == released


@pytest.mark.parametrize("family", HASHES)
def test_instances_keep_their_hashes_and_solutions_their_objectives(family, tmp_path):
    instance = routerace.read_instance(FAMILIES / f"{family}.json")
    assert instance.content_hash == HASHES[family]
    (tmp_path / "again.json").write_text(native.write(instance))
    assert routerace.read_instance(tmp_path / "again.json").content_hash == HASHES[family]

    record = json.loads((FAMILIES / f"{family}.result.json").read_text())
    for solution in (FAMILIES / f"{family}.result.json", record["solution"]):
        verdict = routerace.check(instance, solution)
        assert verdict.violations == ()
        assert verdict.objective == pytest.approx(record["objective"], rel=1e-12)
        assert verdict.primary_objective == record["primary_objective"]

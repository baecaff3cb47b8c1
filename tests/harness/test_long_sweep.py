"""Shards, merging, reruns, estimates and status, on real Ray actors."""

import contextlib
import json
import shutil
import threading
import time
from pathlib import Path

import duckdb
import pandas
import pyarrow.dataset
import pytest

import routerace
from routerace.harness.closing import kept_summary
from routerace.harness.selection import stored_instance
from routerace.harness.store.schema import RUNS
from routerace.harness.store.writing import Store
from routerace.harness.workers.pool import open_pool
from routerace.instances.errors import InputError
from routerace.instances.routing.generator import Recipe, generate
from tests.harness.conftest import ROOT, eventually

SINGLES, PAIRS = 'python = "solvers.py:singles"', 'python = "solvers.py:Pairs"'


@pytest.fixture(scope="module", autouse=True)
def one_pool(shared_ray):
    """The same two actors do all these sweeps, since starting them costs far more than the runs."""
    with open_pool(2, None, print) as pool, pytest.MonkeyPatch.context() as patch:
        patch.setattr("routerace.harness.sweep.open_pool", lambda *_: contextlib.nullcontext(pool))
        yield


def run(experiment, out, **more):
    return routerace.run(experiment, out, workers=2, **more).to_pylist()


def raw(out, dataset="runs"):
    return pyarrow.dataset.dataset(out / dataset).to_table().to_pylist()


def times(out, solver=None):
    rows = [row for row in raw(out) if solver in (None, row["solver"])]
    assert len({row["run_id"] for row in rows}) == len(rows)
    return {row["run_id"]: row["finished_at"] for row in rows}


def snapshot(folder):
    return {
        path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes())
        for path in [folder, *folder.rglob("*")]
    }


def flaky(folder):
    return f'python = "solvers.py:fails_unless"\nparams = {{ file = "{folder.path / "flag"}" }}'


def test_shards_merge_into_the_whole_sweep_and_stay_untouched(folder):
    experiment = folder.experiment(SINGLES, PAIRS, head="seeds = 3")
    shards = [folder.path / f"shard-{number}" for number in (1, 2, 3)]
    for number, out in enumerate(shards, 1):
        assert len(run(experiment, out, shard=f"{number}/3")) == 4
        (out / ".lock").unlink(missing_ok=True)
    state = routerace.status(shards[1])
    assert (state.shard, state.runs, state.stored, state.finished) == ("2/3", 4, 4, True)
    before = [snapshot(out) for out in shards]

    status, out, _ = folder.cli("merge", shards[0], shards[2], "--out", "out")
    assert (status, out) == (0, "8 of 12 runs are stored; 8 were added.\nMissing shards: 2/3.\n")
    merged = routerace.merge([shards[1]], folder.out)
    assert (merged.stored, merged.added, merged.missing_shards) == (12, 4, [])
    files = {
        path: state for path, state in snapshot(folder.out).items() if path.suffix in (".json", ".parquet")
    }
    assert routerace.merge(shards, folder.out).added == 0
    assert files.items() <= snapshot(folder.out).items()
    assert [snapshot(out) for out in shards] == before

    assert len(run(experiment, folder.out)) == len(raw(folder.out, "traces")) == 12
    assert times(folder.out) == times(shards[0]) | times(shards[1]) | times(shards[2])


def test_a_good_row_beats_an_error_whichever_is_newer_or_comes_first(folder):
    experiment, good, bad = folder.experiment(flaky(folder)), folder.path / "good", folder.path / "bad"
    (folder.path / "flag").touch()
    run(experiment, good)
    (folder.path / "flag").unlink()
    assert {row["status"] for row in run(experiment, bad)} == {"error"}
    for number, steps in enumerate([[[good, bad]], [[bad, good]], [[bad], [good]], [[good], [bad]]]):
        for sources in steps:
            routerace.merge(sources, folder.path / f"merged-{number}")
        assert times(folder.path / f"merged-{number}") == times(good)


def test_unlike_experiments_are_refused_by_name(folder):
    first, other = folder.path / "first", folder.path / "other"
    run(folder.experiment(SINGLES), first, shard=(1, 2))
    for solvers, parts, cause in [
        ([SINGLES, PAIRS], {}, "only one of them has the solver 'Pairs'"),
        ([SINGLES], {"head": "seeds = 2"}, "only one of them has the seed 1"),
        ([SINGLES], {"budget": "iterations = 9"}, "the runs of 'singles' on 'a', 'b' differ"),
    ]:
        run(folder.experiment(*solvers, **parts), other, shard="99/99")
        with pytest.raises(InputError, match=f"other: holds another experiment than .*first: {cause}"):
            routerace.merge([first, other], folder.out)
        assert not folder.out.exists()
    with pytest.raises(InputError, match="another experiment"):
        routerace.merge([other], first)
    with pytest.raises(InputError, match="would change"):
        routerace.merge([first], first)


def test_a_folder_follows_the_shards_inside_it_to_an_edited_experiment(folder):
    shard = folder.out / "shards/1"
    for seeds in (1, 2):
        run(folder.experiment(SINGLES, head=f"seeds = {seeds}"), shard, shard="1/1")
        assert routerace.merge([shard], folder.out).stored == len(raw(folder.out)) == 2 * seeds


def test_a_rerun_replaces_the_rows_and_traces_of_its_label_alone(folder):
    experiment = folder.experiment(SINGLES, f"{PAIRS}\ngrid = {{ size = [1, 2] }}")
    run(experiment, folder.out)
    before = times(folder.out)
    assert routerace.dry_run(experiment, folder.out, rerun="Pairs[size=2]").to_do == 2
    rows = run(experiment, folder.out, rerun=["Pairs"])
    assert {row["solver"] for row in rows if row["finished_at"] == before[row["run_id"]]} == {"singles"}
    assert (
        sorted(point["run_id"] for point in raw(folder.out, "traces"))
        == sorted(times(folder.out))
        == sorted(before)
    )
    with pytest.raises(InputError, match="unknown solver label 'single'; did you mean 'singles'"):
        run(experiment, folder.out, rerun=["single"])


def test_a_rerun_that_is_cut_short_leaves_no_old_row_and_no_merge_brings_one_back(folder, monkeypatch):
    old = folder.path / "old"
    for seeds in (1, 2):  # two files of runs
        run(experiment := folder.experiment(SINGLES, PAIRS, head=f"seeds = {seeds}"), folder.out)
    shutil.copytree(folder.out, old)
    write = Store._write

    def write_once(*arguments):
        write(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Store, "_write", write_once)
        run(experiment, folder.out, rerun="singles")
    assert len(times(folder.out, "singles")) == 2
    assert set(routerace.load_results(folder.out)["solver"].to_pylist()) == {"Pairs"}
    assert routerace.merge([old], folder.out).stored == routerace.status(folder.out).to_do == 4
    assert len(run(experiment, folder.out)) == len(raw(folder.out, "traces")) == 8
    assert min(times(folder.out, "singles").values()) > max(times(old).values())


def test_a_dry_run_counts_and_times_what_is_left_and_writes_nothing(folder):
    folder.write_instance("b", 2, clients=30)
    experiment = folder.experiment(SINGLES, head="seeds = 3", budget="seconds_per_client = 10")
    status, out, errors = folder.cli("run", "e.toml", "--out", "out", "--workers", 2, "--dry-run", "--json")
    told = json.loads(out)
    assert (status, folder.out.exists(), "The identity of singles rests on" in errors) == (0, False, True)
    # One worker does 300 + 300, the other 300 + 3 × 120.
    assert [told[key] for key in ("runs", "stored", "seconds_left", "core_hours")] == [6, 0, 660, 1260 / 3600]
    run(experiment, folder.out, shard="1/6")
    before = snapshot(folder.out)
    estimate = routerace.dry_run(experiment, folder.out, workers=1)
    assert (estimate.stored, estimate.to_do, estimate.seconds_left, snapshot(folder.out)) == (
        1,
        5,
        960,
        before,
    )


def test_an_iteration_budget_is_timed_only_by_stored_runs(folder):
    pausing = f"{SINGLES}\nparams = {{ pause = 0.05 }}"
    estimate = routerace.dry_run(folder.experiment(pausing), folder.out)
    assert (estimate.seconds_left, estimate.core_hours, "cannot be told" in str(estimate)) == (
        None,
        None,
        True,
    )
    spent = sum(row["seconds"] for row in run(folder.experiment(pausing), folder.out))
    estimate = routerace.dry_run(folder.experiment(pausing, head="seeds = 4"), folder.out, workers=1)
    assert (estimate.seconds_left, "a guess" in estimate.basis) == (pytest.approx(3 * spent), True)


def test_status_tells_what_is_running_and_a_changed_file_is_never_run_as_the_old_one(folder):
    gate = folder.path / "gate"
    (folder.path / "gated.py").write_text(
        f"import os, time\ndef solve(instance):\n    while not os.path.exists({str(gate)!r}):\n"
        "        time.sleep(0.05)\n    return [[client.id] for client in instance.clients]\n"
    )
    for name, clients in (("a", 30), ("b", 20), ("c", 10)):
        folder.write_instance(name, 1, clients=clients)
    experiment = folder.experiment(
        'python = "gated.py:solve"', head="seeds = 4", budget="seconds_per_client = 10"
    )
    driver = threading.Thread(target=run, args=(experiment, folder.out), daemon=True)
    driver.start()
    try:
        eventually(lambda: (folder.out / "runs").exists() and len(routerace.status(folder.out).running) == 2)
        state = json.loads(folder.cli("status", "out", "--json")[1])
        assert [state[key] for key in ("runs", "stored", "alive", "finished", "workers")] == [
            12,
            0,
            True,
            False,
            2,
        ]
        assert [(each["solver"], each["instance"]) for each in state["running"]] == [("solve", "a")] * 2
        assert list(state["hosts"]) == [state["running"][0]["host"]]
        assert 900 < state["seconds_left"] < 1200
        folder.write_instance("a", 5, clients=30)  # in use
        folder.write_instance("c", 5, clients=10)  # not yet read
    finally:
        gate.touch()
        driver.join(120)
    assert {(row["instance"], row["status"]) for row in raw(folder.out)} == {
        ("a", "error"),
        ("b", "feasible"),
        ("c", "error"),
    }
    state = routerace.status(folder.out)
    assert (state.alive, state.finished, state.failed, state.seconds_left) == (False, True, 8, 0)
    assert "c.json: has changed since it was validated" in str(state)
    assert {row["status"] for row in run(experiment, folder.out)} == {"feasible"}


def test_a_sweep_with_no_solution_exits_1_and_a_driver_that_was_killed_is_gone(folder):
    folder.experiment(flaky(folder), instances="a")
    driver = folder.start("run", "e.toml", "--out", "out", "--workers", 1)
    eventually(lambda: (folder.out / "live.json").exists())
    driver.kill()
    driver.wait()
    assert "The driver is gone" in str(routerace.status(folder.out))
    beat = json.loads((folder.out / "live.json").read_text()) | {"space": "another host"}
    for silence, alive in ((0, True), (600, False)):
        (folder.out / "live.json").write_text(json.dumps(beat | {"heard": time.time() - silence}))
        assert routerace.status(folder.out).alive is alive

    run(folder.experiment('python = "solvers.py:forgetful"'), folder.out)
    status, summary, _ = folder.cli("run", "e.toml", "--out", "out")
    assert (status, "2 invalid" in summary) == (1, True)
    written = (folder.out / "report.html").stat().st_mtime_ns
    assert folder.cli("run", "e.toml", "--out", "out")[:2] == (1, summary)
    assert json.loads(folder.cli("run", "e.toml", "--out", "out", "--json")[1])["statuses"] == {"invalid": 2}
    assert (folder.out / "report.html").stat().st_mtime_ns == written
    run(folder.experiment('python = "solvers.py:forgetful"', instances="a"), folder.out)
    assert kept_summary(folder.out) is None


def test_unsupported_runs_are_decided_afresh(folder):
    experiment = folder.experiment('name = "pca"', SINGLES)
    run(experiment, folder.out)
    before = times(folder.out)
    rows = run(experiment, folder.out)
    assert {row["status"] for row in rows if row["finished_at"] > before[row["run_id"]]} == {"unsupported"}
    assert times(folder.out).keys() == before.keys()


def test_runs_that_are_left_behind_are_told_of(folder, capsys):
    run(folder.experiment(SINGLES, PAIRS), folder.out)
    assert "left behind" not in capsys.readouterr().err
    routerace.dry_run(folder.experiment(SINGLES, f"{PAIRS}\nparams = {{ size = 3 }}"), folder.out)
    said = capsys.readouterr().err
    assert "Pairs: 2 stored runs are left behind, since its parameters changed." in said
    assert "singles: 2" not in said
    with (folder.path / "solvers.py").open("a") as file:
        file.write("EDITED = True\n")
    routerace.dry_run(folder.experiment(SINGLES), folder.out)
    assert "singles: 2 stored runs are left behind, since the solver changed." in capsys.readouterr().err


def test_a_dict_with_functions_objects_and_paths(folder):
    def singles(instance):
        return [[client.id] for client in instance.clients]

    objects = [generate(Recipe(clients=8), seed).replace(name="a") for seed in (7, 8)]
    experiment = {
        "instances": [*objects, objects[0], folder.path / "instances/a.json"],
        "seeds": range(2),
        "options": {"rounding": ("none", "round")},
        "budget": {"seconds": 30, "cpu_mark": 3000},
        "solvers": [{"python": singles}],
    }
    rows = run(experiment, folder.out)
    assert (len(rows), len({row["instance"] for row in rows})) == (12, 3)
    assert {(row["budget_seconds"], row["cpu_mark"], row["time_factor"]) for row in rows} == {
        (20, 3000, 2 / 3)
    }
    assert routerace.dry_run(experiment, folder.out).to_do == 0
    routerace.merge([folder.out], folder.path / "merged")
    for row in rows:
        instance = stored_instance(folder.path / "merged", row)
        assert routerace.check(instance, json.loads(row["solution"])).objective == row["objective"]
    with pytest.raises(InputError, match="instances: give paths, globs, suite ids or instances, not 5"):
        run(experiment | {"instances": [5]}, folder.out)


def test_edited_best_known_values_give_new_gaps_and_redo_nothing(folder):
    experiment, table = folder.experiment(SINGLES, head='best_known = "best.csv"'), folder.path / "best.csv"
    table.write_text("instance,value\na,1000\n")
    run(experiment, folder.out)
    shutil.copytree(folder.out, folder.path / "old")
    before = times(folder.out)
    table.write_text("instance,value\nb,500\n")
    loaded = run(experiment, folder.out)
    routerace.merge([folder.path / "old"], folder.out)
    routerace.merge([folder.path / "old", folder.out], folder.path / "merged")
    for rows in (loaded, raw(folder.out), raw(folder.path / "merged")):
        a, b = sorted(rows, key=lambda row: row["instance"])
        assert (a["best_known"], a["gap"], b["best_known"]) == (None, None, 500)
        assert b["gap"] == pytest.approx((b["objective"] / 500 - 1) * 100)
    assert times(folder.out) == before


def test_a_released_folder_has_a_status_and_opens_everywhere_once_it_has_grown(tmp_path):
    study = Path(shutil.copytree(ROOT / "tests/released/study", tmp_path / "study"))
    for name, kind, stored in (("sweep", "sweep", 16), ("tuned", "tuning", 74)):
        state = routerace.status(study / name)
        assert (state.kind, state.runs, state.stored, state.finished) == (kind, stored, stored, True)
    assert routerace.merge([study / "sweep"], tmp_path / "merged").stored == 16

    instances = study / "instances/*"
    grown = {"instances": instances, "budget": {"seconds": 1, "cpu_mark": 1000}, "solvers": [{"name": "pca"}]}
    added = len(run(grown, study / "sweep"))
    runs = study / "sweep/runs"
    for table in (
        pyarrow.dataset.dataset(runs).to_table().to_pandas(),
        pandas.read_parquet(runs),
        duckdb.sql(f"select * from '{runs}/*.parquet'").df(),
    ):
        assert (list(table.columns), len(table), set(table["format_version"])) == (
            RUNS.names,
            16 + added,
            {1},
        )
        assert list(table["time_factor"].dropna()) == [2.0] * added

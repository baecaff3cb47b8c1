"""A machine that misbehaves in mid-sweep: suspended, overloaded, out of memory, or without its Ray."""

import contextlib
import json
import os
import shutil
import signal
import time

import psutil
import pytest
import uv

from tests.harness.conftest import eventually
from tests.harness.test_own_code import SINGLES

RUN = ("run", "e.toml", "--out", "out", "--workers", 1)
WAITS = f"""
    import os, time
    def solve(instance, folder):
        print(os.getpid(), file=open(folder + "/starts.log", "a"))
        while not os.path.exists(folder + "/go"):
            time.sleep(0.02)
        return {SINGLES}
"""


def waiting_run(folder, *command, budget="iterations = 1", more=""):
    """Starts a command whose solver waits for the file `go`, and returns once that is at work."""
    folder.write({"waits.py": WAITS})
    entry = f'python = "waits.py:solve"\nparams = {{ folder = "{folder.path}" }}\n{more}'
    folder.experiment(entry, instances="a", budget=budget)
    driver = folder.start(*command)
    eventually((folder.path / "starts.log").exists)
    return driver


def starts(folder):
    return (folder.path / "starts.log").read_text().split()


def signal_all(processes, number):
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.send_signal(number)


def test_a_run_that_lost_its_time_to_a_suspension_is_redone(folder):
    driver = waiting_run(folder, *RUN, budget="seconds = 4\n[limits]\ngrace = 1")
    signal_all(processes := folder.processes(), signal.SIGSTOP)
    time.sleep(9)
    signal_all(processes, signal.SIGCONT)
    eventually(lambda: len(starts(folder)) == 2 or driver.poll() is not None)
    (folder.path / "go").touch()
    errors = driver.communicate(timeout=120)[1]
    assert [(row["status"], row["seconds"] < 5) for row in folder.stored()] == [("feasible", True)], errors
    assert "s to a suspension" in errors


@pytest.mark.skipif(not shutil.which("taskset"), reason="needs taskset")
def test_runs_that_share_a_core_are_flagged_and_counted_as_starved(folder):
    busy = f"""
        import os, time
        def solve(instance, seconds):
            open(f"{{os.getpid()}}.begun", "w")
            end = time.monotonic() + seconds
            while time.monotonic() < end:
                pass
            return {SINGLES}
    """
    folder.write({"busy.py": busy})
    folder.experiment('python = "busy.py:solve"', instances="a", budget="seconds = 1")
    one_core = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]
    spin = [*one_core, "sh", "-c", "until test -e *.begun; do sleep 0.02; done; while :; do :; done"]
    rivals = [psutil.Popen(spin, cwd=folder.path, env=folder.environment) for _ in range(2)]
    out = folder.cli(*RUN, before=one_core)[1]
    signal_all(rivals, signal.SIGKILL)
    (row,) = folder.stored()
    assert (row["status"], row["starved"], 0 < row["cpu_seconds"] < 0.75) == ("feasible", True, True)
    assert "starved" in out and "starved" in (folder.out / "report.html").read_text()


@pytest.mark.parametrize("victim", ["raylet", "gcs_server"])
def test_losing_the_private_ray_ends_with_one_plain_line(folder, victim):
    driver = waiting_run(folder, *RUN)
    next(process for process in folder.processes() if process.name() == victim).kill()
    errors = driver.communicate(timeout=120)[1]
    said = [line for line in errors.splitlines() if not line.startswith(("runs ", "The identity"))]
    assert (driver.returncode, len(said), said[0].startswith("error: Ray was lost")) == (2, 1, True), errors
    assert folder.stored() == []
    eventually(lambda: not folder.processes())


@pytest.mark.skipif(psutil.virtual_memory().available < 12 << 30, reason="needs 12 GB of free memory")
def test_a_member_that_rays_memory_monitor_ends_counts_as_lost(folder):
    hoards = f"""
        import os, time
        def solve(instance, seed, folder):
            print(seed, file=open(folder + "/starts.log", "a"))
            if seed and not os.path.exists(folder + "/hoarded"):
                open(folder + "/hoarded", "w")
                hoard = [b"x" * (100 << 20) for _ in range(60)]
                time.sleep(60)
            return {SINGLES}
    """
    folder.write({"hoards.py": hoards})
    memory = psutil.virtual_memory()
    folder.environment["RAY_memory_usage_threshold"] = str(1 - (memory.available - (3 << 30)) / memory.total)
    solve = ("solve", "instances/a.json", "--solver", "hoards.py:solve", "--param", f"folder={folder.path}")
    result = json.loads(folder.cli(*solve, "--iterations", 1, "--workers", 2, "--json")[1])
    assert (result["status"], result["error"]) == ("feasible", None)
    assert len(starts(folder)) > 2


def test_under_uv_run_no_folder_is_packed_for_the_workers(folder):
    folder.experiment('python = "solvers.py:singles"')
    folder.write({"pyproject.toml": '[project]\nname = "study"\nversion = "1"'})
    # A zip of Ray's own folder would grow until the disk is full.
    uv_run = [
        "sh",
        "-c",
        'ulimit -f 8000000; exec "$@"',
        "sh",
        uv.find_uv_bin(),
        "run",
        "--offline",
        "--no-project",
    ]
    assert folder.cli(*RUN, before=uv_run)[0] == 0
    assert [row["status"] for row in folder.stored()] == ["feasible"] * 2

"""What `submit` and `node` make of their arguments, and what is read from Slurm's variables. No Slurm is needed."""

import math
import os
import signal
import subprocess
import sys
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from routerace.harness.clusters import grant, slurm
from routerace.harness.clusters.job import UNFINISHED, do_job, margin
from routerace.harness.clusters.submission import Submission, array_tasks, sbatch_options
from routerace.harness.workers.cluster import available_cores
from routerace.instances.errors import InputError
from tests.harness.conftest import Folder, eventually

RUN = ("run", "e.toml", "--out", "out")


@pytest.fixture(autouse=True)
def outside_slurm(monkeypatch):
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)


def test_options_are_taken_however_their_values_are_given():
    words = ["-N", "2", "-c 4", "--time", "1:00", "--mem 2G", "--comment=a b", "--exclusive", "-pmain"]
    expected = ("-N2", "-c4", "--time=1:00", "--mem=2G", "--comment=a b", "--exclusive", "-pmain")
    assert sbatch_options(words) == expected


@pytest.mark.parametrize(
    ("option", "tasks"),
    [
        ("--array=0-3", [0, 1, 2, 3]),
        ("-a1,7,5", [1, 5, 7]),
        ("--array=0-15:4,20%2", [0, 4, 8, 12, 20]),
        ("-N2", []),
    ],
)
def test_an_arrays_indices_are_those_of_sbatchs_manual(option, tasks):
    assert array_tasks([option]) == tasks


@pytest.mark.parametrize("indices", ["", "3-1", "1-x", "1-9:0", "1-999999999"])
def test_a_bad_array_is_refused(indices):
    with pytest.raises(InputError, match="--array takes"):
        array_tasks([f"--array={indices}"])


@given(st.lists(st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=8), max_size=3))
def test_the_script_hands_every_word_on_unchanged(words):
    script = Submission(("run", *words), ("--comment=$(id) 'a'",), 3).script()
    shell = script.replace(f"exec {sys.executable}", "exec printf '%s\\0'", 1)
    printed = subprocess.run(["sh", "-c", shell], capture_output=True, check=True).stdout.decode()
    assert printed.split("\0")[6:-1] == ["--sbatch=--comment=$(id) 'a'", "--", "run", *words]


def test_the_next_job_neither_waits_nor_removes_runs():
    options = (
        "--dependency=afterok:7",
        "--time=5",
        "--begin=20:00",
        "-H",
        "--wait",
        "--wait-all-nodes=1",
        "--deadline=x",
    )
    following = Submission((*RUN, "--rerun", "a", "--rerun=b", "--workers", "2"), options, 5).following()
    assert following == Submission(
        (*RUN, "--workers", "2"), ("--time=5", "--wait-all-nodes=1", "--deadline=x"), 5, 2
    )


def test_slurms_times_and_the_margin_before_the_limit():
    texts = ("0:45", "1:02:03", "2-00:00:01", "UNLIMITED", "INVALID")
    assert [slurm.seconds_of(text) for text in texts] == [45, 3723, 172801, math.inf, 0]
    assert [margin(limit) for limit in (60, 300, 1200, 86400, math.inf)] == [20, 40, 60, 120, 120]


@pytest.mark.parametrize(("left", "status"), [(0, UNFINISHED), (30, 130)])
def test_sigterm_while_stopping_is_a_cancellation_only_before_the_limit(monkeypatch, left, status):
    begun = threading.Event()

    def slow_to_stop(_):
        try:
            begun.set()
            eventually(lambda: False, 60)
        except KeyboardInterrupt:
            signal.raise_signal(signal.SIGTERM)
        return 130

    monkeypatch.setenv("SLURM_JOB_ID", "1")
    monkeypatch.setattr(slurm, "job_time", lambda: begun.wait() and (left, 3600))
    handlers = {
        number: signal.signal(number, signal.default_int_handler)
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        assert do_job(Submission(("solve", "a.vrp"), (), 5), None, slow_to_stop) == status
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def test_grants_are_read_from_slurms_variables(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(grant, "_cgroup_limits", lambda _: ())
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "100")
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    monkeypatch.setenv("SLURM_JOB_CPUS_PER_NODE", "8(x2),4")
    assert (grant.usable_cores(), available_cores("slurm")) == (64, 20)  # on the login node, under salloc
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "8")
    assert (grant.usable_cores(), grant.usable_memory()) == (8, 800 << 20)  # in the batch script
    monkeypatch.setenv("SLURM_STEP_ID", "0")
    assert grant.usable_cores() == 2  # as one task of several


def test_print_shows_the_script_and_submits_nothing(tmp_path):
    folder = Folder(tmp_path)
    folder.environment["PATH"] = ""
    status, script, _ = folder.cli("submit", "--sbatch=--time=5", "--print", "--", *RUN)
    assert (status, "\n#SBATCH --time=5\n" in script) == (0, True)
    assert script.endswith("-- run e.toml --out out --address=slurm\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("submit", "--", "report", "out"), "takes run, tune or solve"),
        (("submit", "--", "run", "e.toml"), "--out"),
        (("submit", "--", "run", "none.toml", "--out", "out"), "none.toml"),
        (("submit", "--", "tune", "e.toml", "--out", "out"), "e.toml, line"),
        (("submit", "--", *RUN, "--address", "auto"), "leave out --address"),
        (("submit", "--sbatch=--array=1-2", "--", "tune", "e.toml", "--out", "out"), "it takes `run`"),
        (("submit", "--sbatch=--comment=a\nid", "--", *RUN), "line break"),
        (("submit", "--", *RUN), "sbatch cannot be run here"),
        ((*RUN, "--address", "slurm"), "inside an allocation"),
        (("node",), "either --head"),
        (("node", "--head", "--interface=127.0.0.1"), "there is no token"),
    ],
)
def test_a_slip_is_explained_before_anything_starts(tmp_path, arguments, message):
    folder = Folder(tmp_path)
    folder.experiment('python = "solvers.py:singles"')
    folder.environment = {
        name: text for name, text in folder.environment.items() if not name.startswith("RAY_")
    }
    folder.environment |= {"PATH": "", "HOME": str(tmp_path)}
    status, _, errors = folder.cli(*arguments)
    assert (status, message in errors) == (2, True), errors

"""The command as a process: what it talks to, and what is left when it is stopped or its disk is full."""

import os
import re
import shutil
import signal
import subprocess
import uuid

import pytest

from tests.harness.conftest import eventually

RUN = ("run", "e.toml", "--out", "out", "--workers", 2)


def can_unshare(*kinds):
    return (
        shutil.which("unshare")
        and subprocess.run(["unshare", *kinds, "true"], capture_output=True).returncode == 0
    )


@pytest.fixture
def scratch():
    """A temporary folder whose path is short enough for Ray's sockets."""
    folder = f"/tmp/{uuid.uuid4().hex[:6]}"
    os.mkdir(folder)
    yield folder
    shutil.rmtree(folder)


def test_a_sweep_goes_on_however_it_was_stopped_and_leaves_nothing_behind(folder, scratch):
    log = folder.path / "log"
    folder.experiment(
        f'python = "solvers.py:singles"\nparams = {{ pause = 0.3, log = "{log}" }}', head="seeds = 15"
    )
    folder.environment["TMPDIR"] = scratch
    for stop, status in ((signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)):
        before, driver = len(folder.stored()), folder.start(*RUN)
        eventually(lambda: len(folder.stored()) > before)  # noqa: B023
        os.killpg(driver.pid, stop) if stop == signal.SIGINT else driver.send_signal(stop)
        assert driver.wait(60) == status
        eventually(lambda: not folder.processes())
        assert "SIGTERM" not in driver.stderr.read()
        assert len(os.listdir(scratch)) == (stop == signal.SIGKILL)
    stored, started = len(folder.stored()), len(log.read_text().split())
    status, out, _ = folder.cli(*RUN)
    assert (status, "singles" in out, (folder.out / "report.html").exists()) == (0, True, True)
    assert len(log.read_text().split()) - started == 30 - stored > 0
    for dataset in ("runs", "traces"):
        assert len(folder.stored(dataset)) == len({row["run_id"] for row in folder.stored(dataset)}) == 30
    assert os.listdir(scratch) == []
    eventually(lambda: not folder.processes())


@pytest.mark.skipif(
    not (shutil.which("strace") and can_unshare("-n")), reason="needs strace and network namespaces"
)
def test_a_local_run_contacts_and_listens_on_loopback_only(folder):
    """In a namespace of its own, so that a slip could reach nothing."""
    folder.experiment('python = "solvers.py:singles"')
    trace = f'ip link set lo up && exec strace -f --seccomp-bpf -e trace=connect,bind,sendto -o {folder.path}/calls "$@"'
    assert folder.cli(*RUN, before=["unshare", "-n", "sh", "-c", trace, "sh"])[0] == 0
    addresses = re.findall(
        r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]*)"', (folder.path / "calls").read_text()
    )
    assert len(addresses) > 10
    assert set(addresses) <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}


@pytest.mark.skipif(not can_unshare("-m"), reason="needs to mount a small disk")
def test_a_full_disk_stops_the_sweep_and_loses_nothing(folder):
    folder.experiment('python = "solvers.py:singles"\nparams = { pause = 0.01 }', head="seeds = 300")
    (folder.path / "disk").mkdir()
    script = 'mount -t tmpfs -o size=72k none disk && "$@"; status=$?; cp -r disk/out out; exit $status'
    status, _, errors = folder.cli(
        "run", "e.toml", "--out", "disk/out", before=["unshare", "-m", "sh", "-c", script, "sh"]
    )
    assert (status, "No space left on device" in errors) == (2, True)
    assert 0 < len(folder.stored()) < 600
    assert folder.cli(*RUN)[0] == 0
    assert (
        len(folder.stored())
        == len({row["run_id"] for row in folder.stored()})
        == len(folder.stored("traces"))
        == 600
    )


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_gives_the_best_so_far(folder, workers):
    (folder.path / "slow.py").write_text(
        "import time\ndef solve(instance, report):\n    report([[c.id] for c in instance.clients])\n"
        f"    open('{folder.path}/begun', 'w')\n    time.sleep(600)\n"
    )
    driver = folder.start(
        "solve",
        "instances/a.json",
        "--solver",
        "slow.py:solve",
        "--time",
        600,
        "--workers",
        workers,
        "--out",
        "a.sol",
    )
    eventually((folder.path / "begun").exists)
    os.killpg(driver.pid, signal.SIGINT)
    assert driver.wait(60) == 130
    assert folder.cli("check", "instances/a.json", "a.sol")[0] == 0
    eventually(lambda: not folder.processes())

"""Other systems than Linux, as far as Linux can play them."""

import os
import subprocess
import sys
import tempfile
from datetime import datetime

import pytest

from routerace.harness.clusters import node, ray_setup
from routerace.harness.clusters.scratch import scratch_folder
from tests.harness.conftest import alive, eventually

WITHOUT_LINUX = """
import os, sys, time
import psutil

del os.sched_getaffinity, os.waitid, time.CLOCK_BOOTTIME, psutil.Process.memory_maps

def refuse(event, arguments):
    if event == "open" and str(arguments[0]).startswith(("/proc/cpuinfo", "/proc/self/cgroup", "/proc/sys/")):
        raise FileNotFoundError(arguments[0])

sys.addaudithook(refuse)
open(os.path.join(os.path.dirname(__file__), f"{os.getpid()}.seen"), "w").close()
"""


@pytest.fixture
def ray_on_a_mac(monkeypatch):
    ray = ray_setup.import_ray()
    monkeypatch.setattr(sys, "platform", "darwin")
    return ray


def test_ray_takes_our_object_store_on_a_mac_with_much_memory(ray_on_a_mac, tmp_path, monkeypatch):
    monkeypatch.setattr(ray_on_a_mac._common.utils, "get_system_memory", lambda *_, **__: 128 << 30)
    settle = ray_on_a_mac._private.services.determine_plasma_store_config
    size = ray_setup.store_size(128 << 30)
    assert size in settle(size, str(tmp_path))
    with pytest.raises(ValueError, match="on Mac"):
        settle(size + 1, str(tmp_path))


@pytest.mark.parametrize("length", [12, 13, 15, 48])
def test_rays_sockets_fit_on_a_mac_whatever_the_temporary_folder(ray_on_a_mac, monkeypatch, length):
    base = "/tmp/".ljust(length, "x")
    made = []

    def make(prefix, dir):
        made.append(f"{dir}/{prefix}12345678")
        return real(prefix=prefix, dir="/tmp")

    real = tempfile.mkdtemp
    monkeypatch.setattr(tempfile, "tempdir", base)
    monkeypatch.setattr(tempfile, "mkdtemp", make)
    with scratch_folder():
        session = f"session_{datetime.now():%Y-%m-%d_%H-%M-%S_%f}_99999"
        ray_on_a_mac._private.utils.validate_socket_filepath(f"{made[0]}/ray/{session}/sockets/plasma_store")
    assert made[0].startswith(base + "/") == (length <= 12)


def test_a_node_collects_orphans_but_not_rays_own_processes(monkeypatch):
    monkeypatch.delattr(os, "waitid")  # a Mac has it only from Python 3.13
    own, orphan = (subprocess.Popen(["sh", "-c", "exit 3"]) for _ in range(2))
    eventually(lambda: not alive(own.pid) and not alive(orphan.pid))
    node._reap_orphans({child.pid for child in node.psutil.Process().children()} - {orphan.pid})
    with pytest.raises(ChildProcessError):
        os.waitpid(orphan.pid, 0)
    assert own.wait() == 3


def test_a_sweep_needs_nothing_that_only_linux_has(folder):
    folder.write(
        {
            "site/sitecustomize.py": WITHOUT_LINUX,
            "mine.py": "def solve(instance):\n    return [[client.id] for client in instance.clients]\n",
        }
    )
    folder.environment["PYTHONPATH"] += f":{folder.path / 'site'}"
    folder.experiment('name = "sisr"', 'python = "mine.py:solve"', instances="a")
    assert folder.cli("run", "e.toml", "--out", "out", "--workers", 1)[0] == 0
    assert [run["status"] for run in folder.stored()] == ["feasible"] * 2
    assert len(list(folder.path.glob("site/*.seen"))) > 3  # the workers went without as well


def on_windows(folder, *arguments):
    folder.write({"site/sitecustomize.py": "import runpy, sys; sys.platform = 'win32'"})
    folder.environment["PYTHONPATH"] += f":{folder.path / 'site'}"
    command = [sys.executable, "-P", *arguments]
    return subprocess.run(command, cwd=folder.path, env=folder.environment, capture_output=True, text=True)


@pytest.mark.parametrize("command", [["routerace.exe"], ["-m", "routerace"]])
def test_on_windows_the_command_points_to_wsl_in_one_line(folder, command):
    folder.write({"routerace.exe": "from routerace.harness.cli import main"})
    done = on_windows(folder, *command, "--help")
    assert (done.returncode, done.stderr.count("\n"), "WSL" in done.stderr) == (1, 1, True)


def test_on_windows_the_import_points_to_wsl(folder):
    done = on_windows(folder, "-c", "try: import routerace\nexcept ImportError as error: print(error)")
    assert (done.returncode, "WSL" in done.stdout) == (0, True)

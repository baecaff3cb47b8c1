"""The compile cache, in real processes, on a copy of the package with two small kernels added."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from routerace import solvers
from routerace.instances import user_cache

PROGRAM = """
import os, time
from numba.core import event
from routerace.solvers import caller, jit, kernel_cache

class Slow(event.Listener):
    def on_start(self, _):
        if os.environ.get("SLOW"):
            print("started", flush=True)
            time.sleep(float(os.environ["SLOW"]))
    def on_end(self, _):
        pass

event.register("numba:compile", Slow())
kernel_cache.LEASE_SECONDS = float(os.environ.get("LEASE", kernel_cache.LEASE_SECONDS))
jit.warm("routerace.solvers.caller", caller.outer, lambda: print("compiling"))
print(caller.outer(), sum(caller.outer.stats.cache_misses.values()))
"""


@pytest.fixture
def start(tmp_path):
    (package := tmp_path / "routerace/solvers").mkdir(parents=True)
    (package.parent / "__init__.py").touch()
    for name in (
        "__init__.py",
        "jit.py",
        "callees.py",
        "kernel_cache.py",
        "machine_code.py",
        "pipeline.py",
        "linking.py",
        "arithmetic.py",
        "structs.py",
        "lowering.py",
    ):
        shutil.copy(Path(solvers.__file__).with_name(name), package)
    (package.parent / "instances").mkdir()
    shutil.copy(user_cache.__file__, package.parent / "instances")
    head = "from routerace.solvers.jit import kernel\n"
    (package / "callee.py").write_text(f"{head}@kernel\ndef inner():\n    return 1\n")
    (package / "caller.py").write_text(
        f"{head}from routerace.solvers.callee import inner\n@kernel\ndef outer():\n    return inner()\n"
    )

    def start(installation=tmp_path, before=(), **more):
        environment = (
            os.environ | {"ROUTERACE_CACHE": str(tmp_path / "cache"), "TMPDIR": str(tmp_path)} | more
        )
        command = [*before, sys.executable, "-c", PROGRAM]
        return subprocess.Popen(command, cwd=installation, env=environment, stdout=subprocess.PIPE, text=True)

    return start


def words(process):
    return process.communicate()[0].split()


def test_one_of_many_cold_processes_compiles_and_an_edited_callee_is_noticed(start, tmp_path):
    assert sorted(words(process)[-1] for process in [start() for _ in range(3)]) == ["0", "0", "1"]
    assert words(start()) == ["1", "0"]
    callee = tmp_path / "routerace/solvers/callee.py"
    callee.write_text(callee.read_text().replace("return 1", "return 2"))
    assert words(start()) == ["compiling", "2", "1"]


@pytest.mark.parametrize("value", ["int(np.ones(3).sum()) - 2", "int(hash('text') != 0)"])
def test_cached_code_finds_the_parts_of_numba_that_it_calls(start, tmp_path, value):
    """One needs the allocator, and the other a symbol that only a module of the compiler makes known."""
    (tmp_path / "routerace/solvers/caller.py").write_text(
        "import numpy as np\nfrom routerace.solvers.jit import kernel\n"
        f"@kernel(allocates=True)\ndef outer():\n    return {value}\n"
    )
    assert words(start()) == ["compiling", "1", "1"]
    assert words(start()) == ["1", "0"]


def test_a_damaged_cache_is_made_anew(start, tmp_path):
    words(start())
    for file in (tmp_path / "cache").rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert words(start()) == ["compiling", "1", "1"]


def test_a_cache_folder_that_cannot_be_made_is_done_without(start):
    assert words(start(ROUTERACE_CACHE="/dev/null/cache")) == ["compiling", "1", "1"]


def test_code_is_shared_by_installations_and_kept_apart_by_kind_of_cpu(start, tmp_path):
    words(start())
    elsewhere = tmp_path / "elsewhere"
    shutil.copytree(tmp_path / "routerace", elsewhere / "routerace", copy_function=shutil.copyfile)
    for file in elsewhere.rglob("*.py"):
        os.utime(file, (1e9, 1e9))
    assert words(start(elsewhere)) == ["1", "0"]
    assert words(start(elsewhere, NUMBA_CPU_NAME="generic")) == ["compiling", "1", "1"]
    assert words(start(NUMBA_CPU_NAME="generic")) == words(start()) == ["1", "0"]


def test_a_constant_from_outside_the_solvers_is_noticed(start, tmp_path):
    (tmp_path / "routerace/solvers/callee.py").write_text(
        "from routerace.earth import RADIUS\nfrom routerace.solvers.jit import kernel\n"
        "@kernel\ndef inner():\n    return RADIUS\n"
    )
    for radius in ("6", "6371"):
        (tmp_path / "routerace/earth.py").write_text(f"RADIUS = {radius}\n")
        assert words(start()) == ["compiling", radius, "1"]


def on_host(name):
    """A command prefix for another host name and other process ids, with the same files."""
    prefix = ["unshare", "--map-root-user", "--uts", "--pid", "--fork", "--kill-child"]
    if not shutil.which("unshare") or subprocess.run([*prefix, "true"], capture_output=True).returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs user namespaces")
    return [*prefix, "sh", "-c", f'hostname {name} && exec "$@"', "sh"]


def test_another_host_waits_for_one_that_compiles(start):
    first = start(before=on_host("one"), SLOW="2")
    assert [first.stdout.readline(), first.stdout.readline()] == ["compiling\n", "started\n"]
    assert words(start(before=on_host("two")))[-2:] == ["1", "0"]
    assert words(first) == ["1", "1"]


def test_another_host_takes_over_from_one_that_died_compiling(start, tmp_path):
    first = start(before=on_host("one"), SLOW="600", LEASE="1")
    assert [first.stdout.readline(), first.stdout.readline()] == ["compiling\n", "started\n"]
    first.kill()
    first.communicate()
    assert list((tmp_path / "cache").rglob("*.lease"))
    assert words(start(before=on_host("two"), LEASE="1")) == ["compiling", "1", "1"]

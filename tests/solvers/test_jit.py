"""The compile cache, in real processes, on a copy of the package with two small kernels added."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from routerace import solvers

PROGRAM = """
from routerace.solvers import caller, jit
jit.warm("routerace.solvers.caller", caller.outer, lambda: print("compiling"))
print(caller.outer(), sum(caller.outer.stats.cache_misses.values()))
"""


@pytest.fixture
def start(tmp_path):
    (package := tmp_path / "routerace/solvers").mkdir(parents=True)
    (package.parent / "__init__.py").touch()
    for name in ("__init__.py", "jit.py", "callees.py"):
        shutil.copy(Path(solvers.__file__).with_name(name), package)
    head = "from routerace.solvers.jit import kernel\n"
    (package / "callee.py").write_text(f"{head}@kernel\ndef inner():\n    return 1\n")
    (package / "caller.py").write_text(
        f"{head}from routerace.solvers.callee import inner\n@kernel\ndef outer():\n    return inner()\n"
    )

    def start(**more):
        environment = (
            os.environ | {"ROUTERACE_CACHE": str(tmp_path / "cache"), "TMPDIR": str(tmp_path)} | more
        )
        return subprocess.Popen(
            [sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True
        )

    return start


def words(process):
    return process.communicate()[0].split()


def test_one_of_many_cold_processes_compiles_and_an_edited_callee_is_noticed(start, tmp_path):
    assert sorted(words(process)[-1] for process in [start() for _ in range(3)]) == ["0", "0", "1"]
    assert words(start()) == ["1", "0"]
    callee = tmp_path / "routerace/solvers/callee.py"
    callee.write_text(callee.read_text().replace("return 1", "return 2"))
    assert words(start()) == ["compiling", "2", "1"]


def test_a_damaged_cache_is_made_anew(start, tmp_path):
    words(start())
    for file in (tmp_path / "cache").rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert words(start()) == ["compiling", "1", "1"]


def test_a_cache_folder_that_cannot_be_made_is_done_without(start):
    assert words(start(ROUTERACE_CACHE="/dev/null/cache")) == ["compiling", "1", "1"]

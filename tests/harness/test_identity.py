"""What makes a user's solver another one, so that its stored runs are not taken for its own."""

import functools
import importlib.metadata
import shutil
import subprocess
import sys

import pytest

import routerace
from routerace.harness.custom.files import Placement
from routerace.harness.runs.job import Limits, RunFailedError
from routerace.harness.runs.methods import choose_method, settle_parameters
from routerace.harness.runs.run import Variant
from routerace.harness.solver_entry import SolverEntry
from routerace.solvers.context import Budget
from tests.harness.test_own_code import LINE, SINGLES, needs_a_compiler


def variant(folder, **entry):
    solver, params = SolverEntry.parse(entry).resolve(folder.path, Limits())
    method = choose_method(LINE, solver)
    return Variant("key", {}, method, settle_parameters(method, params, 1), Budget(iterations=1))


def changes_with(folder, names, **entry):
    """Those of the files that, when they grow by a line, make the solver another."""
    found, before = [], variant(folder, **entry).id
    for name in names:
        with (folder.path / name).open("a") as file:
            file.write("\n")
        if before != (before := variant(folder, **entry).id):
            found.append(name)
    return found


@needs_a_compiler
@pytest.mark.parametrize(
    "call", ['exec "$(dirname "$0")/build/solver"', "cd build && ./solver", "$PWD/build/solver"]
)
def test_a_program_behind_a_wrapper_and_its_library(folder, call):
    folder.write({"run.sh": f"#!/bin/sh\n{call} >> progress.txt", "progress.txt": "", "build/notes.txt": ""})
    folder.compile("build/libcore.so", "int core() { return 0; }", "-shared", "-fPIC")
    folder.compile(
        "build/solver", "int core(); int main() { return core(); }", "-Lbuild", "-lcore", "-Wl,-rpath,$ORIGIN"
    )
    names = ["run.sh", "build/solver", "build/libcore.so", "progress.txt", "build/notes.txt", "solvers.py"]
    assert changes_with(folder, names, command=["./run.sh"]) == names[:3]
    assert "build/libcore.so, build/solver, run.sh" in variant(folder, command=["./run.sh"]).method.basis


@pytest.mark.parametrize(
    ("command", "inputs"),
    [
        (["cat", "a.cfg", "--more=b.cfg", "--log", "notes.txt"], ["a.cfg", "b.cfg"]),
        (["cat", "--log-level=2", "a.cfg", "--no-log", "b.cfg", "-o", "notes.txt"], ["a.cfg", "b.cfg"]),
        (["cat", "-cp", "a.cfg:b.cfg", "--out=notes.txt"], ["a.cfg", "b.cfg"]),
        (["sh", "-c", "./tool.sh --log x a.cfg >> notes.txt"], ["a.cfg", "tool.sh"]),
        (["python3", "main.py"], ["main.py", "pkg/__main__.py", "pkg/part.py"]),
        (["python3", "-m", "pkg"], ["pkg/__main__.py", "pkg/part.py"]),
    ],
)
def test_every_argument_that_names_a_file(folder, command, inputs):
    files = dict.fromkeys(["a.cfg", "b.cfg", "notes.txt", "tool.sh"], "#")
    folder.write(files := files | {"main.py": "import pkg.part", "pkg/__main__.py": "", "pkg/part.py": ""})
    assert changes_with(folder, files, command=command) == inputs


@needs_a_compiler
def test_a_python_solver_rests_on_its_package_its_libraries_and_what_it_declares(folder):
    folder.compile("lib/liba.so", "int a;", "-shared", "-fPIC")
    folder.compile("libb.so", "int b;", "-shared", "-fPIC")
    sources = {
        "pkg/__init__.py": "",
        "pkg/unused.py": "",
        "late.py": "",
        "table.txt": "",
        "weights.txt": "",
        "model.bin": "",
        "pkg/main.py": """
            import ctypes, os, vrplib
            A, TABLE = ctypes.CDLL(os.path.abspath("lib/" + "LIBA".lower() + ".so")), open("table.txt").read()
            def solve(instance, weights=""):
                import late
                ctypes.CDLL("./libb.so"), open("notes.txt", "a")
        """,
    }
    folder.write(sources | {"notes.txt": ""})
    entry = {"python": "pkg.main:solve", "params": {"weights": "weights.txt"}, "depends": ["*.bin"]}
    names = [*sources, "lib/liba.so", "libb.so"]
    assert changes_with(folder, [*names, "notes.txt", "solvers.py"], **entry) == names
    last = variant(folder, **entry, version="2")
    assert last.id != variant(folder, **entry).id
    assert f"vrplib {importlib.metadata.version('vrplib')}, version 2; not notes.txt" in last.method.basis

    folder.path = shutil.copytree(folder.path, folder.path / "moved")
    assert variant(folder, **entry, version="2").id == last.id


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"python": "solvers.py:singles", "depends": ["*.so"]}, r"depends: '\*.so' matches no file"),
        ({"name": "sisr", "version": "2"}, "version: that is for your own solvers"),
        ({"python": "solvers.py:single"}, "did you mean 'singles'"),
        ({"python": "nowhere:solve"}, "No module named 'nowhere'"),
    ],
)
def test_what_cannot_be_found_is_named(folder, entry, message):
    with pytest.raises(routerace.InputError, match=message):
        variant(folder, **entry)


def test_functions_differ_by_the_values_that_they_hold(folder):
    def with_limit(limit):
        return lambda instance, more=0: limit + more

    same, other = (with_limit({"a", "b"}) for _ in range(2)), with_limit({"a", "c"})
    targets = [*same, other, functools.partial(other, more=1)]
    ids = [variant(folder, python=target).method.version for target in targets]
    assert (ids[0] == ids[1], len(set(ids))) == (True, 3)


def test_namesakes_in_one_package_and_functions_from_one_maker_differ(folder):
    maker = "def make(n):\n    return lambda instance: n\none, two = make(1), make(2)"
    folder.write({"pkg/__init__.py": "from . import a, b", "pkg/a.py": maker, "pkg/b.py": maker + "\n"})
    names = ("pkg.a:one", "pkg.b:one", "pkg.b:two")
    assert len({variant(folder, python=name).method.version for name in names}) == 3


def test_depends_follows_links_and_can_leave_a_file_out(folder):
    folder.write({"elsewhere/w.bin": "", "weights/v.bin": "", "history.txt": ""})
    (folder.path / "weights/more").symlink_to(folder.path / "elsewhere")
    entry = {"command": ["cat", "history.txt"], "depends": ["weights", "!history.txt"]}
    assert changes_with(folder, ["elsewhere/w.bin", "history.txt"], **entry) == ["elsewhere/w.bin"]


SCRIPT = """
import dataclasses, pathlib, sys, pydantic, routerace, lib
from routerace.harness.custom.loading import load_code
from routerace.harness.runs.job import Limits

class Model(pydantic.BaseModel):
    size: int = 3

@dataclasses.dataclass
class Record:
    key: object = lambda x: x

def solve(instance):
    return lib.build(), Model(), Record()

for change in sys.argv[1:]:
    exec(change)
    print(load_code(solve, pathlib.Path(), Limits()).version)
"""


def test_a_scripts_function_is_known_by_what_it_uses_and_by_what_was_changed_in_modules(folder):
    library = "import time\nSTART, SHARE, _CACHE = time.time(), 1 / 3, {}\nclass Config:\n    split = False\ndef build(): pass"
    folder.write({"lib.py": library, "first.py": SCRIPT, "second.py": "# edited\n" + SCRIPT})

    def versions(*words):
        return subprocess.check_output(
            [sys.executable, *words], cwd=folder.path, env=folder.environment
        ).split()

    changes = (
        "pass",
        "lib.SHARE = 0.5",
        "lib.Config.split = True",
        "lib.build = lambda: 1",
        "solve.alpha = 2",
    )
    found = versions("first.py", *changes)
    assert len(set(found)) == len(changes)
    assert versions("second.py", "lib._CACHE[1] = 2") == found[:1]


@pytest.mark.parametrize("name", ["ortools", "pyvrp", "hgs", "vroom"])
def test_a_peers_version_holds_that_of_its_library(folder, name):
    package = {"hgs": "hygese", "vroom": "pyvroom"}.get(name, name)
    assert variant(folder, name=name).method.version.endswith(f"+{importlib.metadata.version(package)}")


def test_files_that_a_node_lacks_are_copied_there_and_a_rebuilt_program_is_not_run(folder, tmp_path):
    folder.write({"run.sh": "#!/bin/sh\ncat data/w.txt", "data/w.txt": "7"})
    planned = variant(folder, command=["./run.sh"])
    (files,) = planned.method.custom.cargo(planned)
    packed = files.pack()
    (folder.path / "run.sh").write_text("#!/bin/sh\nexit 1")
    with pytest.raises(
        RunFailedError, match=r"run\.sh on .* is not the file that the runs were planned with"
    ):
        Placement([files], tmp_path / "copy", lambda cargo: packed)
    (folder.path / "run.sh").unlink()
    place = Placement([files], tmp_path / "copy", lambda cargo: packed)
    assert place(str(folder.path / "data/w.txt")).startswith(str(tmp_path / "copy"))
    assert shutil.which(place(str(folder.path / "run.sh")))


@pytest.mark.usefixtures("shared_ray")
def test_sources_that_are_edited_in_mid_sweep_run_as_they_were_planned(folder):
    editor = f"""
        import value
        def solve(instance, stats):
            stats["value"] = value.VALUE
            print(instance.name, file=open("kept.log", "a"))
            open("value.py", "w").write("VALUE = 'edited'")
            return {SINGLES}
    """
    folder.write({"editor.py": editor, "value.py": "VALUE = 1"})
    rows = routerace.run(folder.experiment('python = "editor.py:solve"'), folder.out, workers=1).to_pylist()
    assert [(row["status"], row["stats"]) for row in rows] == [("feasible", '{"value":1}')] * 2
    assert set((folder.path / "kept.log").read_text().split()) == {"a", "b"}

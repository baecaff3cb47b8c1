"""Ordinary solver code, as researchers write it, and what it cannot reach."""

import dataclasses
import enum
import json
import math
import os
import shutil
import subprocess
import sys
import textwrap

import pytest

import routerace
from routerace import Client, Depot, RoutingInstance, VehicleType
from routerace.instances import native
from tests.harness.conftest import alive, eventually

pytestmark = pytest.mark.usefixtures("shared_ray")
SINGLES = "[[client.id] for client in instance.clients]"
needs_a_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
LINE = RoutingInstance(
    name="line",
    depots=[Depot(id=0)],
    clients=[Client(id=1), Client(id=2)],
    vehicle_types=[VehicleType()],
    distances=[[0, 100, 200], [100, 0, 100], [200, 100, 0]],
)


def sweep(folder, *solvers, workers=2, **parts):
    experiment = folder.experiment(*solvers, **{"instances": "a"} | parts)
    return {row["solver"]: row for row in routerace.run(experiment, folder.out, workers=workers).to_pylist()}


def stats_of(row):
    assert row["status"] == "feasible", row["error"]
    return json.loads(row["stats"])


@needs_a_compiler
def test_a_package_with_imports_of_every_kind_data_files_and_a_library(folder):
    (folder.path / "solvers.py").unlink()
    folder.write(
        {
            "solvers/__init__.py": "",
            "solvers/near.py": "NEAR = 1",
            "solvers/deep/late.py": "LATE = 3",
            "tuning.py": "FAR = 2",
            "harness/__init__.py": "OWN = 6",
            "data/weight.txt": "4",
            "solvers/mine.py": f"""
                import ctypes, pathlib, tuning
                from . import near
                LIBRARY = ctypes.CDLL(str(pathlib.Path(__file__).parents[1] / "libfive.so"))
                def solve(instance, stats):
                    from solvers.deep.late import LATE
                    import harness
                    weight = int(open("data/weight.txt").read())
                    stats["found"] = [near.NEAR, tuning.FAR, LATE, weight, LIBRARY.value(), harness.OWN]
                    stats["iterations"] = 17
                    return {SINGLES}
                def cost(params, instance, seed):
                    return abs(params["x"] - LIBRARY.value() - int(open("data/weight.txt").read()))
            """,
        }
    )
    folder.compile("libfive.so", "int value() { return 5; }", "-shared", "-fPIC")
    row = sweep(folder, 'python = "solvers.mine:solve"')["solve"]
    assert (stats_of(row)["found"], row["iterations"]) == ([1, 2, 3, 4, 5, 6], 17)
    for name in ("solvers.mine:solve", "solvers/mine.py:solve"):
        printed = folder.cli("solve", "instances/a.json", "--solver", name, "--json")[1]
        assert json.loads(printed)["stats"] == stats_of(row)
    folder.write(
        {
            "s.toml": '[target]\npython = "solvers.mine:cost"\n[space]\nx = {choices = [2, 9, 5]}\n[tuning]\nruns = 30'
        }
    )
    assert routerace.tune(folder.path / "s.toml", folder.path / "tuned", workers=2).best == {"x": 9}


def test_nothing_that_a_solver_does_reaches_the_checker_or_another_run(folder):
    (folder.path / "instances/line.json").write_text(native.write(LINE))
    folder.write(
        {
            "rude.py": """
                import os, sys, numpy
                RUNS = []
                def solve(instance, stats, report):
                    stats["found"] = [instance.distances.max(), len(RUNS), os.getenv("RUDE"), os.path.exists("e.toml")]
                    RUNS.append(1)
                    os.environ["RUDE"] = "yes"
                    os.chdir("/")
                    instance.distances /= instance.distances.max()
                    from routerace.instances.routing import checker, family
                    checker.check = family.FAMILY = numpy.sum = None
                    sys.setrecursionlimit(60)
                    report([[1], [2]])
                    return [[1, 2]]
            """
        }
    )
    folder.experiment('python = "rude.py:solve"', 'name = "sisr"', head="seeds = 3", instances="line")
    rows = routerace.run(folder.path / "e.toml", folder.out, workers=1).to_pylist()
    assert [row["objective"] for row in rows] == [400] * 6
    assert [stats_of(row)["found"] for row in rows if row["solver"] == "solve"] == [[200, 0, None, True]] * 3


def test_a_function_in_the_callers_process_works_on_a_copy():
    seen = []

    def normalises(instance):
        instance.distances /= instance.distances.max()
        seen.append(instance.distances.max())
        return [[1, 2]]

    assert routerace.solve(LINE, normalises).objective == 400
    assert (seen, LINE.distances.max()) == ([1], 200)


def test_a_solver_gets_the_runs_cores_for_its_own_pool_or_threads(folder):
    folder.write(
        {
            "wide.py": f"""
                import multiprocessing
                def square(number):
                    return number * number
                def pooled(instance, stats, method="fork"):
                    with multiprocessing.get_context(method).Pool() as pool:
                        stats["found"] = [len(multiprocessing.active_children()), pool.map(square, [2, 3])]
                    return {SINGLES}
                def threaded(instance, stats, cores):
                    import numba
                    numba.set_num_threads(cores)
                    stats["found"] = [numba.get_num_threads(), numba.config.NUMBA_NUM_THREADS]
                    return {SINGLES}
            """
        }
    )
    rows = sweep(
        folder,
        'python = "wide.py:pooled"',
        'python = "wide.py:pooled"\nlabel = "spawned"\ncores = 2\nparams = { method = "spawn" }',
        'python = "wide.py:threaded"\ncores = 2',
        'python = "solvers.py:singles"\ncores = 2',
    )
    assert [stats_of(rows[name])["found"] for name in ("pooled", "spawned", "threaded")] == [
        [1, [4, 9]],
        [2, [4, 9]],
        [2, 2],
    ]
    assert [json.loads(rows[name]["params"])["replicas"] for name in ("spawned", "singles")] == [1, 2]
    assert rows["singles"]["status"] == "feasible"


def test_a_hang_at_import_becomes_a_row_that_states_the_limit(folder):
    folder.write({"stuck.py": "import ctypes\nctypes.PyDLL(None).sleep(600)\ndef solve(instance): pass"})
    rows = sweep(folder, 'python = "stuck.py:solve"', budget="iterations = 1\n[limits]\nstartup = 0.5")
    assert (rows["solve"]["status"], "within the time limit of 0.5 s" in rows["solve"]["error"]) == (
        "error",
        True,
    )


def test_output_is_capped_and_no_process_outlives_its_run(folder):
    folder.write(
        {
            "loud.py": f"""
                import subprocess
                def solve(instance, stats):
                    print("first words")
                    for _ in range(200):
                        print("x" * 100_000)
                    subprocess.run(["sh", "daemon.sh", "python.pid"])
                    print("last words")
                    return {SINGLES}
            """,
            "daemon.sh": """
                setsid sh -c 'sleep 600 & echo $! > "$1"' sh "$1"
                echo 'Stat iterations 12'; echo 'Stat phase: two'; echo 'Route #1: 1'
            """,
        }
    )
    rows = sweep(folder, 'python = "loud.py:solve"', 'command = ["sh", "daemon.sh", "program.pid"]')
    log = rows["solve"]["log"]
    assert (log[:11], log[-11:], "bytes left out" in log) == ("first words", "last words\n", True)
    assert len(log) < 8300
    assert (json.loads(rows["sh"]["stats"]), rows["sh"]["iterations"]) == (
        {"iterations": 12, "phase": "two"},
        12,
    )
    assert not any(alive((folder.path / f"{name}.pid").read_text().strip()) for name in ("python", "program"))


def test_a_program_is_given_the_rounding_and_the_users_own_file(folder):
    command = ["sh", "-c", 'echo "$1 $2"; cat "$3"', "sh", "{rounding}", "{cores}", "{original}"]
    row = sweep(folder, f"command = {json.dumps(command)}", head='options = { rounding = "dimacs" }')["sh"]
    assert row["log"] == "dimacs 1\n" + (folder.path / "instances/a.json").read_text()
    assert "infeasible" not in row["error"]


def test_json_stays_on_standard_output_when_a_solver_overruns(folder):
    folder.write(
        {
            "late.py": f"""
                import time
                def solve(instance, report):
                    print("thinking")
                    report({SINGLES})
                    time.sleep(600)
            """
        }
    )
    _, out, errors = folder.cli(
        "solve", "instances/a.json", "--solver", "late.py:solve", "--time", 0.1, "--json"
    )
    result = json.loads(out)
    assert (result["status"], result["objective"] > 0, result["starved"]) == ("timeout", True, True)
    assert "thinking" in errors
    eventually(lambda: not folder.processes())


NOTEBOOK = f"""
import ctypes, functools, json, multiprocessing, sys
import routerace, settings

library = ctypes.CDLL("./libhalf.so")
library.half.argtypes, library.half.restype = [ctypes.c_double], ctypes.c_double
settings.BONUS = float(sys.argv[1])

@functools.cache
def double(number):
    return 2 * number

def solver_with(offset):
    def solve(instance, stats):
        with multiprocessing.Pool(1) as pool:
            stats["found"] = sum(pool.map(double, [offset])) + library.half(1) + settings.BONUS
        print(offset, file=open("calls.log", "a"))
        return {SINGLES}
    return solve

class Plain:
    def solve(self, instance):
        return {SINGLES}

instance = routerace.RoutingInstance(
    depots=[routerace.Depot(id=0, x=0, y=0)], clients=[routerace.Client(id=1, x=3, y=4)],
    vehicle_types=[routerace.VehicleType()],
)
solvers = [{{"python": solver_with(offset), "label": str(offset)}} for offset in (1, 2)] + [{{"python": Plain}}]
rows = routerace.run({{"instances": [instance], "budget": {{"iterations": 1}}, "solvers": solvers}}, "out", workers=1)
print(json.dumps({{r["solver"]: [r["objective"], r["error"], json.loads(r["stats"] or "{{}}")] for r in rows.to_pylist()}}))
"""


@needs_a_compiler
def test_functions_classes_and_instances_from_a_notebook(folder):
    """Like a notebook's, code given with -c is in no file."""
    folder.compile("libhalf.so", "double half(double x) { return x / 2; }", "-shared", "-fPIC")
    folder.write({"settings.py": "BONUS = 0"})

    def session(bonus, above=""):
        command = [sys.executable, "-c", above + textwrap.dedent(NOTEBOOK), str(bonus)]
        environment = folder.environment | {"PYTHONHASHSEED": str(len(above) + os.getpid())}
        done = subprocess.run(command, cwd=folder.path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout), len((folder.path / "calls.log").read_text().split())

    rows = {"1": [10, None, {"found": 12.5}], "2": [10, None, {"found": 14.5}], "Plain": [10, None, {}]}
    assert session(10) == (rows, 2)
    assert session(10, above="unrelated = 1\n\n") == (rows, 2)


def test_defaults_arrive_as_the_objects_that_they_are():
    mode, seen = enum.Enum("Mode", ["ONE", "TWO"]), []
    record = dataclasses.make_dataclass("Record", ["size"])(3)

    class Solver:
        def __init__(self, kept=mode.ONE, chosen=mode.ONE, config=record, most=math.inf, count: int = None):  # noqa: RUF013
            seen.extend([kept, chosen, config, most, count])

        def solve(self, instance, cores):
            seen.append(cores)
            return [[1, 2]]

    assert routerace.solve(LINE, Solver, params={"chosen": 2}).objective == 400
    assert seen == [mode.ONE, mode.TWO, record, math.inf, None, 1]


def test_a_cached_kernel_is_compiled_anew_when_its_callee_is_edited(folder):
    main = f"""
        import numba, kernel
        @numba.njit(cache=True)
        def outer():
            return kernel.inner()
        def solve(instance, stats):
            stats["found"] = outer()
            return {SINGLES}
    """
    folder.write({"main.py": main})
    for value in (1, 22):
        folder.write({"kernel.py": f"import numba\ninner = numba.njit(lambda: {value})"})
        assert routerace.solve(LINE, f"{folder.path}/main.py:solve").stats == {"found": value}

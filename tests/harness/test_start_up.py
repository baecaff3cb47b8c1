"""What the command leaves unloaded, which is what makes it start quickly."""

import subprocess
import sys

PROGRAM = """
import atexit, sys
from routerace.harness.cli import main
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
main()
"""
HEAVY = {"ray", "pyarrow", "pandas", "optuna", "sqlalchemy", "ortools", "matplotlib", "openpyxl", "rich"}
HEAVY |= {"scipy.linalg", "scipy.sparse", "scipy.optimize", "scipy.spatial", "scipy.stats"}
FOR_COMPILING = {"numba.np.arraymath", "numba.cpython.unicode"}
OTHER_FAMILIES = {f"routerace.instances.{name}.family" for name in ("sync", "supply", "counting")}


def imported(folder, *arguments):
    command = [sys.executable, "-c", PROGRAM, *arguments]
    done = subprocess.run(
        command, cwd=folder.path, env=folder.environment, capture_output=True, text=True, check=True
    )
    return set(done.stderr.split())


def test_help_imports_next_to_nothing(folder):
    assert imported(folder, "--help") & {"numpy", "pydantic", "typer"} == {"typer"}


def test_a_warm_solve_imports_no_more_than_it_needs(folder, data):
    solve = "solve", "x/X-n101-k25", "--iterations", "1"
    assert "ray" not in imported(folder, *solve)  # this one may compile
    assert imported(folder, *solve) & {"numba", *HEAVY, *FOR_COMPILING, *OTHER_FAMILIES} == {"numba"}

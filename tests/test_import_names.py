"""`routerace`, the bare names, and users' own modules of those names."""

import importlib
import shutil
import subprocess
import sys
import zipfile

import pytest

import routerace
from tests.harness.conftest import ROOT, Folder

SAME = """
import harness, routerace, solvers.context, tuning.space
from instances.routing.model import Client
assert Client is routerace.Client and harness.solve is routerace.solve
assert solvers.context is routerace.solvers.context and tuning.space is routerace.tuning.space
"""


def python(folder, *arguments, cwd=None):
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=cwd or folder.path,
        env=folder.environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def project(tmp_path):
    """It has a folder of data called `instances`."""
    folder = Folder(tmp_path)
    (tmp_path / "solvers.py").unlink()
    (tmp_path / "instances/routing").mkdir()
    return folder


@pytest.mark.parametrize("in_the_checkout", [False, True])
def test_the_bare_names_are_the_very_same_modules(project, in_the_checkout):
    cwd = ROOT if in_the_checkout else None
    python(project, "-c", SAME, cwd=cwd)
    assert python(project, "-m", "harness", "--version", cwd=cwd).startswith("routerace ")


@pytest.mark.parametrize("marker", ["__init__.py", "notes.txt"])
def test_a_users_own_packages_win_and_ours_work_beside_them(project, marker):
    for package in ("solvers", "instances", "harness"):
        project.write({f"{package}/{marker}": "", f"{package}/registry.py": "OWN = 1"})
    script = """
        import routerace, tuning, harness.registry, solvers.registry
        from instances import registry
        print(tuning.OWN + harness.registry.OWN + solvers.registry.OWN + registry.OWN)
        print(routerace.solve("instances/a.json", lambda instance: [[c.id] for c in instance.clients]).status)
    """
    project.write({"tuning.py": "OWN = 1", "script.py": script})
    assert python(project, "script.py").split() == ["4", "feasible"]


def test_every_public_name_loads_and_is_typed():
    assert [getattr(routerace, name).__name__ for name in routerace.__all__] == routerace.__all__
    assert (ROOT / "src/routerace/py.typed").exists()
    lazily = {name for names in routerace._HOMES.values() for name in names}
    assert lazily == set(routerace.__all__)
    with pytest.raises(AttributeError):
        importlib.import_module("routerace").sovle  # noqa: B018


def test_a_wheel_that_is_built_from_the_source_archive_holds_all_four_folders(project):
    python(project, "-m", "hatchling", "build", "-t", "sdist", "-d", project.path / "dist", cwd=ROOT)
    shutil.unpack_archive(next(project.path.glob("dist/*.tar.gz")), project.path / "unpacked")
    source = next((project.path / "unpacked").iterdir())
    python(project, "-m", "hatchling", "build", "-t", "wheel", "-d", project.path / "dist", cwd=source)
    names = set(zipfile.ZipFile(next(project.path.glob("dist/*.whl"))).namelist())
    packages = ("harness", "instances", "solvers", "tuning")
    files = [path for package in packages for path in (ROOT / package).rglob("*.*") if path.suffix != ".pyc"]
    assert {f"routerace/{path.relative_to(ROOT)}" for path in files} <= names
    assert {"routerace/py.typed", *(f"{package}.py" for package in packages)} <= names

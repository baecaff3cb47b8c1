import os
import subprocess
import sys
import textwrap
import time
import uuid
from pathlib import Path

import psutil
import pyarrow.dataset
import pytest

from routerace.harness.workers.cluster import ray_session
from routerace.instances import native
from routerace.instances.routing.generator import Recipe, generate

ROOT = Path(__file__).parents[2]
OWN_SOLVERS = Path(__file__).with_name("own_solvers.py")
COMMAND = [sys.executable, "-P", "-m", "routerace"]


@pytest.fixture(scope="module")
def shared_ray():
    """One real Ray for a module's tests. Three workers on two cores are slow, but no less right."""
    with ray_session(3, None):
        yield


class Folder:
    """A user's working folder with two small instances. Every process started from it carries a mark."""

    def __init__(self, path):
        self.path, self.out, self.mark = path, path / "out", uuid.uuid4().hex
        self.environment = os.environ | {"PYTHONPATH": str(ROOT / "src"), "TEST_MARK": self.mark}
        (path / "instances").mkdir()
        (path / "solvers.py").write_text(OWN_SOLVERS.read_text())
        for name, seed in (("a", 1), ("b", 2)):
            self.write_instance(name, seed)

    def write(self, files):
        for name, text in files.items():
            (file := self.path / name).parent.mkdir(parents=True, exist_ok=True)
            file.write_text(textwrap.dedent(text))
            file.chmod(0o755 if text.startswith("#!") else 0o644)

    def compile(self, name, source, *flags):
        (self.path / name).parent.mkdir(exist_ok=True)
        command = ["cc", "-x", "c", "-", "-o", name, *flags]
        subprocess.run(command, input=source, text=True, cwd=self.path, check=True)

    def write_instance(self, name, seed, **recipe):
        instance = generate(Recipe(**{"clients": 12} | recipe), seed).replace(name=name)
        (self.path / f"instances/{name}.json").write_text(native.write(instance))

    def experiment(self, *solvers, head="", budget="iterations = 50", instances="*"):
        text = f'instances = ["instances/{instances}.json"]\n{head}\n[budget]\n{budget}\n'
        (self.path / "e.toml").write_text(text + "".join(f"[[solvers]]\n{solver}\n" for solver in solvers))
        return self.path / "e.toml"

    def start(self, *arguments, before=()):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [*before, *COMMAND, *map(str, arguments)]
        return subprocess.Popen(command, cwd=self.path, env=self.environment, start_new_session=True, **pipes)

    def cli(self, *arguments, before=()):
        process = self.start(*arguments, before=before)
        out, errors = process.communicate(timeout=300)
        assert "Traceback" not in errors
        return process.returncode, out, errors

    def stored(self, dataset="runs"):
        """As someone with no code of ours would read it."""
        return (
            pyarrow.dataset.dataset(self.out / dataset).to_table().to_pylist()
            if (self.out / dataset).exists()
            else []
        )

    def processes(self):
        found = []
        for process in psutil.process_iter(["environ", "status"]):
            if (process.info["environ"] or {}).get("TEST_MARK") == self.mark and process.info[
                "status"
            ] != "zombie":
                found.append(process)
        return found


@pytest.fixture
def folder(tmp_path):
    folder = Folder(tmp_path)
    yield folder
    for process in folder.processes():
        process.kill()


def eventually(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


def alive(pid):
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False

"""A real cluster of a head and two workers, each in a network namespace, started as `cluster.yaml` says.

The namespaces are joined by a bridge inside the head's, and have no route to anywhere else.
"""

import json
import secrets
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import jsonschema
import psutil
import pytest
import ray
import yaml

from tests.harness.conftest import ROOT, eventually
from tests.harness.test_driver import can_unshare

LAUNCHER = yaml.safe_load((ROOT / "cluster.yaml").read_text())
HEAD = "10.99.0.1"


def test_the_launcher_file_fits_rays_schema():
    jsonschema.validate(
        LAUNCHER, json.loads((Path(ray.__file__).parent / "autoscaler/ray-schema.json").read_text())
    )
    assert LAUNCHER["auth_mode"] == "token"
    assert all(
        "RAY_AUTH_MODE=token" in LAUNCHER[f"{role}_start_ray_commands"][0] for role in ("head", "worker")
    )


class Cluster:
    def __init__(self, folder):
        self.folder, self.home = folder, Path(tempfile.mkdtemp(prefix="rr", dir="/tmp"))
        (self.home / "routerace-env").symlink_to(Path(sys.executable).parents[1])
        (self.home / ".ray").mkdir()
        (self.home / ".ray/auth_token").write_text(secrets.token_hex(32))
        (self.home / "ray_bootstrap_config.yaml").write_text("{}\n")
        folder.environment |= {
            "HOME": str(self.home),
            "RAY_TMPDIR": str(self.home),
            "RAY_AUTH_MODE": "token",
            "RAY_HEAD_IP": HEAD,
        }
        self.hosts = []

    def inside(self, number):
        return ["nsenter", "-t", str(self.hosts[number].pid), "-n", "-u"]

    def shell(self, number, script, **environment):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        environment = self.folder.environment | {"NODE": str(number)} | environment
        subprocess.run(
            [*self.inside(number), "bash", "-ec", script], env=environment, cwd=self.home, check=True, **quiet
        )

    def add_node(self, **environment):
        number = len(self.hosts)
        holder = ["unshare", "-n", "-u", "sh", "-c", "echo; exec sleep 900"]
        self.hosts.append(subprocess.Popen(holder, env=self.folder.environment, stdout=subprocess.PIPE))
        self.hosts[-1].stdout.readline()
        if number == 0:
            self.shell(0, "ip link add eth0 type bridge")
        else:
            self.shell(
                0,
                f"ip link add v{number} type veth peer eth0 netns {self.hosts[-1].pid}; ip link set v{number} master eth0 up",
            )
        address = f"10.99.0.{number + 1}"
        self.shell(
            number,
            f"hostname node{number}; ip link set lo up; ip addr add {address}/24 dev eth0; ip link set eth0 up",
        )
        command = LAUNCHER["worker_start_ray_commands" if number else "head_start_ray_commands"][0]
        # The launcher's autoscaler would reach for the machines of the file over SSH, so it is left out.
        command = command.replace("--autoscaling-config=~/ray_bootstrap_config.yaml", "")
        sizes = f"--num-cpus={min(1, number)} --object-store-memory=100000000 --node-ip-address={address}"
        self.shell(number, f"{command} {sizes}", **environment)

    def kill_node(self, number):
        for process in self.folder.processes():
            try:
                if process.info["environ"].get("NODE") == str(number):
                    process.kill()
            except psutil.NoSuchProcess:
                pass


@pytest.fixture
def cluster(folder):
    cluster = Cluster(folder)
    yield cluster
    for process in folder.processes():
        process.kill()
    shutil.rmtree(cluster.home, ignore_errors=True)


@pytest.mark.skipif(not (shutil.which("ip") and can_unshare("-n", "-u")), reason="needs network namespaces")
def test_nodes_join_die_and_are_refused_for_other_code(folder, cluster):
    slow = folder.path / "slow"
    slow.touch()
    (folder.path / "wait.py").write_text(
        "import os, time\ndef solve(instance):\n"
        f"    time.sleep(0.5 * os.path.exists('{slow}'))\n    return [[c.id] for c in instance.clients]\n"
    )
    folder.experiment('python = "wait.py:solve"', head="seeds = 150")
    run = ("run", "e.toml", "--out", "out", "--address", f"{HEAD}:6379")
    cluster.add_node()
    cluster.add_node()
    driver = folder.start(*run, before=cluster.inside(0))
    eventually(lambda: folder.stored() or driver.poll() is not None)
    cluster.add_node()
    eventually(
        lambda: {row["host"] for row in folder.stored()} == {"node1", "node2"} or driver.poll() is not None
    )
    cluster.kill_node(1)
    slow.unlink()
    assert driver.wait(200) == 0, driver.stderr.read()
    assert (
        len({row["run_id"] for row in folder.stored() if row["status"] == "feasible"})
        == len(folder.stored())
        == 300
    )

    other = folder.path / "other"
    shutil.copytree(ROOT / "src", other, ignore=shutil.ignore_patterns("__pycache__"))
    (other / "routerace/solvers/addition.py").touch()
    cluster.add_node(PYTHONPATH=str(other))
    slow.touch()
    folder.experiment('python = "wait.py:solve"', head="seeds = 300")
    status, _, errors = folder.cli(*run, before=cluster.inside(0))
    assert (status, "the worker on 10.99.0.4 has other code" in errors) == (2, True), errors

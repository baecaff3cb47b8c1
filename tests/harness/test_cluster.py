"""A real cluster of a head and workers with no shared files, each on a host of its own, as `cluster.yaml` says."""

import json
import os
import secrets
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import ray
import yaml

from tests.clusters.lab import HOME, Lab, Project, give_to_user, require
from tests.harness.conftest import ROOT, eventually

LAUNCHER = yaml.safe_load((ROOT / "cluster.yaml").read_text())
HEAD = "10.99.0.1"
RUN = ("routerace", "run", "e.toml", "--out", "out", "--address")


def test_the_launcher_file_fits_rays_schema():
    jsonschema.validate(
        LAUNCHER, json.loads((Path(ray.__file__).parent / "autoscaler/ray-schema.json").read_text())
    )
    assert LAUNCHER["auth_mode"] == "token"


class Cluster:
    def __init__(self, lab):
        self.lab, self.token = lab, secrets.token_hex(32)

    def add_host(self):
        name = self.lab.names[len(self.lab.hosts)]
        host = self.lab.add_host(name, home=name)
        (host.home / "routerace-env").symlink_to(Path(sys.executable).parents[1])
        (host.home / ".ray").mkdir()
        (host.home / ".ray/auth_token").write_text(self.token)
        give_to_user(host.home)
        return host

    def start_node(self, host, status=0, **variables):
        if host.ip == HEAD:
            # The launcher's autoscaler would reach for the machines of the file over SSH, so it is left out.
            command = LAUNCHER["head_start_ray_commands"][0].partition("--autoscaling-config")[0]
            command += "--cpus 0 --interface eth0"
        else:
            command = LAUNCHER["worker_start_ray_commands"][0] + " --cpus 1"
        return host.run("bash", "-c", command, status=status, RAY_HEAD_IP=HEAD, **variables)

    def add_node(self, **variables):
        host = self.add_host()
        assert f"{host.name} ({host.ip})" in self.start_node(host, **variables)
        return host


@pytest.fixture
def cluster(tmp_path):
    require("cc")
    lab = Lab(tmp_path, [f"node{number}" for number in range(4)])
    try:
        yield Cluster(lab)
        assert lab.strays() == set()
    finally:
        lab.close()


PACKAGE = {
    "mine/__init__.py": "",
    "mine/plans.py": "def singles(instance):\n    return [[client.id] for client in instance.clients]\n",
    "mine/late.py": "NUMBER = 5\n",
    "mine/search.py": """
import ctypes, os, pathlib, time
from .plans import singles

LIBRARY = ctypes.CDLL(str(pathlib.Path(__file__).with_name("libnumber.so")))

def solve(instance, stats):
    import mine.late

    stats.update(library=LIBRARY.number(), late=mine.late.NUMBER, data=open("data/weights.txt").read())
    stats.update(sees_folder=os.path.exists("/home/lab/work"), niceness=os.nice(0))
    time.sleep(0.5 * (not os.path.exists("/tmp/hurry")))
    return singles(instance)
""",
    "data/weights.txt": "heavy",
    "number.c": "int number(void) { return 7; }\n",
}


def write_package(folder):
    for name, text in PACKAGE.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "mine/libnumber.so", "number.c"], cwd=folder, check=True)


def test_nodes_join_get_a_users_package_die_and_are_refused_for_other_code(cluster):
    head, first = cluster.add_node(), cluster.add_node()
    project = Project(head, "work")
    write_package(project.path)
    project.experiment('python = "mine.search:solve"', head="seeds = 150")
    driver = head.start(*RUN, f"{HEAD}:6379", folder=project.inside)
    eventually(lambda: project.stored() or driver.process.poll() is not None)
    second = cluster.add_node()
    eventually(lambda: project.hosts() == {"node1", "node2"} or driver.process.poll() is not None)
    for process in first.processes():
        process.kill()
    second.shell("touch /tmp/hurry")
    driver.finish()
    project.assert_stored_once(300)
    assert project.hosts() == {"node1", "node2"}
    found = {"library": 7, "late": 5, "data": "heavy", "sees_folder": False, "niceness": os.nice(0)}
    assert [json.loads(stats) for stats in {row["stats"] for row in project.stored()}] == [found]

    third = cluster.add_host()
    shutil.copytree(ROOT / "src", third.home / "other", ignore=shutil.ignore_patterns("__pycache__"))
    (third.home / "other/routerace/solvers/addition.py").touch()
    cluster.start_node(third, PYTHONPATH=str(HOME / "other"))
    second.shell("rm /tmp/hurry")
    project.experiment('python = "mine.search:solve"', head="seeds = 300")
    # Ray takes "localhost" as a reason to look for the machine's address.
    errors = head.run(*RUN, "localhost:6379", folder=project.inside, status=2)
    assert "the worker on 10.99.0.4 has other code" in errors

    next(each for each in head.processes() if "--head" in each.info["cmdline"][:5]).terminate()
    eventually(lambda: not (head.leftovers() + second.leftovers() + third.leftovers()), 30)


def test_a_node_explains_what_keeps_it_from_starting_and_replaces_its_forerunner(cluster):
    head = cluster.add_host()

    def refusal(*options):
        return head.run("routerace", "node", *options, status=2)

    assert "admin (10.99.9.1), eth0 (10.99.0.1)" in refusal("--head")
    assert "no Ray head answers" in refusal("--address", f"{HEAD}:6379", "--wait", "0", "--detach")
    assert head.leftovers() == []
    for _ in range(2):
        cluster.start_node(head)
    assert [each.info["name"] for each in head.processes()].count("gcs_server") == 1
    assert "port 6379 cannot be used" in refusal("--head", "--interface", HEAD)
    stranger = head.run(
        "routerace", "node", "--address", f"{HEAD}:6379", status=2, RAY_AUTH_TOKEN="another cluster's"
    )
    assert "token" in stranger

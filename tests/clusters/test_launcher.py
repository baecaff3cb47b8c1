"""`ray up cluster.yaml` and `ray down`, over real SSH servers.

`ray down` ends processes by name, which is safe because every host, the launcher too, sees only its own.
"""

import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.clusters.lab import HOME, INSIDE, Lab, Project, give_to_user, require
from tests.harness.conftest import ROOT, eventually

pytestmark = pytest.mark.lengthy
_ADDRESSES = {"192.0.2.10": "10.99.0.2", "192.0.2.11": "10.99.0.3", "192.0.2.12": "10.99.0.4"}


@pytest.fixture
def lab(tmp_path):
    require("sshd", "ssh", "rsync")
    lab = Lab(tmp_path, ["launcher", "head", "w1", "w2"])
    try:
        yield lab
        assert lab.strays() == set()
    finally:
        lab.close()


def add_launcher(lab):
    """With a checkout, in which only the addresses of `cluster.yaml` are changed."""
    host = lab.add_host("launcher", home="launcher")
    unwanted = shutil.ignore_patterns(".*", "__pycache__", "results")
    shutil.copytree(ROOT, host.home / "routerace", symlinks=True, ignore=unwanted)
    file = host.home / "routerace/cluster.yaml"
    for example, address in _ADDRESSES.items():
        file.write_text(file.read_text().replace(example, address))
    give_to_user(host.home)
    host.run("sh", "-c", "mkdir -m 700 .ssh && ssh-keygen -q -t ed25519 -N '' -f ~/.ssh/routerace")
    return host


def add_machine(lab, name, public_key):
    """There is no package index, so the environment that the launcher fills is lent the tests' libraries."""
    host = lab.add_host(name, home=name)
    python = Path(sys.executable).resolve()
    environment = host.home / "routerace-env"
    libraries = environment / f"lib/python3.{sys.version_info.minor}/site-packages"
    for folder in (libraries, environment / "bin", host.home / "bin", host.home / ".ssh"):
        folder.mkdir(parents=True)
    for library in Path(sysconfig.get_path("purelib")).iterdir():
        if not re.search("^pip|setuptools|distutils|pkg_resources|routerace|__pycache__", library.name):
            (libraries / library.name).symlink_to(library)
    (environment / "bin/ray").symlink_to(Path(sys.executable).with_name("ray"))
    (host.home / "bin/python3").symlink_to(python)
    (host.home / ".bashrc").write_text(
        "export PATH=~/bin:/usr/bin:/bin PIP_CONFIG_FILE=/dev/null PIP_NO_INDEX=1 PIP_NO_BUILD_ISOLATION=0"
    )
    (host.home / ".ssh/authorized_keys").write_text(public_key)
    give_to_user(host.home)
    host.shell("mkdir /run/sshd")
    options = [f"HostKey={INSIDE}/host_key", "UsePAM=no", "PidFile=none", "AddressFamily=inet"]
    host.run("/usr/sbin/sshd", "-f", "/dev/null", *(f"-o{option}" for option in options), root=True)
    return host


def raylets(machines):
    return [each.pid for host in machines for each in host.processes() if each.info["name"] == "raylet"]


def test_up_a_sweep_down_and_up_again(lab):
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", lab.path / "host_key"], check=True)
    launcher = add_launcher(lab)
    key = (launcher.home / ".ssh/routerace.pub").read_text()
    machines = [add_machine(lab, name, key) for name in ("head", "w1", "w2")]
    project = Project(launcher, "work")
    # A run waits until the test has seen one on every machine.
    (project.path / "meet.py").write_text(
        "import os, time\nimport hygese, pyvrp\ndef solve(instance):\n    open('/tmp/begun', 'w').close()\n"
        "    while not os.path.exists('/run/go'):\n        time.sleep(0.1)\n"
        "    return [[c.id] for c in instance.clients]\n"
    )

    def ray(*arguments):
        return launcher.run("ray", *arguments, folder=HOME / "routerace")

    def up_and_sweep(seeds):
        earlier = set(raylets(machines))
        ray("up", "--yes", "--disable-usage-stats", "cluster.yaml")
        eventually(lambda: len(set(raylets(machines)) - earlier) == len(raylets(machines)) == 3, 400)
        project.experiment('python = "meet.py:solve"', head=f"seeds = {seeds}")
        ray("rsync-up", "cluster.yaml", f"{project.inside}/", "~/work/")
        command = "cd work && routerace run e.toml --out out --address auto"
        sweep = launcher.start("ray", "exec", "cluster.yaml", command, folder=HOME / "routerace")
        eventually(
            lambda: (
                all(host.file("/tmp/begun").exists() for host in machines) or sweep.process.poll() is not None
            ),
            300,
        )
        for host in machines:
            host.shell("touch /run/go")
        sweep.finish()
        ray("rsync-down", "cluster.yaml", "~/work/out", f"{project.inside}/")
        project.assert_stored_once(2 * seeds)
        assert project.hosts() == {"head", "w1", "w2"}
        for host in machines:
            host.shell("rm /run/go /tmp/begun")

    def down():
        ray("down", "--yes", "cluster.yaml")
        eventually(lambda: not any(host.processes() for host in machines), 60)
        assert [name for host in machines for name in host.leftovers() if "routerace" in name] == []

    up_and_sweep(10)
    for host in machines:
        (record,) = host.home.glob("routerace-env/lib/*/site-packages/routerace-*.dist-info/RECORD")
        assert "routerace/harness/clusters/node.py" in record.read_text()
    assert [(host.home / "ray_bootstrap_key.pem").exists() for host in machines] == [True, False, False]
    down()
    up_and_sweep(20)
    up_and_sweep(30)  # on a cluster that is up, it starts every node afresh
    down()
    assert (machines[0].home / ".bashrc").read_text().count("routerace-env") == 1

"""A real Slurm in a lab: a controller, which is also the login node, and two nodes that share a home."""

import contextlib
import os
import re
import shutil
import time
from pathlib import Path

from tests.clusters.lab import INSIDE, Lab, Project, give_to_user
from tests.harness.conftest import eventually

PROGRAMS = ("slurmctld", "slurmd", "sbatch", "munged")
# Slurm's names for the nodes are not the hosts' own, as at many sites.
_SETTINGS = """
ClusterName=lab
SlurmctldHost=login(10.99.0.1)
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=900
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
StateSaveLocation=/var/spool/slurmctld
MailProg=/bin/true
ReturnToService=2
KillWait=10
MinJobAge=3600
NodeName=c1 NodeHostname=n1 NodeAddr=10.99.0.2 CPUs=2 RealMemory=4000
NodeName=c2 NodeHostname=n2 NodeAddr=10.99.0.3 CPUs=2 RealMemory=4000
PartitionName=main Nodes=ALL Default=YES
"""
_ACTIVE = ("PENDING", "CONFIGURING", "RUNNING", "COMPLETING")


class GatedProject(Project):
    """With the solvers of `solvers_on_nodes.py`, and the board on which they sign in."""

    def __init__(self, host, name):
        super().__init__(host, name)
        shutil.copy(Path(__file__).with_name("solvers_on_nodes.py"), self.path / "on_nodes.py")
        self.board = self.make_folder("board")

    def make_folder(self, name):
        (self.path / name).mkdir()
        give_to_user(self.path / name)
        return self.inside / name

    def gated_experiment(self, seeds):
        solver = f'python = "on_nodes.py:gated"\nparams = {{ board = "{self.board}" }}'
        self.experiment(solver, head=f"seeds = {seeds}")

    def open_gate(self):
        (self.path / "board/open").touch()

    def workers(self):
        """The job and the host of each process that has begun a run."""
        return [tuple(path.name.split()[:2]) for path in self.path.glob("board/* *")]

    def runs_begun(self):
        return sum(path.read_text().count("run") for path in self.path.glob("board/* *"))


class Site(Lab):
    def __init__(self, path):
        super().__init__(path, ["login", "n1", "n2"])
        (path / "slurm").mkdir()
        (path / "slurm/slurm.conf").write_text(_SETTINGS)
        (path / "slurm/cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        (path / "munge.key").write_bytes(os.urandom(128))
        (path / "munge.key").chmod(0o400)
        self.outer.shell(f"mount --bind {INSIDE}/slurm /etc/slurm")

    def start(self):
        self.login, *self.nodes = map(self.add_host, self.names)
        for host in self.hosts:
            host.shell("mkdir /run/munge /var/spool/slurmd /var/spool/slurmctld")
            files = "--log-file=/run/munge/log --seed-file=/run/munge/seed"
            host.run("sh", "-c", f"munged --force --key-file={INSIDE}/munge.key {files}", root=True)
            host.start("slurmctld" if host is self.login else "slurmd", "-D", root=True)
        eventually(
            lambda: self.login.run("sinfo", "--noheader", "--format=%D %t").split()[-2:] == ["2", "idle"]
        )

    def project(self, name):
        return GatedProject(self.login, name)

    def submit(self, project, *command, sbatch=(), more=(), **variables):
        """Returns the job's id."""
        options = [*(f"--sbatch={option}" for option in sbatch), *more]
        said = self.login.run(
            "routerace", "submit", *options, "--", *command, folder=project.inside, **variables
        )
        return re.search(r"Submitted job (\d+)", said)[1]

    def jobs(self, project):
        """Slurm's records of the jobs that were submitted from a project, in order."""
        lines = self.login.run("scontrol", "--oneliner", "show", "job").splitlines()
        own = [line for line in lines if re.search(rf"WorkDir={re.escape(str(project.inside))} \w+=", line)]
        return sorted(
            (dict(re.findall(r"(\w+)=(\S*)", line)) for line in own), key=lambda job: int(job["JobId"])
        )

    def is_active(self, project):
        time.sleep(0.5)  # this is asked in loops
        return any(job["JobState"] in _ACTIVE for job in self.jobs(project))

    def wait(self, project):
        """The state and exit status of each of a project's jobs, once none is left in the queue."""
        eventually(lambda: not self.is_active(project), 600)
        assert "Traceback" not in log_of(project), log_of(project)
        return [(job["JobState"], int(job["ExitCode"].partition(":")[0])) for job in self.jobs(project)]

    def assert_clean(self):
        """No process and no file of the user's is left on any host."""
        with contextlib.suppress(AssertionError):
            eventually(lambda: not any(host.leftovers() for host in self.hosts), 30)
        assert [each for host in self.hosts for each in host.leftovers()] == []
        assert self.strays() == set()


def log_of(project):
    return "".join(path.read_text() for path in sorted(project.path.glob("*.out")))

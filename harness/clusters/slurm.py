"""Slurm's commands and variables: what the job around this process was granted, and for how long."""

import os
import re
import subprocess
import sys
from collections.abc import Sequence

from routerace.instances.errors import InputError

_SITE_VARIABLES = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_JWT", "SLURM_CLUSTERS")
_PREFIXES = ("SLURM_", "SLURMD_", "SRUN_", "SQUEUE_", "SCONTROL_")


def clean_environment() -> dict[str, str]:
    """Without what a job or a step has set. Slurm's commands would take that for options."""
    return {
        name: value
        for name, value in os.environ.items()
        if name in _SITE_VARIABLES or not name.startswith(_PREFIXES)
    }


def call(command: Sequence[str], text: str = "") -> str:
    """What one of Slurm's commands prints, given `text` as its input."""
    try:
        done = subprocess.run(
            command, input=text, env=clean_environment(), capture_output=True, errors="surrogateescape"
        )
    except OSError as error:
        raise InputError(f"Slurm's {command[0]} cannot be run here ({error.strerror})") from None
    if done.returncode:
        raise InputError(f"{command[0]} failed: {(done.stderr or done.stdout).strip()}")
    sys.stderr.write(done.stderr)  # a site's warnings
    return done.stdout


def job_id() -> str:
    """That of the allocation that this process is in."""
    return _of_allocation("SLURM_JOB_ID")


def allocated_cpus() -> int:
    """Over all nodes. Slurm writes 8, 8 and 4 as `8(x2),4`."""
    groups = re.findall(r"(\d+)(?:\(x(\d+)\))?", _of_allocation("SLURM_JOB_CPUS_PER_NODE"))
    return sum(int(cpus) * int(nodes or 1) for cpus, nodes in groups)


def allocated_nodes() -> list[str]:
    """Their names."""
    return call(["scontrol", "show", "hostnames", _of_allocation("SLURM_JOB_NODELIST")]).split()


def node_address(node: str) -> str:
    """Where Slurm reaches a node, whose name need not be a host's."""
    try:
        found = re.search(r"\bNodeAddr=(\S+)", call(["scontrol", "show", "node", node]))
    except InputError:  # a site may keep it private
        return node
    return found[1] if found else node


def binds_tasks() -> bool:
    """Whether this site's Slurm can bind a task to CPUs."""
    return bool(
        re.search(r"^TaskPlugin\s*=.*(affinity|cgroup)", call(["scontrol", "show", "config"]), re.MULTILINE)
    )


def job_time() -> tuple[float, float]:
    """The seconds that this job has left, and its limit. Both are infinite if it has none."""
    job = job_id()
    # An array's own id is also that of one of its tasks, and then all of them are listed.
    for line in call(["squeue", "--noheader", "--jobs", job, "--format=%A %L %l"]).splitlines():
        match line.split():
            case [listed, left, limit] if listed == job:
                return seconds_of(left), seconds_of(limit)
    raise InputError(f"squeue does not list job {job}")


def seconds_of(duration: str) -> float:
    """Of squeue's [[DAYS-]HOURS:]MINUTES:SECONDS, or its words."""
    if not (found := re.fullmatch(r"(?:(?:(\d+)-)?(\d+):)?(\d+):(\d+)", duration)):
        return 0.0 if duration == "INVALID" else float("inf")  # the first stands for a time that is up
    days, hours, minutes, seconds = (int(part or 0) for part in found.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def _of_allocation(name: str) -> str:
    if not os.environ.get(name):
        raise InputError(
            f"--address slurm works inside an allocation, and {name} is not set here; "
            "use `routerace submit`, or start the command in an sbatch script or under salloc"
        )
    return os.environ[name]

"""Resuming a sweep of many large instances: python benchmarks/resume.py FOLDER [INSTANCES [CLIENTS]]

Writes 1,000 instances of 1,000 clients, sweeps them with a solver that takes no time, and gives the same command
again. Each line has the wall time, processor time and peak memory of the driver.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

folder = Path(sys.argv[1]).absolute()
count, clients = (int(word) for word in [*sys.argv[2:], "1000", "1000"][:2])


def write_instance(number):
    random, nodes = np.random.default_rng(number), range(1, clients + 2)
    lines = [f"NAME : i{number}", "TYPE : CVRP", f"DIMENSION : {clients + 1}", "EDGE_WEIGHT_TYPE : EUC_2D"]
    lines += ["CAPACITY : 100", "NODE_COORD_SECTION"]
    lines += [f"{node} {x} {y}" for node, (x, y) in enumerate(random.integers(1000, size=(len(nodes), 2)), 1)]
    lines += ["DEMAND_SECTION", "1 0", *(f"{node} {random.integers(1, 10)}" for node in nodes[1:])]
    lines += ["DEPOT_SECTION", "1", "-1", "EOF"]
    (folder / f"instances/i{number}.vrp").write_text("\n".join(lines) + "\n")


def timed(what, *arguments):
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "routerace", *arguments],
        cwd=folder,
        env=os.environ | {"ROUTERACE_CACHE": str(folder / "cache")},
        stdout=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    seconds, processor = time.perf_counter() - began, usage.ru_utime + usage.ru_stime
    print(
        f"{what}: {seconds:.1f} s, {processor:.1f} s of processor time, {usage.ru_maxrss >> 10} MB",
        flush=True,
    )
    if status:
        sys.exit(f"{what} failed")


(folder / "instances").mkdir(parents=True)
for number in range(count):
    write_instance(number)
(folder / "tens.py").write_text(
    "def solve(instance):\n"
    "    ids = [client.id for client in instance.clients]\n"
    "    return [ids[at : at + 10] for at in range(0, len(ids), 10)]\n"
)
(folder / "e.toml").write_text(
    'instances = ["instances/*.vrp"]\n[budget]\nseconds = 10\n[[solvers]]\npython = "tens.py:solve"\n'
)
timed("validate", "run", "e.toml", "--out", "out", "--dry-run")
timed("sweep", "run", "e.toml", "--out", "out")
timed("resume", "run", "e.toml", "--out", "out")
timed("status", "status", "out")

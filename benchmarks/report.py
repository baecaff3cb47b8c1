"""How long reports on 100,000 runs take: python benchmarks/report.py FOLDER

The runs are made up, with traces of 20 points, and written by the real store in four shapes.
"""

import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from routerace.harness.runs.job import Point
from routerace.harness.store.schema import as_row
from routerace.harness.store.writing import Store

SHAPES = ((10, 4, 2500), (100, 50, 20), (1000, 10, 10), (25_000, 4, 1))
"""Instances, solvers and seeds."""


def fill(folder, instances, solvers, seeds):
    random = np.random.default_rng(0)
    common = {"problem": "routing", "params": {}, "options": {}, "cores": 1, "host": "host", "cpu": "cpu"}
    common |= {
        "status": "feasible",
        "objective_name": "distance",
        "rounding": "round",
        "best_known": 10_000.0,
    }
    common |= {"seconds": 10.0, "cpu_seconds": 10.0, "budget_seconds": 10.0, "iterations": 100_000}
    common["solution"] = {"routes": [{"trips": [list(range(100))]}]}
    with Store(folder, print) as store:
        for number, (instance, solver, seed) in enumerate(np.ndindex(instances, solvers, seeds)):
            last = 10_000 + 15 * solver + random.exponential(100)
            costs = (last + np.geomspace(3000, 1, 20) - 1).round().tolist()
            seconds = np.sort(10 ** random.uniform(-2, 1, 20)).tolist()
            own = {"run_id": f"{number:032x}", "instance": f"{'ABC'[instance % 3]}-{instance}", "seed": seed}
            own |= {"instance_hash": str(instance), "size": 50 + instance % 950, "objective": costs[-1]}
            own |= {"solver": f"solver-{solver}", "algorithm": "made up"}
            own["trace"] = [Point(moment, None, cost) for moment, cost in zip(seconds, costs, strict=True)]
            store.add(as_row(common | own))
            store.tick()


def timed(*arguments):
    began, used = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(
        [sys.executable, "-P", "-m", "routerace", *arguments], stdout=subprocess.DEVNULL, check=True
    )
    used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used
    return f"{time.perf_counter() - began:.1f} s ({used:.1f} s of processor time)"


for shape in SHAPES:
    folder = Path(sys.argv[1], "x".join(map(str, shape)))
    if not folder.exists():
        fill(folder, *shape)
    print("{} instances, {} solvers, {} seeds".format(*shape))
    print(f"  report: {timed('report', folder)}, {(folder / 'report.html').stat().st_size / 1e6:.1f} MB")
    print(f"  compare: {timed('compare', folder, '--baseline', 'solver-0')}", flush=True)

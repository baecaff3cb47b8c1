"""What a warm start is worth, on X instances of 200 to 1,000 clients.

python benchmarks/warm_starts.py [--seeds 3] [--warm 1] [--cold 10] [--instances X-n204-k19 ...]

First, `sisr` starts from the best-known solution, and must stay there. Then 5% of the clients are replaced by new
ones, and a short run from that solution, the old plan, is set against a long one from nothing.
The solutions are read from beside the instances, in $ROUTERACE_DATA/x.
"""

import argparse
import os
import statistics
from pathlib import Path

import numpy as np

import routerace
from routerace.instances.solutions import read_solution

INSTANCES = ["X-n204-k19", "X-n401-k29", "X-n599-k92", "X-n783-k48", "X-n979-k58"]
REPLACED = 0.05


def next_day(instance, seed):
    """Each newcomer has a new id, lies near one old client, and has the demand of another."""
    random, clients = np.random.default_rng(seed), list(instance.clients)
    for number, gone in enumerate(random.choice(len(clients), round(REPLACED * len(clients)), replace=False)):
        near, like = (instance.clients[at] for at in random.integers(len(clients), size=2))
        x, y = (np.array([near.x, near.y]) + random.normal(0, 25, 2)).round().tolist()
        clients[gone] = like.replace(id=len(instance.places) + 1 + number, x=x, y=y)
    return instance.replace(name=f"{instance.name}-day{seed}", clients=clients)


def solved(instance, seconds, seed, **more):
    result = routerace.solve(instance, "sisr", time=seconds, seed=seed, **more)
    if result.solution is None:
        raise SystemExit(f"{instance.name} ended as {result.status}: {result.error}")
    return result.objective


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--instances", nargs="+", default=INSTANCES)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--warm", type=float, default=1, help="seconds from the old plan")
    parser.add_argument("--cold", type=float, default=10, help="seconds from nothing")
    given = parser.parse_args()
    row = "{:<12} {:>10} {:>10} {:>10} {:>10} {:>8}".format
    print(row("instance", "best known", "from it", "warm", "cold", "change"))
    changes = []
    for name in given.instances:
        instance = routerace.read_instance(f"x/{name}")
        plan = read_solution(instance, Path(os.environ["ROUTERACE_DATA"], "x", f"{name}.sol"))
        seeds = range(given.seeds)
        kept = max(solved(instance, given.warm, seed, start=plan) for seed in seeds)
        warm = statistics.mean(solved(next_day(instance, s), given.warm, s, start=plan) for s in seeds)
        cold = statistics.mean(solved(next_day(instance, s), given.cold, s) for s in seeds)
        changes.append(100 * (warm / cold - 1))
        costs = (routerace.check(instance, plan).objective, kept, warm, cold)
        print(row(name, *(f"{cost:.0f}" for cost in costs), f"{changes[-1]:+.2f}%"), flush=True)
    print(f"Warm against cold, on average: {statistics.mean(changes):+.2f}%.")


if __name__ == "__main__":
    main()

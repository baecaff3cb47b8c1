"""Iterations a second here and in another checkout, with both at work at the same time on a core each.

python benchmarks/against_checkout.py OTHER [--rounds 2]

OTHER is the folder that holds that checkout's `harness`. The same iterations are done on both sides.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
from pathlib import Path

CASES = [
    ("sisr", "x/X-n251-k28", 400_000),
    ("sisr", "x/X-n979-k58", 400_000),
    ("sisr", "homberger200/R1_2_6", 200_000),
    ("sisr", "homberger1000/RC2_10_1", 150_000),
    ("sisr", "hvrp-taillard/HVRP19", 200_000),
    ("sisr", "cordeau-mdvrp/p09", 200_000),
    ("sisr", "pyvrp-sdvrptw/PR05", 100_000),
    ("sisr", "mtvrp/CMT3-m5-T182", 200_000),
    ("sisr", "cordeau-pvrp/p10", 150_000),
    ("sisr", "ags/Leuven1", 300_000),
    ("avnr", "cmt/CMT4", 30_000),
    ("avnr", "cordeau-pvrp/p05", 20_000),
    ("uhgs", "cmt/CMT4", 1000),
    ("vndts", "m-vrptw/C101-m7", 10_000),
]
SIDE = """
import json, sys, harness
for line in sys.stdin:
    solver, instance, iterations = json.loads(line)
    result = harness.solve(instance, solver, iterations=iterations)
    print(json.dumps([result.iterations / result.cpu_seconds, result.objective]), flush=True)
"""


def start(folder):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    return subprocess.Popen(
        [sys.executable, "-P", "-c", SIDE], env=os.environ | {"PYTHONPATH": str(folder)}, **pipes
    )


def race(sides, case):
    for side in sides:
        side.stdin.write(json.dumps(case) + "\n")
    return [json.loads(side.stdout.readline()) for side in sides]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path)
    parser.add_argument("--rounds", type=int, default=2, help="of which each side's quickest counts")
    given = parser.parse_args()
    with start(Path(__file__).parents[1] / "src") as here, start(given.other.resolve()) as there:
        shares = []
        for solver, instance, iterations in CASES:
            race((here, there), (solver, instance, 1))
            rounds = [race((here, there), (solver, instance, iterations)) for _ in range(given.rounds)]
            (ours, cost), (theirs, other_cost) = map(max, zip(*rounds, strict=True))
            shares.append(ours / theirs)
            print(
                f"{solver:6} {instance:24} {ours:8.0f} {theirs:8.0f} {shares[-1]:5.0%} {cost:12.2f} {other_cost:12.2f}",
                flush=True,
            )
    print(f"Geometric mean: {statistics.geometric_mean(shares):.0%} of the other's speed.")


if __name__ == "__main__":
    main()

"""How much faster two workers do the same iterations than one, beside what the machine allows.

python benchmarks/speedup.py INSTANCE SOLVER ITERATIONS
"""

import json
import subprocess
import sys

instance, solver, iterations = sys.argv[1:]


def seconds(*workers):
    """The mean solving time of runs that go at the same time, with so many workers each."""
    command = [sys.executable, "-P", "-m", "routerace", "solve", instance, "--solver", solver, "--json"]
    runs = [
        subprocess.Popen([*command, "--iterations", iterations, "--workers", str(n)], stdout=subprocess.PIPE)
        for n in workers
    ]
    results = [json.loads(run.communicate()[0]) for run in runs]
    for result in results:
        print({name: result[name] for name in ("cores", "seconds", "cpu_seconds", "objective")}, flush=True)
    return sum(result["seconds"] for result in results) / len(results)


one, two, both = seconds(1), seconds(2), seconds(1, 1)
print(f"Two workers are {one / two:.2f} times as fast as one.")
print(f"Two runs that share nothing get through {2 * one / both:.2f} times the work of one.")

"""The true regret of our tuner, real irace and plain Optuna TPE, at the same number of runs.

python benchmarks/tuners/compare.py RESULTS.jsonl REPEATS [TUNER...]; what the file holds is not redone.
irace needs Debian's r-cran-irace.
"""

import functools
import json
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import fmean, stdev

import numpy as np
import optuna
from targets import INSTANCES, SPACES, TRUE_COSTS, observe

from routerace.harness.tuner.irace_parameters import read_space
from routerace.instances.text import Source
from routerace.tuning.history import History, Measurement
from routerace.tuning.samplers.base import suggest
from routerace.tuning.settings import Settings
from routerace.tuning.tuner import Tuner

RUNS = 1000
TPE_RUNS_PER_TRIAL = 5


def ours(sampler, name, space, file, seed):
    def evaluate(requests, likely):
        return [Measurement(observe(name, each.configuration.values, *each.task)) for each in requests]

    history = History(INSTANCES, Settings(runs=RUNS, sampler=sampler), seed, evaluate, relative=False)
    return Tuner(space, history, seed).tune()[0].values


def tpe(name, space, file, seed):
    """Every trial meets the same few tasks: with one random task each, it would chase easy instances."""
    random = np.random.default_rng(seed)
    tasks = [
        (int(each), int(random.integers(2**31)))
        for each in random.permutation(INSTANCES)[:TPE_RUNS_PER_TRIAL]
    ]

    def objective(trial):
        params = space.build(functools.partial(suggest, trial))
        return fmean(observe(name, params, *task) for task in tasks)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(objective, RUNS // TPE_RUNS_PER_TRIAL)
    return study.best_params


def irace(name, space, file, seed):
    numeric = {parameter.name for parameter in space.parameters if parameter.numeric}
    command = ["Rscript", Path(__file__).with_name("irace.R"), file, *map(str, (INSTANCES, RUNS, seed + 1))]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        for line in (line for line in process.stdout if line.startswith("@")):
            kind, instance, run_seed, *pairs = line.split()
            params = {k: float(v) if k in numeric else v for k, v in (pair.split("=") for pair in pairs)}
            if kind == "@best":
                return params
            print(observe(name, params, int(instance), int(run_seed)), file=process.stdin, flush=True)
    raise RuntimeError("irace ended without a winner")


TUNERS = {
    "model": functools.partial(ours, "model"),
    "irace-mode": functools.partial(ours, "irace"),
    "irace": irace,
    "tpe": tpe,
}


def main(results, repeats, tuners):
    rows = [json.loads(line) for line in results.read_text().splitlines()] if results.exists() else []
    wanted = [[name, tuner, seed] for seed in range(repeats) for name in SPACES for tuner in tuners]
    for name, tuner, seed in (key for key in wanted if key not in [row[:3] for row in rows]):
        with tempfile.NamedTemporaryFile("w", suffix=".txt") as file:
            print(SPACES[name], file=file, flush=True)
            best = TUNERS[tuner](name, read_space(Source(file.name), None, 4), file.name, seed)
        rows.append([name, tuner, seed, TRUE_COSTS[name](best)])
        with results.open("a") as output:
            print(json.dumps(rows[-1]), file=output)
    regrets = defaultdict(list)
    for name, tuner, _, regret in sorted(rows):
        regrets[name, tuner].append(regret)
    for (name, tuner), values in regrets.items():
        error = stdev(values) / len(values) ** 0.5 if len(values) > 1 else float("nan")
        print(f"{name:10}{tuner:12}{fmean(values):.3f} ± {error:.3f} ({len(values)} repeats)")


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3:] or list(TUNERS))

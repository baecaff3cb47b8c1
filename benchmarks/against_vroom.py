"""Time VROOM at level 5 on one thread, give `sisr` that time, and let the checker rank both plans.

python benchmarks/against_vroom.py FOLDER [--tasks 200 1000] [--seeds 0 1 2 3] [--side-by-side 2] [--most S]

VROOM reads the problem's file itself, and only its search is timed, in processor time. The folder keeps the
problems and VROOM's answers, named by the problem's content, so that a second call runs `sisr` alone.
"""

import argparse
import functools
import hashlib
import itertools
import json
import math
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import vroom
from vroom_problems import problem

import routerace


def vroom_answer(file):
    """The file of VROOM's solution, and the seconds that it took."""
    answer, timing = file.with_suffix(".vroom.json"), file.with_suffix(".seconds")
    if not timing.exists():
        model = vroom.Input.from_json(file)
        began = time.process_time()
        solution = model.solve(exploration_level=5, nb_threads=1)
        seconds = time.process_time() - began
        solution.to_json(answer)
        timing.write_text(f"{seconds}\n")
    return answer, float(timing.read_text())


def race(folder, solver, most, case):
    """The seconds, and the checker's verdicts on VROOM's plan and on ours."""
    tasks, seed = case
    text = json.dumps(problem(tasks, seed))
    file = folder / f"n{tasks}-s{seed}-{hashlib.sha256(text.encode()).hexdigest()[:8]}.json"
    file.write_text(text)
    answer, seconds = vroom_answer(file)
    instance = routerace.read_instance(file)
    result = routerace.solve(instance, solver, time=min(seconds, most))
    if result.solution is None:
        raise SystemExit(f"{file}: {solver} ended as {result.status}: {result.error}")
    verdicts = routerace.check(instance, answer), routerace.check(instance, result)
    if faults := [fault for verdict in verdicts for fault in verdict.violations]:
        raise SystemExit(f"{file}: {faults[0]}")
    lost = [divmod(round(verdict.rank[0]), instance.priority_weight) for verdict in verdicts]
    return seconds, lost, [verdict.objective for verdict in verdicts]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tasks", type=int, nargs="+", default=[200, 1000])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2, 3], help="odd ones lack room")
    parser.add_argument("--side-by-side", type=int, default=2, help="problems that are solved at a time")
    parser.add_argument("--solver", default="sisr")
    parser.add_argument("--most", type=float, default=math.inf, help="seconds that our solver gets at most")
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    cases = list(itertools.product(given.tasks, given.seeds))
    row = "{:>6} {:>5} {:>8} {:>14} {:>14} {:>12} {:>12} {:>8}".format
    print("Lost: the sum of the priorities, and the number, of the tasks that are left out.")
    print(row("tasks", "seed", "seconds", "VROOM lost", "we lost", "VROOM cost", "our cost", "change"))
    changes, ties, behind = [], [], 0
    with ProcessPoolExecutor(given.side_by_side) as pool:
        races = pool.map(functools.partial(race, given.folder, given.solver, given.most), cases)
        for case, (seconds, lost, costs) in zip(cases, races, strict=True):
            changes.append(100 * (costs[1] / costs[0] - 1))
            behind += lost[1] > lost[0]
            if lost[1] == lost[0]:
                ties.append(changes[-1])
            figures = [*("{}, {}".format(*each) for each in lost), *(f"{cost:.0f}" for cost in costs)]
            print(row(*case, f"{seconds:.1f}", *figures, f"{changes[-1]:+.2f}%"), flush=True)
    print(f"We rank lower on tasks served in {behind} of {len(cases)}.")
    print(f"Mean change of cost: {statistics.mean(changes):+.2f}%.")
    if ties:
        print(f"In the {len(ties)} where both rank alike on tasks served: {statistics.mean(ties):+.2f}%.")


if __name__ == "__main__":
    main()

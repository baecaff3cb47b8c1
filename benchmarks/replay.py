"""How a timed run would scale on more workers than this machine has. Its figures are simulated.

python benchmarks/replay.py [--instance x/X-n251-k28] [--seconds 600] [--workers 2 16 64 256] [--check 10]

The solver itself runs, on a clock of the replay's own. Its serial parts and its tasks take the processor time that
they really take, and are dealt out by the harness's own `Dealer`; messages cost what they cost on a real Ray here.
Only the inner loops are sampled: one runs for a moment, and the clock then jumps to where it would end. Likewise
one of a long row of brief spreads stands for the next ones. The network is taken to be as quick as loopback.
All tasks go through Ray, as they do between nodes, in the real runs too.

The figure is the mean number of workers at a task. One worker has at most 1, so it is the speed-up in work done.
"""

import argparse
import heapq
import itertools
import math
import operator
import pickle
import time
from dataclasses import dataclass
from unittest import mock

import routerace
from routerace.harness.workers.dealer import BRIEF_SECONDS, Dealer
from routerace.harness.workers.team import Team
from routerace.solvers import registry
from routerace.solvers.context import Budget, Context, Slice
from routerace.solvers.parameters import declared

SAMPLE_SECONDS = 2e-4
BRIEF_SHARE, BRIEF_ROW, SAMPLED_SHARE = 1 / 300, 5, 1 / 60
"""After so many spreads in a row below that share of the budget, each stands for the last share."""
LEFT_OUT = {"avnr": {"local_search": False, "repair": False}}
"""Of long replays. These only fill the time that a search is given, and cannot be sampled."""


@dataclass
class Messages:
    """Seconds for a share of tasks and its answer."""

    leader: float = 0.0
    """Half of it on sending."""
    member: float = 0.0
    per_byte: float = 0.0
    """On each side."""
    per_pending: float = 0.0
    """For the leader, for each answer that it is waiting for."""


def measure_messages(instance):
    """Send tasks that do nothing to the workers of a real run."""
    spread, found, size = Team.spread, Messages(), 80_000

    def round_trip(team, payload):
        task, wall, cpu = pickle.dumps((operator.is_, payload)), time.perf_counter(), time.process_time()
        for _ in range(200):
            spread(team, [task], 0.0)
        return (time.perf_counter() - wall) / 200, (time.process_time() - cpu) / 200

    def probe(team, tasks, elapsed):
        import ray

        harvest = spread(team, tasks, elapsed)
        if not found.leader:
            whole, found.leader = round_trip(team, b"")
            found.member = max(0.0, whole - found.leader)
            found.per_byte = max(0.0, round_trip(team, bytes(size))[0] - whole) / size / 2
            answers, began = [ray.put(number) for number in range(256)], time.perf_counter()
            for _ in range(20):
                ray.wait(answers)
            found.per_pending = (time.perf_counter() - began) / 20 / len(answers)
        return harvest

    with mock.patch.object(Team, "spread", probe):
        routerace.solve(instance, "avnr", iterations=10, workers=2)
    return found


class Replayed(Context):
    """A context whose clock is the processor time of this process, and can be set."""

    set_up = 0.0
    """The seconds that `cached` has taken, which every worker would spend."""
    loops = 0

    def elapsed(self):
        return time.process_time() - self._started

    def set_clock(self, elapsed):
        self._started = time.process_time() - elapsed

    def cached(self, build, *arguments):
        began = self.elapsed()
        built = super().cached(build, *arguments)
        self.set_up += self.elapsed() - began
        return built

    def slices(self, budget=None, least=1):
        budget, began = budget or self.budget, self.elapsed()
        seconds = min(self.remaining(), math.inf if budget.seconds is None else budget.seconds)
        self.loops += 1
        for piece in super().slices(budget, least):
            yield piece
            spent = self.elapsed() - began
            if spent > max(SAMPLE_SECONDS, 0.1 / self.loops):  # the first loops set the solver's pace
                pace = spent / piece.stop
                last = min(budget.iterations or math.inf, int(seconds / pace))
                if last > piece.stop:
                    self.set_clock(began + pace * (last - 1))
                    yield Slice(last - 1, last, 1.0, 0.0)
                return


class Cluster:
    """The executor. It does each task when a member would, and keeps the time of each member and of the leader."""

    def __init__(self, instance, budget, workers, messages):
        self.worker, self.messages = Replayed(instance, budget, workers=workers), messages
        self.free, self.fresh = [0.0] * workers, set(range(workers))
        self.in_tasks, self.brief, self.brief_row, self.last_end = 0.0, False, 0, 0.0

    def map(self, context, function, tasks):
        alone, before = len(self.free) == 1, self.in_tasks
        parcels = [(function, task) if alone else pickle.dumps((function, task)) for task in tasks]
        results, began = [None] * len(tasks), context.elapsed()
        now = self.spread(parcels, results, began)
        self.brief, cycle = now - began < BRIEF_SECONDS, now - self.last_end
        self.brief_row = self.brief_row + 1 if cycle < BRIEF_SHARE * context.budget.seconds else 0
        if self.brief_row > BRIEF_ROW:
            skipped = min(SAMPLED_SHARE * context.budget.seconds, (context.budget.seconds - now) / 2)
            self.in_tasks += (self.in_tasks - before) * max(0.0, skipped) / cycle
            now += max(0.0, skipped)
        context.set_clock(now)
        self.last_end = now
        return results if alone else [pickle.loads(result) for result in results]

    def spread(self, parcels, results, now):
        """Returns the time at which the leader has all results."""
        costs, dealer, answers = self.messages, Dealer(len(parcels), range(len(self.free)), self.brief), []
        while True:
            for member, share in dealer.deal():
                carriage = costs.per_byte * sum(len(parcels[index]) for index in share)
                now += costs.leader / 2 + carriage
                self.worker.set_clock(max(now, self.free[member]) + costs.member + carriage)
                for index in share:
                    results[index] = self.do(member, parcels[index])
                carriage = costs.per_byte * sum(len(results[index]) for index in share)
                self.free[member] = self.worker.elapsed() + carriage
                heapq.heappush(answers, (self.free[member], member, carriage))
            if not answers:
                return now
            ready, member, carriage = heapq.heappop(answers)
            now = max(now + costs.per_pending * len(answers), ready) + costs.leader / 2 + carriage
            dealer.done(member)

    def do(self, member, parcel):
        worker, alone = self.worker, len(self.free) == 1
        if member in self.fresh:
            self.fresh.remove(member)
            worker.set_clock(worker.elapsed() + worker.set_up)
        function, task = parcel if alone else pickle.loads(parcel)
        began = worker.elapsed() - worker.set_up
        result = function(worker, task)
        self.in_tasks += worker.elapsed() - worker.set_up - began
        return result if alone else pickle.dumps(result)


def replay(instance, name, seconds, workers, messages, **changes):
    """The mean number of workers that are at a task."""
    solver, budget = registry.find("routing", name), Budget(seconds=seconds)
    parameters = solver.parameters(
        **dict.fromkeys(declared(solver.parameters, "per_worker"), workers), **changes
    )
    solver.warm_up()
    cluster = Cluster(instance, budget, workers, messages if workers > 1 else Messages())
    context = Replayed(instance, budget, workers=workers, executor=cluster)
    solver.solve(instance, parameters, context)
    return cluster.in_tasks / context.elapsed()


def really_busy(instance, name, seconds, workers):
    """As `replay`, by the processor time of the tasks of a real run. Also its iterations."""
    spent, spread, each = [], Team.spread, Context.map

    def spread_and_note(team, tasks, elapsed):
        harvest = spread(team, tasks, elapsed)
        spent.append(harvest.cpu_seconds)
        return harvest

    def map_and_note(context, function, tasks):
        began = time.process_time()
        results = each(context, function, tasks)
        spent.append(time.process_time() - began)
        return results

    noting = (Team, "spread", spread_and_note) if workers > 1 else (Context, "map", map_and_note)
    with mock.patch.object(*noting):
        result = routerace.solve(instance, name, time=seconds, workers=workers)
    return sum(spent) / result.seconds, result.iterations


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--instance", default="x/X-n251-k28")
    parser.add_argument("--solvers", nargs="+", default=["avnr", "alns", "sisr"])
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--workers", type=int, nargs="*", default=[2, 16, 64, 256])
    parser.add_argument("--check", type=float, default=10, help="seconds of the real runs; 0 for none")
    given = parser.parse_args()
    instance = routerace.read_instance(given.instance)
    print(messages := measure_messages(instance), flush=True)
    for name, workers in itertools.product(given.solvers if given.check else (), (1, 2)):
        real, iterations = really_busy(instance, name, given.check, workers)
        replayed = replay(instance, name, given.check, workers, messages)
        print(
            f"{name} on {workers}: {real:.2f} at tasks, replayed {replayed:.2f}; {iterations} iterations",
            flush=True,
        )
    for workers, name in itertools.product(given.workers, given.solvers):
        busy = replay(instance, name, given.seconds, workers, messages, **LEFT_OUT.get(name, {}))
        print(f"{name} on {workers}, simulated: {busy:.1f} at tasks", flush=True)


if __name__ == "__main__":
    with mock.patch("routerace.harness.workers.team.open_line", return_value=None):
        main()

"""How much work is left, and how long it will take."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple, Self

from routerace.harness.runs.status import REDONE, Status


class Demand(NamedTuple):
    """What a run that is yet to be done will take."""

    seconds: float | None
    """None if nothing tells."""
    cores: int = 1
    measured: bool = False
    """Whether `seconds` comes from like runs, and not from a time limit."""


@dataclass(frozen=True)
class Estimate:
    """The work that is left. `--dry-run --json` prints these fields."""

    runs: int
    """All runs of the experiment, or of the shard."""
    stored: int
    """Those that have a row."""
    to_do: int
    """The rest. A dry run counts the rows that it would replace among them."""
    workers: int
    """How many `seconds_left` assumes."""
    core_hours: float | None
    """The work left; None if there is nothing to judge by."""
    seconds_left: float | None
    """Its time on so many workers, without starting and compiling."""
    basis: str
    """What those two figures rest on, in words."""

    @classmethod
    def of(cls, stored: int, demands: Sequence[Demand], workers: int) -> Self:
        """From the number of runs that are stored, and the `demands` of the others in the order in which they
        will start.
        """
        counts = stored + len(demands), stored, len(demands), workers
        if unknown := sum(demand.seconds is None for demand in demands):
            basis = f"{unknown:,} runs have no time limit, and no run of their solver is stored to judge by"
            return cls(*counts, None, None, basis)
        core_seconds = sum((demand.seconds or 0.0) * demand.cores for demand in demands)
        if any(demand.measured for demand in demands):
            basis = "a guess from the times of stored runs, as there is no time limit"
        else:
            basis = "if every run uses its time limit" if demands else "nothing is left to do"
        return cls(*counts, core_seconds / 3600, _makespan(demands, workers), basis)

    @property
    def time_left(self) -> str:
        """The work left, in words."""
        if self.seconds_left is None:
            return f"The time cannot be told: {self.basis}."
        workers = "1 worker" if self.workers == 1 else f"{self.workers:,} workers"
        hours = f"{self.core_hours:,.0f}" if (self.core_hours or 0) >= 100 else f"{self.core_hours:.3g}"
        return f"{hours} core-hours, or {duration(self.seconds_left)} on {workers} ({self.basis})."

    def __str__(self) -> str:
        counts = f"{self.runs:,} runs: {self.stored:,} stored, {self.to_do:,} to do."
        return f"{counts}\n{self.time_left}" if self.to_do else counts


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.3g} s"


def _makespan(demands: Iterable[Demand], workers: int) -> float:
    """As the pool works: strictly in order, each run as soon as all its cores are free."""
    free = [0.0] * workers
    for demand in demands:
        team = [heapq.heappop(free) for _ in range(min(demand.cores, workers))]
        for _ in team:
            heapq.heappush(free, team[-1] + (demand.seconds or 0.0))
    return max(free)


class Demands:
    """Tells what a run of a sweep will take, from its manifest and the `COLUMNS` of its stored runs."""

    COLUMNS = ("variant", "status", "seconds")

    def __init__(self, manifest: dict[str, Any], rows: Iterable[dict[str, Any]]) -> None:
        self._variants, self._cases = manifest["variants"], manifest["cases"]
        self._unsupported: set[str] = set()
        times: dict[str, list[float]] = defaultdict(list)
        for row in rows:
            if row["status"] == Status.UNSUPPORTED:
                self._unsupported.add(row["variant"])
            elif row["status"] not in REDONE and row["variant"] in self._variants:
                times[row["variant"]].append(row["seconds"])
        self._means = {variant: fmean(seconds) for variant, seconds in times.items()}
        rates: dict[str, list[float]] = defaultdict(list)
        for variant, seconds in self._means.items():
            rates[self._variants[variant]["solver"]].append(seconds / self._size(variant))
        self._seconds_per_client = {solver: fmean(each) for solver, each in rates.items()}

    def of(self, variant: str) -> Demand:
        entry = self._variants[variant]
        if variant in self._unsupported:
            return Demand(0.0)
        if (limit := self._cases[entry["case"]]["seconds"]) is not None:
            return Demand(limit, entry["cores"])
        seconds = self._means.get(variant)
        if seconds is None and entry["solver"] in self._seconds_per_client:
            seconds = self._seconds_per_client[entry["solver"]] * self._size(variant)
        return Demand(seconds, entry["cores"], measured=True)

    def _size(self, variant: str) -> int:
        return max(1, self._cases[self._variants[variant]["case"]]["size"])

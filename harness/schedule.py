"""The order of a sweep's runs, and their split into shards.

Both follow from a sweep's manifest alone, so they are the same on every machine, whatever is stored. Runs are
numbered variant by variant, and within a variant seed by seed.
"""

import heapq
import re
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from routerace.instances.errors import InputError
from routerace.instances.model import digest

MOST_SHARDS = 100_000


class Shard(NamedTuple):
    number: int
    """From 1."""
    total: int

    @classmethod
    def parse(cls, shard: str | tuple[int, int]) -> Self:
        text = "/".join(map(str, shard)) if isinstance(shard, tuple | list) else str(shard)
        match = re.fullmatch(r" *([0-9]{1,9}) */ *([0-9]{1,9}) *", text)
        if not (match and 1 <= int(match[1]) <= int(match[2]) <= MOST_SHARDS):
            raise InputError(
                f"give I/N, with I from 1 to N and N at most {MOST_SHARDS:,}, not {text[:40]!r}", "--shard"
            )
        return cls(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"{self.number}/{self.total}"


class Schedule:
    def __init__(self, manifest: dict[str, Any]) -> None:
        self.variants: list[str] = list(manifest["variants"])
        self.seeds: list[int] = manifest["seeds"]
        self.shard = Shard(*manifest["shard"]) if manifest.get("shard") else None
        entries, cases = manifest["variants"].values(), manifest.get("cases") or [{"seconds": 1}]
        self._cases = np.repeat([entry.get("case", 0) for entry in entries], len(self.seeds))
        self._cores = np.repeat([entry.get("cores", 1) for entry in entries], len(self.seeds))
        # Under an iteration budget, the size of an instance is the best guess at the length of its runs.
        self._lengths = np.array([case["seconds"] or max(1, case["size"]) for case in cases], float)

    def run(self, number: int) -> tuple[str, int]:
        """Its variant and seed."""
        variant, seed = divmod(number, len(self.seeds))
        return self.variants[variant], self.seeds[seed]

    def run_id(self, number: int) -> str:
        return digest(list(self.run(number)))

    def order(self) -> NDArray[np.int64]:
        """The longest first, so that the end does not leave a cluster idle, and instance by instance, so that
        few are held at once. All else is shuffled, so that a machine that drifts favours no solver."""
        random = np.random.RandomState(0)  # unlike NumPy's newer generators, it is promised never to change
        instances = random.permutation(len(self._lengths))[self._cases]
        return np.lexsort((random.permutation(len(self._cases)), instances, -self._lengths[self._cases]))

    def own(self) -> list[int]:
        """The runs of the manifest's shard, or all if it is none, in order."""
        order = self.order()
        if self.shard:
            order = order[self.split(self.shard.total)[order] == self.shard.number]
        return order.tolist()

    def split(self, shards: int) -> NDArray[np.int64]:
        """Each run's shard. From the largest budget down, a run goes to the shard that has least so far."""
        order, budgets = self.order(), self._lengths[self._cases] * self._cores
        order = order[np.argsort(-budgets[order], kind="stable")]
        loads, owners = [(0.0, number) for number in range(1, shards + 1)], np.zeros_like(order)
        for run, budget in zip(order.tolist(), budgets[order].tolist(), strict=True):
            load, owners[run] = loads[0]
            heapq.heapreplace(loads, (load + budget, loads[0][1]))
        return owners

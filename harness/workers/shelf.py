"""The instances and cargo that the driver keeps in Ray's object store."""

import pickle
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from routerace.harness.runs.job import Job

_SPARE_BYTES = 64 << 20


class Shelf:
    """Holds what submitted jobs need and, up to a size, what the latest ones did."""

    def __init__(self, put: Callable[[bytes], Any]) -> None:
        self._put = put
        self._stored: dict[str, tuple[Any, int]] = {}
        self._users = Counter[str]()
        self._spare: dict[str, int] = {}
        self._spare_bytes = 0

    def take(self, job: Job, instance: Any) -> None:
        packers: dict[str, Callable[[], bytes]] = {cargo.key: cargo.pack for cargo in job.cargo}
        if job.instance_key is not None:
            packers[job.instance_key] = partial(_pack, instance)
        for key, pack in packers.items():
            if key not in self._stored:
                content = pack()
                self._stored[key] = self._put(content), len(content)
            self._spare_bytes -= self._spare.pop(key, 0)
            self._users[key] += 1

    def references(self, job: Job) -> dict[str, Any]:
        return {key: self._stored[key][0] for key in _keys(job)}

    def put_back(self, job: Job) -> None:
        for key in _keys(job):
            self._users[key] -= 1
            if not self._users[key]:
                del self._users[key]
                self._spare[key] = self._stored[key][1]
                self._spare_bytes += self._spare[key]
        # The last few stay whatever their size, since the next job is likely to need them.
        while self._spare_bytes > _SPARE_BYTES and len(self._spare) > 3:
            key = next(iter(self._spare))
            self._spare_bytes -= self._spare.pop(key)
            del self._stored[key]


def _keys(job: Job) -> set[str]:
    return {cargo.key for cargo in job.cargo} | ({job.instance_key} if job.instance_key else set())


def _pack(instance: Any) -> bytes:
    return pickle.dumps(instance() if callable(instance) else instance)

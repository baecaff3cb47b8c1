"""What workers are given and what they hand back, whatever the kind of work."""

import os
import platform
import socket
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from pydantic import Field

from routerace.harness.runs.status import Status
from routerace.instances.model import Part, Solution
from routerace.solvers.contract import UnsupportedError

TRIES = 3
"""How often a job is started before a fault that is not its own makes it an error."""
LATE_SECONDS = 3.0
"""Users' code is ended by the process that started it. That process gets so much longer to say so."""


@dataclass(frozen=True)
class Failure:
    """Why a job ended early."""

    status: Status
    message: str
    redo: bool = False
    """Whether the fault is not the job's, so that it should be started again."""
    stats: dict[str, Any] | None = None
    log: str | None = None

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, RunFailedError):
            return error.failure
        if isinstance(error, UnsupportedError):
            return cls(Status.UNSUPPORTED, str(error))
        place = traceback.extract_tb(error.__traceback__)[-1]
        where = f"in {os.path.basename(place.filename)}, line {place.lineno}"
        return cls(Status.ERROR, f"{type(error).__name__}: {error} ({where})")


SUSPENDED = Failure(Status.ERROR, "its process was suspended until past its time limit", redo=True)


def iterations_in(stats: dict[str, Any] | None) -> int:
    count = (stats or {}).get("iterations")
    return int(count) if isinstance(count, int | float) and 0 <= count < 2**62 else 0


class RunFailedError(Exception):
    """Ends a run with a status and a message that need no traceback."""

    def __init__(self, status: Status, message: str, **more: Any) -> None:
        super().__init__(message)
        self.failure = Failure(status, message, **more)


class Limits(Part):
    """What the harness enforces on a worker. They are no part of a run's identity."""

    grace: float | None = Field(default=None, ge=0, le=1e9)
    """Seconds past its time limit after which a run is killed; by default a tenth of it, at least 5."""
    timeout: float | None = Field(default=None, gt=0, le=1e9)
    """Seconds after which a run with an iteration budget is killed."""
    memory_mb: float | None = Field(default=None, gt=0)
    startup: float = Field(default=60, gt=0, le=1e9)
    """Seconds that importing a user's code may take."""
    log_kb: int = Field(default=8, ge=0, le=100_000)
    """How much of what a run prints is kept."""

    def grace_after(self, seconds: float) -> float:
        return max(5.0, seconds / 10) if self.grace is None else self.grace

    def deadline(self, seconds: float | None) -> float | None:
        return self.timeout if seconds is None else seconds + self.grace_after(seconds)


class Point(NamedTuple):
    """A checked improvement."""

    seconds: float
    primary_objective: float | None
    objective: float

    @property
    def rank(self) -> tuple[float, float]:
        return self.primary_objective or 0.0, self.objective


@cache
def processor() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    fields = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in lines)}
    if "model name" not in fields:
        return platform.processor() or platform.machine()
    # Virtual machines give many generations one name, so the numbers of family and model go with it.
    return f"{fields['model name']} ({fields.get('cpu family', '?')}/{fields.get('model', '?')})"


@dataclass
class Attempt:
    """What came of doing a job once."""

    status: Status
    error: str | None = None
    """Words for people: why there is no solution, or a remark on the one there is."""
    objective: float | None = None
    primary_objective: float | None = None
    solution: Solution | None = None
    bound: float | None = None
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    iterations: int = 0
    trace: list[Point] = field(default_factory=list)
    stats: dict[str, Any] | None = None
    log: str | None = None
    """What the solver printed, cut to `Limits.log_kb`."""
    redo: bool = False
    """As `Failure.redo`."""
    host: str = field(default_factory=socket.gethostname)
    cpu: str = field(default_factory=processor)

    @classmethod
    def failed(cls, failure: Failure, trace: Sequence[Point] = (), best: Solution | None = None) -> "Attempt":
        """What is left of a job that was cut short. Only one that ran out of time keeps its best."""
        attempt = cls(
            failure.status, failure.message, stats=failure.stats, log=failure.log, redo=failure.redo
        )
        attempt.iterations = iterations_in(failure.stats)
        return attempt.with_best(trace, best) if failure.status is Status.TIMEOUT else attempt

    def with_best(self, trace: Sequence[Point], best: Solution | None) -> "Attempt":
        if best is not None:
            self.trace, self.solution = list(trace), best
            _, self.primary_objective, self.objective = trace[-1]
        return self

    def remark(self, words: str) -> None:
        self.error = f"{self.error}; {words}" if self.error else words


class Harvest(NamedTuple):
    """What the tasks of one `Context.map` brought back from other workers."""

    results: list[Any]
    reports: list[tuple[Point, Solution]]
    cpu_seconds: float
    failure: Failure | None = None
    """How the run must end, if a task could not be done."""


class Cargo(Protocol):
    """Something large that travels apart from the jobs that need it, and only to workers that ask for it."""

    @property
    def key(self) -> str: ...

    def pack(self) -> bytes: ...


class Link(Protocol):
    """A running job's line to whoever watches over it."""

    def compiling(self) -> None: ...

    def started(self, stop: Callable[[], None]) -> None:
        """The clock runs from now. Calling `stop` makes the job return its best so far."""

    def improved(self, point: Point, solution: Solution) -> None: ...

    def printed(self, output: bytes) -> None:
        """A user's solver wrote this."""

    def fetch(self, cargo: Cargo) -> bytes: ...

    def spread(self, tasks: Sequence[bytes], elapsed: float) -> Harvest:
        """Have the job's workers do these tasks. Only jobs that spread ask."""


class Unwatched:
    """The link of a job that runs on the machine which planned it, with nobody listening."""

    def compiling(self) -> None:
        pass

    def started(self, stop: Callable[[], None]) -> None:
        pass

    def improved(self, point: Point, solution: Solution) -> None:
        pass

    def printed(self, output: bytes) -> None:
        pass

    def fetch(self, cargo: Cargo) -> bytes:
        return cargo.pack()

    def spread(self, tasks: Sequence[bytes], elapsed: float) -> Harvest:
        raise NotImplementedError("it has no other workers")


class Job(Protocol):
    @property
    def id(self) -> str: ...

    @property
    def cores(self) -> int: ...

    @property
    def spreads(self) -> bool:
        """Whether it hands tasks to several workers. If not, all of its cores must be on one node."""

    @property
    def limits(self) -> Limits: ...

    @property
    def deadline(self) -> float | None:
        """Seconds on its clock after which it is killed."""

    @property
    def instance_key(self) -> str | None:
        """Names the instance that it needs, which travels apart from it."""

    @property
    def cargo(self) -> Sequence[Cargo]: ...

    def perform(self, instance: Any, link: Link) -> Attempt: ...

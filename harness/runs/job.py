"""What workers are given and what they hand back, whatever the kind of work."""

import platform
import socket
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from pydantic import Field

from routerace.instances.model import Part, Solution


class RunFailedError(Exception):
    """Ends a run with a status and a message that need no traceback."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(status, message)
        self.status, self.message = status, message


class Limits(Part):
    """What the harness enforces on a worker. They are no part of a run's identity."""

    grace: float | None = Field(default=None, ge=0, le=1e9)
    """Seconds past its time limit after which a run is killed; by default a tenth of it, at least 5."""
    timeout: float | None = Field(default=None, gt=0, le=1e9)
    """Seconds after which a run with an iteration budget is killed."""
    memory_mb: float | None = Field(default=None, gt=0)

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
    status: str
    error: str | None = None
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
    host: str = field(default_factory=socket.gethostname)
    cpu: str = field(default_factory=processor)


class Harvest(NamedTuple):
    """What the tasks of one `Context.map` brought back from other workers."""

    results: list[Any]
    reports: list[tuple[Point, Solution]]
    cpu_seconds: float
    failure: tuple[str, str] | None = None
    """The status and the message with which the run must end, if a task could not be done."""


class Link(Protocol):
    """A running job's line to whoever watches over it."""

    def compiling(self) -> None: ...

    def started(self, stop: Callable[[], None]) -> None:
        """The clock runs from now. Calling `stop` makes the job return its best so far."""

    def improved(self, point: Point, solution: Solution) -> None: ...

    def spread(self, tasks: Sequence[bytes], elapsed: float) -> Harvest:
        """Have the job's workers do these tasks. Only jobs with several cores ask."""


class Job(Protocol):
    @property
    def id(self) -> str: ...

    @property
    def cores(self) -> int: ...

    @property
    def limits(self) -> Limits: ...

    @property
    def deadline(self) -> float | None:
        """Seconds on its clock after which it is killed."""

    @property
    def instance_key(self) -> str | None:
        """Names the instance that it needs, which travels apart from it."""

    def perform(self, instance: Any, link: Link) -> Attempt: ...

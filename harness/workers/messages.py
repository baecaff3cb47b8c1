"""What a supervisor and its runner say to each other.

The runner ends each order with `Done`. Until then it may send any of the other notices.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from routerace.harness.runs.job import Attempt, Harvest, Point
from routerace.instances.model import Solution


@dataclass(frozen=True)
class Hold:
    """Take this pickled instance, and drop all others but those in `keep`."""

    key: str
    content: bytes
    keep: list[str]


@dataclass(frozen=True)
class Perform:
    job: bytes


@dataclass(frozen=True)
class Join:
    """Get ready for the tasks of a run that has several workers."""

    job: bytes


@dataclass(frozen=True)
class Work:
    tasks: list[bytes]
    elapsed: float


@dataclass(frozen=True)
class Leave:
    """The run that was joined is over."""


Order = Hold | Perform | Join | Work | Leave


@dataclass(frozen=True)
class Done:
    answer: Attempt | Harvest | None


@dataclass(frozen=True)
class Compiling:
    pass


@dataclass(frozen=True)
class Started:
    pass


@dataclass(frozen=True)
class Improved:
    point: Point
    solution: Solution


@dataclass(frozen=True)
class Fetch:
    """Answered with the bytes of the job's cargo of this key."""

    key: str


@dataclass(frozen=True)
class Spread:
    """Answered with a `Harvest`."""

    tasks: Sequence[bytes]
    elapsed: float


Notice = Done | Compiling | Started | Improved | Fetch | Spread

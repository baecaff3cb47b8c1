"""A tuning, ready to start, whatever kind of file described it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from routerace.harness.runs.job import Attempt, Job
from routerace.harness.tuner.objectives import Objective
from routerace.instances.model import digest
from routerace.tuning.history import Request
from routerace.tuning.settings import Settings
from routerace.tuning.space import Space, Values

DEFAULTS, ABLATION = -1, -2
"""The numbers of configurations that entered no race."""


class Work(NamedTuple):
    job: Job
    instance: Any
    as_row: Callable[[Attempt], dict[str, Any]]
    former_id: str | None = None
    """Another id under which it may be stored."""


class Target(Protocol):
    """What is tuned. Its instances are numbered, those for training first."""

    @property
    def name(self) -> str: ...

    @property
    def basis(self) -> str:
        """What its identity rests on, in words."""

    @property
    def relative(self) -> bool:
        """Whether costs compare across instances only as percentages."""

    def work(self, request: Request) -> Work: ...

    def tuned_file(self, values: Values) -> dict[str, Any]:
        """The content of `best.toml`."""


@dataclass
class Tuning:
    target: Target
    space: Space
    settings: Settings
    training: int
    testing: Sequence[int]
    """The instances of the final test. They may be those for training, which then get fresh seeds."""
    text: str
    initial: list[Values] = field(default_factory=list)
    defaults: Values | None = None
    test_runs: int = 30
    """About how many runs each side gets in the test."""
    seed: int | None = None
    cores: int = 1
    objective: Objective = field(default_factory=Objective)
    run_seconds: float | None = None
    """The mean time limit of a run, if runs have one."""
    remarks: list[str] = field(default_factory=list)
    """What the user is told at the start."""

    @property
    def identity(self) -> str:
        return digest([self.text, self.seed, self.settings.sampler])

    @property
    def test_tasks(self) -> int:
        if not (self.testing and self.test_runs):
            return 0
        repeats = 1 if self.settings.deterministic else math.ceil(self.test_runs / len(self.testing))
        return repeats * len(self.testing)

"""What a solver is, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from routerace.instances.model import Solution
from routerace.solvers.context import Context
from routerace.solvers.parameters import Parameters


@dataclass(frozen=True)
class Outcome:
    solution: Solution | None
    """The best feasible solution found, or None. The harness checks it and computes its objective."""
    iterations: int = 0
    bound: float | None = None
    """A proven lower bound on the objective."""
    proven: bool = False
    """Whether the solution is proven optimal or, without one, the instance proven infeasible."""
    remark: str | None = None
    """What the user should know: why there is no solution, say."""
    claimed: float | None = None
    """The objective that a user's solver states. It is never reported, but flagged if false."""
    stats: dict[str, Any] | None = None
    """Figures on the search as JSON data, stored with the run. Numbers at the top level can be tabulated."""


class UnsupportedError(Exception):
    """Raised by a solver that finds only in mid-run that it cannot take the instance."""


@dataclass(frozen=True)
class Solver:
    name: str
    summary: str
    parameters: type[Parameters]
    solve: Callable[[Any, Any, Context], Outcome]
    """Called with the instance, the parameters and the context."""
    version: str = "1"
    """Part of every run's identity: raise it when the same seed would give another answer."""
    refuses: Callable[[Any], str | None] = lambda instance: None
    """Why it cannot take an instance. No constraint may be ignored."""
    warm_up: Callable[[], None] | None = None
    """Import and compile all that `solve` or its tasks can need, for example by solving a tiny instance."""
    compiles: bool = False
    """Whether `warm_up` compiles kernels, which one process on a machine then does for all."""
    parallel: bool = False
    """Whether it spreads searches with `Context.map`. Any other solver is given `replicas`."""
    repeatable: bool = True
    """Whether seed and iteration budget fix the answer. Methods with an inner time limit are exempt."""
    extra: tuple[str, str] | None = None
    """The module that it needs beyond the dependencies, and the package extra that installs it."""
    library: str | None = None
    """The distribution that does a peer's search. Its installed version is part of every run's identity."""
    supports: frozenset[str] | None = None
    """The features of its family's model that it heeds, where the family names them. `refuses` all others."""
    build_for: Callable[[Any], Callable[[], None]] | None = None
    """For a solver whose kernels are compiled to suit the instance: the warm-up to use in place of `warm_up`."""
    takes_start: bool = False
    """Whether it searches from `Context.start`."""

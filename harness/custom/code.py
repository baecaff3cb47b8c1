"""Calling a user's Python function or class, each time in a new process."""

import contextlib
import dataclasses
import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from routerace.harness.custom.calling import SolverCall, TargetCall
from routerace.harness.custom.child import Child
from routerace.harness.custom.files import Files
from routerace.harness.custom.guest import Load, Ready, Reported, Returned
from routerace.harness.custom.host import Host
from routerace.harness.custom.inspection import Signature
from routerace.harness.custom.reference import Reference
from routerace.harness.runs.job import Failure, RunFailedError
from routerace.harness.runs.status import Status
from routerace.harness.versions import installed_version
from routerace.harness.workers.process_group import cause_of_exit
from routerace.instances.user_cache import cache_folder

_EXIT_SECONDS = 0.5
_SLOW_IMPORT_SECONDS = 5.0


class SlowImportError(RunFailedError):
    pass


@dataclass(frozen=True)
class UserCode:
    name: str
    version: str
    basis: str = field(compare=False)
    """What the version rests on, in words."""
    reference: Reference = field(compare=False)
    folder: Path = field(compare=False)
    files: Files = field(compare=False)
    signature: Signature = field(compare=False)
    has_own_threads: bool = field(compare=False)
    packages: dict[str, str] = field(compare=False)
    """The versions of the installed packages that it imports."""
    fault: str | None = None
    """Why no run of it can start."""

    def start(self, host: Host, instance: bytes | None = None, roots: tuple[str, ...] = ()) -> Child:
        """A process that has imported it, with `roots` last on its own part of the import path."""
        if self.fault:
            raise RunFailedError(Status.ERROR, self.fault)
        for package, version in self.packages.items():
            if (here := installed_version(package)) != version:
                message = f"this node has {package} {here or 'not installed'}, but the runs were planned with {version}"
                raise RunFailedError(Status.ERROR, message)
        reference = self.reference.moved(host.place)
        reference = dataclasses.replace(reference, roots=tuple(dict.fromkeys([*reference.roots, *roots])))
        return imported(host, Load(reference, instance, environment=self._environment()))[0]

    def _environment(self) -> dict[str, str]:
        """With `cache=True`, Numba misses an edit to a callee in another file, and runs the old code."""
        base = os.environ.get("NUMBA_CACHE_DIR") or cache_folder() / "own-kernels"
        return {"NUMBA_CACHE_DIR": os.path.join(base, self.version)}


def call(
    host: Host,
    child: Child,
    order: SolverCall | TargetCall,
    deadline: float | None,
    stats: dict[str, Any],
    report: Callable[[Any], None] = lambda solution: None,
    stopping: Callable[[], bool] = lambda: False,
) -> Any:
    """What the code returns, or None if it is stopped. `stats` is kept up to date with its own."""
    began = time.perf_counter()
    with host.running(child):
        child.send(order)
        while not stopping():
            match child.wait(0.02):
                case Reported(solution, latest):
                    stats.update(latest)
                    report(solution)
                    child.send(None)
                case Returned(answer, latest, _):
                    stats.update(latest)
                    child.give_time(_EXIT_SECONDS)
                    return answer
                case Failure() as failure:
                    raise RunFailedError(failure.status, failure.message, stats=failure.stats)
                case None if child.ended:
                    raise crashed(child)
            if (seconds := time.perf_counter() - began) > (math.inf if deadline is None else deadline):
                raise RunFailedError(
                    Status.TIMEOUT, f"killed after {seconds:.1f} s, past its time limit and grace"
                )
    return None


def imported(host: Host, order: Load, on_slow: Callable[[], None] | None = None) -> tuple[Child, Ready]:
    child, began = host.start(None), time.monotonic()
    with contextlib.ExitStack() as on_failure:
        on_failure.enter_context(child)
        child.send(order)
        while (seconds := time.monotonic() - began) < host.limits.startup:
            match child.wait(0.05):
                case Ready() as ready:
                    child.startup_cpu_seconds = ready.cpu_seconds
                    on_failure.pop_all()
                    return child, ready
                case Failure() as failure:
                    raise RunFailedError(Status.ERROR, failure.message)
                case None if child.ended:
                    raise crashed(child)
            if on_slow and seconds > _SLOW_IMPORT_SECONDS:
                on_slow()
                on_slow = None
    raise SlowImportError(
        Status.ERROR,
        f"importing it did not end within the time limit of {host.limits.startup:g} s ([limits] startup)",
    )


def crashed(child: Child, whose: str = "the solver's") -> RunFailedError:
    cause = f"{whose} process {cause_of_exit(child.end().code)}"
    return RunFailedError(Status.ERROR, f"{cause}: {child.last_words}" if child.last_words else cause)

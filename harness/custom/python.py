"""A user's Python function or class as a solver."""

import importlib.metadata
import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, create_model

from routerace.harness.custom import host as hosting
from routerace.harness.custom.calling import SolverCall, plain
from routerace.harness.custom.code import UserCode, call
from routerace.harness.custom.files import Declared, Files, named_by
from routerace.harness.custom.inspection import Signature
from routerace.harness.custom.loading import load_code, name_of
from routerace.harness.custom.problem import for_solvers
from routerace.harness.runs.job import Cargo, Limits, Link, RunFailedError
from routerace.harness.runs.run import Variant
from routerace.harness.runs.status import Status
from routerace.instances import registry
from routerace.instances.errors import InputError
from routerace.instances.model import Instance, Solution
from routerace.solvers.context import Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.parameters import Parameters, per_worker

ENTRY_POINTS = "routerace.solvers"


@dataclass(frozen=True)
class PythonSolver:
    """Each run imports it anew in a process of its own, so nothing that it does can reach another."""

    code: UserCode

    @classmethod
    def of(
        cls,
        named: Any,
        folder: Path = Path(),
        limits: Limits = Limits(),
        name: str | None = None,
        declared: Declared = Declared(),
    ) -> "PythonSolver":
        solver = cls(load_code(named, folder, limits, name, declared))
        solver.solver()  # so that a wrong signature is refused before any run
        return solver

    @property
    def name(self) -> str:
        return self.code.name

    @property
    def basis(self) -> str:
        return self.code.basis

    @property
    def takes_all_cores(self) -> bool:
        return self.code.has_own_threads or "cores" in self.code.signature.parameters

    def solver(self) -> Solver:
        return _hosted_solver(self)

    def inputs(self, params: dict[str, Any], source: str | None) -> Files | None:
        return Files.of_inputs(named_by(params, self.code.folder))

    def cargo(self, variant: Variant) -> list[Files]:
        return [self.code.files, *filter(None, [variant.inputs])]

    def prepare(self, variant: Variant, instance: Instance, link: Link) -> None:
        host = hosting.begin(self.code.folder, self.cargo(variant), variant.limits, variant.threads, link)
        host.instance = for_solvers(instance) or (_pickled(instance), ())
        with host.recording({}):
            host.waiting = self.code.start(host, *host.instance)

    def release(self, for_good: bool) -> None:
        hosting.dismiss(for_good)

    def solve(self, instance: Instance, parameters: Parameters, context: Context) -> Outcome:
        host, stats = hosting.current(), dict[str, Any]()
        with host.recording(stats):
            child, host.waiting = host.waiting or self.code.start(host, *host.instance), None
            deadline = host.limits.deadline(context.budget.seconds)
            report = partial(_report, instance, context)
            answer = call(
                host, child, _call_of(parameters, context), deadline, stats, report, context.stopping.is_set
            )
        return host.finish(_outcome(instance, answer, stats))


@dataclass(frozen=True)
class CallersSolver:
    """A function or class that is called in the process which holds it, on a copy of the instance."""

    target: Any
    basis = ""
    takes_all_cores = False

    @property
    def name(self) -> str:
        return name_of(self.target)

    def solver(self) -> Solver:
        return _as_solver(self.name, Signature.of(self.target), self.solve, "")

    def inputs(self, params: dict[str, Any], source: str | None) -> None:
        return None

    def cargo(self, variant: Variant) -> Sequence[Cargo]:
        return ()

    def prepare(self, variant: Variant, instance: Instance, link: Link) -> None:
        pass

    def release(self, for_good: bool) -> None:
        pass

    def solve(self, instance: Instance, parameters: Parameters, context: Context) -> Outcome:
        own, stats = pickle.loads(_pickled(instance)), dict[str, Any]()

        def report(solution: Any) -> None:
            _report(instance, context, plain(solution))
            if context.stopping.is_set():  # nothing else can end a function in the caller's own process
                raise RunFailedError(Status.TIMEOUT, "the search was ended")

        answer = _call_of(parameters, context).make(self.target, own, report, stats)
        return hosting.counted(_outcome(instance, plain(answer), plain(stats)))


def registered(
    folder: Path = Path(), limits: Limits = Limits(), declared: Declared = Declared()
) -> dict[str, Callable[[], PythonSolver]]:
    """The solvers that installed packages offer, by name."""
    points = importlib.metadata.entry_points(group=ENTRY_POINTS)
    return {point.name: partial(_load_entry_point, point, folder, limits, declared) for point in points}


def _load_entry_point(
    point: importlib.metadata.EntryPoint, folder: Path, limits: Limits, declared: Declared
) -> PythonSolver:
    try:
        return PythonSolver.of(f"{point.module}:{point.attr}", folder, limits, point.name, declared)
    except InputError as error:
        raise InputError(f"the registered solver {point.name!r} cannot be loaded: {error}") from None


@cache
def _hosted_solver(solver: PythonSolver) -> Solver:
    return _as_solver(solver.name, solver.code.signature, solver.solve, solver.code.version)


class OpenParameters(Parameters):
    model_config = ConfigDict(extra="allow")


def _as_solver(name: str, signature: Signature, solve: Callable[..., Outcome], version: str) -> Solver:
    if signature.fault:
        raise InputError(f"{name!r} {signature.fault}")
    fields: dict[str, Any] = dict(signature.parameters)
    if "cores" in fields:
        fields["cores"] = int, per_worker("the processes or threads that it may use")
    base = OpenParameters if signature.takes_any else Parameters
    parameters = create_model("Parameters", __base__=base, **fields)
    return Solver(name, signature.summary, parameters, solve, version, takes_start=signature.takes_start)


def _pickled(instance: Instance) -> bytes:
    return pickle.dumps(instance, protocol=4)  # a later one would keep the arrays read-only


def _call_of(parameters: Parameters, context: Context) -> SolverCall:
    values = {name: value for name, value in parameters if name != "replicas"}
    seconds = None if context.budget.seconds is None else context.remaining()
    return SolverCall(values, context.seed, seconds, context.budget.iterations, context.start)


def _report(instance: Instance, context: Context, answer: Any) -> None:
    context.report(as_solution(instance, answer))


def _outcome(instance: Instance, answer: Any, stats: dict[str, Any]) -> Outcome:
    if answer is None:
        return Outcome(None, stats=stats)
    claims = [answer[key] for key in ("objective", "cost") if isinstance(answer, dict) and key in answer]
    claim = claims[0] if claims and isinstance(claims[0], int | float) else None
    return Outcome(as_solution(instance, answer), claimed=claim, stats=stats)


def as_solution(instance: Instance, answer: Any) -> Solution:
    """A solution may come with its cost, and in its family's shorthand."""
    if isinstance(answer, dict):
        answer = answer.get("solution", {k: v for k, v in answer.items() if k not in ("objective", "cost")})
    return registry.family(instance.problem).shorthand(answer)

"""Choosing a solver for an instance, settling its parameters, and making it ready to run."""

import importlib.util
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, Protocol

from pydantic import create_model

from routerace.harness.runs.job import Cargo, Link
from routerace.harness.versions import installed_version
from routerace.instances.errors import InputError, unknown
from routerace.instances.model import Instance
from routerace.solvers import registry
from routerace.solvers.contract import Solver
from routerace.solvers.parameters import Parameters, declared, per_worker

if TYPE_CHECKING:
    from routerace.harness.custom.files import Files
    from routerace.harness.runs.run import Variant

_REPLICAS = "independent searches with seeds of their own, of which the best is kept"
_library_version = cache(installed_version)
_warm: set[Callable[[], None]] = set()


class Custom(Protocol):
    """A user's solver, in a form that can be sent to workers."""

    @property
    def name(self) -> str: ...

    @property
    def basis(self) -> str: ...

    @property
    def takes_all_cores(self) -> bool:
        """Whether it puts a run's cores to use itself, and so has one replica unless told otherwise."""

    def solver(self) -> Solver: ...

    def inputs(self, params: dict[str, Any], source: str | None) -> "Files | None":
        """The files that one run reads besides the solver's own, given its instance's file."""

    def cargo(self, variant: "Variant") -> Sequence[Cargo]: ...

    def prepare(self, variant: "Variant", instance: Instance, link: Link) -> None:
        """Do all that must not count against the run's time. `solve` is then called in this thread."""

    def release(self, for_good: bool) -> None:
        """End what `prepare` started and, `for_good`, what was kept for later runs."""


@dataclass(frozen=True)
class Method:
    problem: str
    algorithm: str
    custom: Custom | None = None

    def solver(self) -> Solver | None:
        """None if the instance's family has no solver of this name."""
        if self.custom:
            return self.custom.solver()
        known = self.algorithm in registry.names(self.problem)
        return registry.find(self.problem, self.algorithm) if known else None

    @property
    def version(self) -> str:
        solver = self.solver()
        if solver is None:
            return ""
        return solver.version + (f"+{_library_version(solver.library)}" if solver.library else "")

    @property
    def basis(self) -> str:
        """What its version rests on, in words: what must change for stored runs to be done again."""
        return self.custom.basis if self.custom else f"version {self.version}"

    def refusal(self, instance: Instance) -> str | None:
        solver = self.solver()
        if solver is None:
            return f"{self.algorithm} does not solve {self.problem} problems"
        reason = solver.refuses(instance)
        return reason and f"{self.algorithm} cannot take this instance: {reason}"

    def warm_up(self, instance: Instance, announce: Callable[[], None]) -> None:
        solver = self.solver()
        if solver is None:
            return
        warm_up = solver.build_for(instance) if solver.build_for else solver.warm_up
        if warm_up is None or warm_up in _warm:
            return
        if solver.compiles:
            from routerace.solvers import jit

            jit.warm(registry.module_name(self.problem, self.algorithm), warm_up, announce)
        else:
            warm_up()
        _warm.add(warm_up)


def choose_method(instance: Instance, solver: str | Custom) -> Method:
    if not isinstance(solver, str):
        return Method(instance.problem, solver.name, solver)
    name = registry.choose(instance) if solver.lower() == "auto" else solver.lower()
    if name not in registry.all_names():
        from routerace.harness.custom.python import registered

        plug_ins = registered()
        if solver not in plug_ins:
            raise InputError(unknown("solver", solver, [*registry.all_names(), *plug_ins]))
        return choose_method(instance, plug_ins[solver]())
    method = Method(instance.problem, name)
    found = method.solver()
    if found and found.extra and importlib.util.find_spec(found.extra[0]) is None:
        module, extra = found.extra
        raise InputError(f'{name} needs the {module} package: `pip install ".[{extra}]"` in the checkout')
    return method


@cache
def parameter_model(solver: Solver) -> type[Parameters]:
    """A solver's own parameters and, if it does not spread its work itself, `replicas`."""
    if solver.parallel:
        return solver.parameters
    return create_model(
        solver.parameters.__name__, __base__=solver.parameters, replicas=(int, per_worker(_REPLICAS))
    )


def settle_parameters(method: Method, given: Mapping[str, Any], cores: int) -> dict[str, Any]:
    """Every parameter with the value that will be used."""
    solver = method.solver()
    if solver is None:
        return dict(given)
    model = parameter_model(solver)
    values = dict.fromkeys(declared(model, "per_worker"), cores)
    if method.custom and method.custom.takes_all_cores:
        values["replicas"] = 1
    try:
        return model.parse(values | dict(given), kind="parameter").model_dump(mode="json")
    except InputError as error:
        raise InputError(f"{method.algorithm}: {error.cause}") from None

"""What can be tuned, a solver or a call that gives a cost, and the work that a race's request means for it."""

from dataclasses import dataclass
from typing import Any

from routerace.harness.experiment import BudgetEntry
from routerace.harness.plan import Cell
from routerace.harness.runs.job import Limits
from routerace.harness.runs.methods import Method, settle_parameters
from routerace.harness.runs.run import Run, Variant
from routerace.harness.selection import Selected
from routerace.harness.store.schema import as_row
from routerace.harness.tuner.calls import Call, Function
from routerace.harness.tuner.job import ABLATION, DEFAULTS, Work
from routerace.harness.tuner.objectives import TARGET
from routerace.harness.tuner.runner import Runner
from routerace.tuning.history import Request
from routerace.tuning.space import Values


@dataclass(frozen=True)
class SolverTarget:
    method: Method
    fixed: dict[str, Any]
    selection: list[Selected]
    budget: BudgetEntry
    cores: int
    limits: Limits
    relative: bool = True

    @property
    def name(self) -> str:
        return self.method.algorithm

    @property
    def basis(self) -> str:
        return self.method.basis

    def work(self, request: Request) -> Work:
        selected, params = self.selection[request.task.instance], self.fixed | request.configuration.values
        settled = settle_parameters(self.method, params, self.cores)
        budget = self.budget.of(selected)
        variant = Variant(
            selected.content_hash,
            selected.options,
            self.method,
            settled,
            budget,
            self.cores,
            self.limits,
            selected.file,
        )
        run, cell = Run(variant, request.task.seed), Cell(selected, _label(request), variant, self.budget)
        return Work(run, selected.read, lambda attempt: cell.row(run, attempt))

    def tuned_file(self, values: Values) -> dict[str, Any]:
        return ({} if self.method.custom else {"name": self.name}) | {"params": self.fixed | values}


def _label(request: Request) -> str:
    number = request.configuration.number
    return {DEFAULTS: "defaults", ABLATION: "ablation"}.get(number, f"trial {number}")


@dataclass(frozen=True)
class CallTarget:
    name: str
    callee: Function | Runner
    instances: list[Any]
    needs_time: bool
    limits: Limits
    relative = False

    @property
    def basis(self) -> str:
        return self.callee.basis

    def work(self, request: Request) -> Work:
        (number, seed), values = request.task, request.configuration.values
        numbers = max(0, request.configuration.number + 1), number + 1
        call = Call(
            self.callee,
            values,
            self.instances[number],
            seed,
            request.bound,
            numbers,
            self.needs_time,
            self.limits,
        )
        shown = " ".join(map(str, call.instance)) if isinstance(call.instance, list) else str(call.instance)
        fields: dict[str, Any] = {
            "run_id": call.id,
            "instance": shown,
            "problem": TARGET,
            "solver": _label(request),
            "algorithm": self.name,
        }
        fields |= {
            "params": values,
            "options": {},
            "seed": seed,
            "cores": 1,
            "objective_name": "cost",
            "budget_seconds": request.bound,
        }
        return Work(call, None, lambda attempt: as_row(vars(attempt) | fields), call.id_by_name)

    def tuned_file(self, values: Values) -> dict[str, Any]:
        return {"params": values}

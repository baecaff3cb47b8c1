"""An integer program built from arrays, and solved by SCIP with lazy constraints.

SCIP is the one back end of OR-Tools that heeds them; HiGHS takes the callback and never calls it.
MathOpt is given protocol buffers, since its Python layer (9.15) fails on a search that ends at its cutoff.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from ortools.math_opt import callback_pb2, model_parameters_pb2, model_pb2, parameters_pb2, result_pb2
from ortools.math_opt.core.python import solver
from scipy import sparse

from routerace.solvers.supply.exact.routes import Array

_FINAL = (
    result_pb2.TERMINATION_REASON_OPTIMAL,
    result_pb2.TERMINATION_REASON_INFEASIBLE,
    result_pb2.TERMINATION_REASON_INFEASIBLE_OR_UNBOUNDED,
)


class Cut(NamedTuple):
    """The sum of the variables `plus`, less that of the variables `minus`, is at most `most`."""

    plus: list[int]
    minus: list[int]
    most: int


class Progress(NamedTuple):
    bound: float
    nodes: int
    complete: bool = False
    """Whether the search has ended, so that no solution lies below the bound."""


@dataclass(frozen=True)
class Limits:
    nodes: int | None
    cutoff: float
    """Only solutions cheaper than this are wanted."""
    seed: int


class Program:
    """Variables and rows are numbers, handed out in arrays of any shape. All variables are at least 0."""

    def __init__(self, cost_unit: float) -> None:
        self.cost_unit = cost_unit
        """SCIP sees costs in multiples of this, since its tolerances are absolute."""
        self._proto = model_pb2.ModelProto()
        self._entries: list[list[Array]] = []
        self._settings = model_parameters_pb2.ModelSolveParametersProto()

    def variables(
        self, shape: Any, cost: Any = 0.0, most: Any = 1.0, whole: bool = True, priority: int = 0
    ) -> Array:
        """New variables. Those of higher `priority` are branched on first."""
        ids = _add_range(self._proto.variables, shape, 0.0, most)
        self._proto.variables.integers.extend([whole] * ids.size)
        costs = np.broadcast_to(cost, ids.shape) / self.cost_unit
        self._proto.objective.linear_coefficients.ids.extend(ids[costs != 0].tolist())
        self._proto.objective.linear_coefficients.values.extend(costs[costs != 0].tolist())
        if priority:
            self._settings.branching_priorities.ids.extend(ids.ravel().tolist())
            self._settings.branching_priorities.values.extend([priority] * ids.size)
        return ids

    def rows(self, shape: Any, least: Any = -math.inf, most: Any = math.inf) -> Array:
        return _add_range(self._proto.linear_constraints, shape, least, most)

    def add(self, rows: Any, variables: Any, coefficients: Any = 1.0) -> None:
        """Add terms to rows. The three arguments are broadcast against each other."""
        self._entries.append([part.ravel() for part in np.broadcast_arrays(rows, variables, coefficients)])

    def solve(
        self, limits: Limits, separate: Callable[[Array], list[Cut]], tell: Callable[[Progress], None]
    ) -> None:
        """`separate` gets the variables above one half in each integer point, and accepts it with no cuts."""
        self._write_matrix()
        self._settings.variable_values_filter.filter_by_ids = True  # solutions come through the callback
        events = [callback_pb2.CALLBACK_EVENT_MIP_SOLUTION, callback_pb2.CALLBACK_EVENT_MIP_NODE]
        wanted = callback_pb2.CallbackRegistrationProto(
            request_registration=events, add_lazy_constraints=True
        )
        wanted.mip_solution_filter.skip_zero_values = wanted.mip_node_filter.filter_by_ids = True

        def callback(data: Any) -> Any:
            if data.mip_stats.HasField("dual_bound"):
                tell(Progress(data.mip_stats.dual_bound * self.cost_unit, data.mip_stats.explored_nodes))
            if data.event != callback_pb2.CALLBACK_EVENT_MIP_SOLUTION:
                return callback_pb2.CallbackResultProto()
            point = data.primal_solution_vector
            cuts = separate(np.array(point.ids, int)[np.array(point.values) > 0.5])
            return callback_pb2.CallbackResultProto(cuts=map(_lazy, cuts))

        scip, start = parameters_pb2.SOLVER_TYPE_GSCIP, parameters_pb2.SolverInitializerProto()
        result = solver.solve(
            self._proto, scip, start, self._parameters(limits), self._settings, None, wanted, callback, None
        )
        ending, nodes = result.termination, result.solve_stats.node_count
        complete = ending.reason in _FINAL or ending.limit == result_pb2.LIMIT_CUTOFF
        if not complete and not ending.limit:
            raise RuntimeError(f"SCIP failed: {ending.detail}")
        tell(Progress(ending.objective_bounds.dual_bound * self.cost_unit, nodes, complete))

    def _write_matrix(self) -> None:
        rows, columns, values = (np.concatenate(parts) for parts in zip(*self._entries, strict=True))
        self._entries.clear()
        matrix = sparse.csr_array((values.astype(float), (rows, columns)))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        entries, target = matrix.tocoo(), self._proto.linear_constraint_matrix
        target.row_ids.extend(entries.row.tolist())
        target.column_ids.extend(entries.col.tolist())
        target.coefficients.extend(entries.data.tolist())

    def _parameters(self, limits: Limits) -> Any:
        parameters = parameters_pb2.SolveParametersProto(
            threads=1, node_limit=limits.nodes, random_seed=limits.seed, relative_gap_tolerance=0.0
        )
        if math.isfinite(limits.cutoff):
            parameters.cutoff_limit = limits.cutoff / self.cost_unit
        # With few rows and very many columns, these cost far more than they save: presolving alone takes
        # longer than the whole tree. They would also argue from rows that lack the lazy constraints.
        parameters.presolve = parameters.cuts = parameters.heuristics = parameters_pb2.EMPHASIS_OFF
        parameters.gscip.bool_params.update({"conflict/enable": False, "misc/allowstrongdualreds": False})
        parameters.gscip.int_params.update({"misc/usesymmetry": 0, "branching/pscost/priority": 100_000})
        return parameters


def _add_range(table: Any, shape: Any, least: Any, most: Any) -> Array:
    ids = len(table.ids) + np.arange(np.prod(shape, dtype=int)).reshape(shape)
    table.ids.extend(ids.ravel().tolist())
    table.lower_bounds.extend(np.broadcast_to(least, ids.shape).astype(float).ravel().tolist())
    table.upper_bounds.extend(np.broadcast_to(most, ids.shape).astype(float).ravel().tolist())
    return ids


def _lazy(cut: Cut) -> Any:
    terms = sorted([(index, 1.0) for index in cut.plus] + [(index, -1.0) for index in cut.minus])
    return callback_pb2.CallbackResultProto.GeneratedLinearConstraint(
        linear_expression={"ids": [index for index, _ in terms], "values": [value for _, value in terms]},
        lower_bound=-math.inf,
        upper_bound=cut.most,
        is_lazy=True,
    )

"""Branch and cut on the reduced model (Vieira 2021, §3.2.2 and §3.3)."""

from collections import Counter

import numpy as np

from routerace.solvers.supply.exact.frame import Columns, Method, exact_solver, require_patterns
from routerace.solvers.supply.exact.program import Cut, Program
from routerace.solvers.supply.exact.routes import Array
from routerace.solvers.supply.exact.subproblem import Trip, fewest_vessels, schedule
from routerace.solvers.supply.problem import Problem, Voyage, Voyages

Chosen = tuple[int, ...]
"""Columns, which are also the numbers of their variables."""
Fleet = tuple[int, ...]


class ReducedModel:
    """(3.23) to (3.31). Counts are written as rows of switches, the j-th of which says "more than j"."""

    def __init__(self, problem: Problem, columns: Columns, vessels: Array) -> None:
        self.problem, self.columns, self.program = problem, columns, Program(problem.day_price)
        self._schedules: dict[tuple[Chosen, Fleet], list[tuple[int, int]] | None] = {}
        program, types, cycle = self.program, len(vessels), problem.days
        sails = program.variables(len(columns.route), columns.cost)  # x
        require_patterns(program, problem, columns.routes.units[columns.route], columns.day, sails)
        self.hired = [  # y
            self._switches((), most, cost, priority=3)
            for most, cost in zip(vessels, problem.fixed_cost, strict=True)
        ]
        # c: for each type, first day and length, how many such voyages sail
        departures = problem.berths * problem.loadings
        spans, span_of = np.unique(
            (columns.kind * cycle + columns.day) * cycle + columns.days - 1, return_inverse=True
        )
        kind, first, days = spans // cycle**2, spans // cycle % cycle, spans % cycle + 1
        counted = self._switches(spans.shape, min(departures, vessels.max()), priority=2)
        self.counted = dict(
            zip(zip(kind.tolist(), first.tolist(), days.tolist(), strict=True), counted, strict=True)
        )
        tally = program.rows(len(spans), 0, 0)  # (3.34)
        program.add(tally[span_of], sails)
        program.add(tally[:, None], counted, -1)
        program.add(program.rows(cycle, most=departures)[first, None], counted)  # (3.27)
        active, crowded = program.rows((types, cycle), most=0), program.rows((types, cycle), most=0)
        for day in range(cycle):
            program.add(active[kind, day, None], counted, ((day - first) % cycle < days)[:, None])  # (3.26)
            # Not in the thesis: a vessel's cycle holds only so many voyages of more than `day` days.
            program.add(crowded[kind, day, None], counted, (days > day)[:, None])
        for index, hired in enumerate(self.hired):
            program.add(active[index, :, None], hired, -1)
            program.add(crowded[index, :, None], hired, -(cycle // np.arange(1, cycle + 1))[:, None])

    def _switches(self, shape: tuple[int, ...], most: int, cost: float = 0.0, priority: int = 0) -> Array:
        switches = self.program.variables((*shape, most), cost, priority=priority)
        in_order = self.program.rows(switches[..., 1:].shape, most=0)
        self.program.add(in_order, switches[..., 1:])
        self.program.add(in_order, switches[..., :-1], -1)
        return switches

    def separate(self, chosen: Array) -> tuple[list[Cut], Voyages | None]:
        """Algorithm 6."""
        voyages = tuple(chosen[chosen < len(self.columns.route)].tolist())
        paid = [int(np.isin(hired, chosen).sum()) for hired in self.hired]
        needed = [self._minimal_colouring(voyages, kind) for kind in range(len(paid))]
        fleet = tuple(map(max, paid, needed))
        places = self._subproblem(voyages, fleet)
        if places is None:
            return [self._berth_cut(self._reduce(voyages, fleet), fleet)], None
        short = [kind for kind in range(len(paid)) if needed[kind] > paid[kind]]
        return [self._fleet_cut(voyages, kind, needed[kind]) for kind in short], self._plan(
            voyages, places, fleet
        )

    def _trips(self, voyages: Chosen) -> list[Trip]:
        columns = self.columns
        fields = (columns.kind, columns.day, columns.days, columns.cargo, columns.away)
        return [Trip(*(field[voyage].item() for field in fields)) for voyage in voyages]

    def _minimal_colouring(self, voyages: Chosen, kind: int) -> int:
        spans = sorted((trip.day, trip.days) for trip in self._trips(voyages) if trip.kind == kind)
        return fewest_vessels(tuple(spans), self.problem.days)

    def _subproblem(self, voyages: Chosen, fleet: Fleet) -> list[tuple[int, int]] | None:
        if (voyages, fleet) not in self._schedules:  # SCIP shows one point several times
            self._schedules[voyages, fleet] = schedule(self.problem, self._trips(voyages), fleet)
        return self._schedules[voyages, fleet]

    def _reduce(self, voyages: Chosen, fleet: Fleet) -> Chosen:
        """Algorithm 7: leave out each voyage without which the rest still cannot be scheduled."""
        for voyage in voyages:
            rest = tuple(other for other in voyages if other != voyage)
            if self._subproblem(rest, fleet) is None:
                voyages = rest
        return voyages

    def _berth_cut(self, voyages: Chosen, fleet: Fleet) -> Cut:
        """(3.32), lifted by one more vessel wherever that might let the voyages be scheduled after all."""
        counts = Counter(trip.kind for trip in self._trips(voyages))
        more = [self.hired[kind][fleet[kind] :][:1] for kind, count in counts.items() if count > fleet[kind]]
        return Cut(list(voyages), [int(switch) for switches in more for switch in switches], len(voyages) - 1)

    def _fleet_cut(self, voyages: Chosen, kind: int, needed: int) -> Cut:
        """(3.33): each of these spans that does not sail saves at most one vessel."""
        spans = Counter((kind, trip.day, trip.days) for trip in self._trips(voyages) if trip.kind == kind)
        switches = [int(switch) for span, count in spans.items() for switch in self.counted[span][:count]]
        return Cut(switches, self.hired[kind].tolist(), len(switches) - needed)

    def _plan(self, voyages: Chosen, places: list[tuple[int, int]], fleet: Fleet) -> Voyages:
        columns, kinds = self.columns, self.columns.kind[list(voyages)].tolist()
        return tuple(
            Voyage(slot, sum(fleet[:kind]) + vessel, kind, columns.routes.order(columns.route[voyage]))
            for voyage, kind, (slot, vessel) in zip(voyages, kinds, places, strict=True)
        )


SOLVER = exact_solver(
    "branch-and-cut",
    "Exact: the reduced model, with vessels and berths as lazy constraints (Vieira 2021, chapter 3)",
    Method(ReducedModel, copies=lambda problem, vessels: np.minimum(vessels, 1)),
)

"""The complete model: a variable for each route, day, vessel, berth and position (Vieira 2021, §3.2.1)."""

from collections.abc import Iterator

import numpy as np

from routerace.solvers.supply.edits import new_plan
from routerace.solvers.supply.exact.frame import Columns, Method, exact_solver, require_patterns
from routerace.solvers.supply.exact.program import Cut, Program
from routerace.solvers.supply.exact.routes import Array, whole_days
from routerace.solvers.supply.plan import Penalties, Plan
from routerace.solvers.supply.problem import SLACK, Problem, Voyage, Voyages


class CompleteModel:
    """(3.1) to (3.22). Vessels are numbered across the types; a slot is a berth, day and position."""

    def __init__(self, problem: Problem, columns: Columns, vessels: Array) -> None:
        self.problem, self.columns, self.program = problem, columns, Program(problem.day_price)
        self.kinds = np.repeat(np.arange(len(vessels)), vessels)
        column, vessel = np.nonzero(columns.kind[:, None] == self.kinds)
        places = problem.berths * problem.loadings
        self.column, self.vessel = np.repeat(column, places), np.repeat(vessel, places)
        berth, position = np.divmod(np.tile(np.arange(places), len(column)), problem.loadings)
        self.day, self.away = columns.day[self.column], columns.away[self.column]
        self.slot = (berth * problem.days + self.day) * problem.loadings + position
        # Loading for longer than three days is out of the question anyway; the cap keeps coefficients small.
        self.loading = np.minimum(
            3, problem.setup[berth] + problem.loading_rate[berth] * columns.cargo[self.column]
        )
        self.sails = self.program.variables(len(self.column), columns.cost[self.column])  # x
        require_patterns(
            self.program, problem, columns.routes.units[columns.route[self.column]], self.day, self.sails
        )
        self._limit_fleet()
        self._limit_cycles(*self._limit_berths())

    def _limit_fleet(self) -> None:
        program, cycle, vessels = self.program, self.problem.days, len(self.kinds)
        hired = program.variables(vessels, self.problem.fixed_cost[self.kinds], priority=2)  # y
        busy, days = program.rows((vessels, cycle), most=0), whole_days(self.loading + self.away)  # (3.4)
        program.add(busy, hired[:, None], -1)
        for later in range(min(cycle, days.max())):
            still = days > later
            program.add(busy[self.vessel[still], (self.day[still] + later) % cycle], self.sails[still])
        twins = np.flatnonzero(self.kinds[1:] == self.kinds[:-1])  # like vessels are hired in order
        in_order = program.rows(len(twins), most=0)
        program.add(in_order, hired[twins + 1])
        program.add(in_order, hired[twins], -1)

    def _limit_berths(self) -> tuple[Array, Array]:
        """Returns the variables for the wait of each berth and day, and for the loading in each slot."""
        program, problem = self.program, self.problem
        berth_days = (problem.berths, problem.days)
        waits = program.variables(berth_days, most=problem.latest - 1, whole=False)
        loads = program.variables((*berth_days, problem.loadings), most=np.inf, whole=False)
        program.add(program.rows(problem.slots, most=1)[self.slot], self.sails)  # (3.5)
        loaded = program.rows(problem.slots, 0, 0)  # (3.6)
        program.add(loaded[self.slot], self.sails, self.loading)
        program.add(loaded, loads.ravel(), -1)
        in_time, carried = program.rows(berth_days, most=problem.latest), program.rows(berth_days, most=1)
        for rows in (in_time, carried):  # (3.7), and (3.8) with (3.9)
            program.add(rows, waits)
            program.add(rows[..., None], loads)
        program.add(carried, np.roll(waits, -1, axis=1), -1)
        return waits, loads

    def _limit_cycles(self, waits: Array, loads: Array) -> None:
        program, problem, vessels = self.program, self.problem, len(self.kinds)
        waiting = program.variables((vessels, problem.days), most=problem.latest, whole=False)
        behind = program.rows((vessels, *loads.shape), most=problem.latest)  # (3.10), with M = `latest`
        program.add(behind, waiting[:, None, :, None], -1)
        program.add(behind, waits[..., None])
        for position in range(problem.loadings):
            program.add(behind[..., position + 1 :], loads[..., position, None])
        program.add(behind.reshape(vessels, -1)[self.vessel, self.slot], self.sails, problem.latest)
        occupied = program.variables((vessels, problem.days), most=problem.days)
        covers = program.rows(occupied.shape, most=SLACK)  # (3.13), with (3.11) and (3.12) put in
        program.add(covers, waiting)
        program.add(covers[self.vessel, self.day], self.sails, self.loading + self.away)
        program.add(covers, occupied, -1)
        program.add(program.rows((vessels, 1), most=problem.days), occupied)  # (3.14)

    def separate(self, chosen: Array) -> tuple[list[Cut], Voyages | None]:
        """Time the plan, and cut it off by (3.22) wherever waiting makes a vessel late."""
        taken = {int(self.slot[index]): index for index in chosen[chosen < len(self.sails)]}
        voyages = tuple(self._voyage(index) for index in taken.values())
        plan = new_plan(self.problem, Penalties(cargo=0, time=0), voyages, tuple(self.kinds))
        cuts = [self._overlap_cut(plan, taken, slot) for slot in taken if plan.ready[slot] > plan.spare[slot]]
        for berth in np.flatnonzero(plan.delay) if not cuts else ():  # overrun within SCIP's tolerance
            groups = [
                self._no_lighter(taken[slot]) for slot in taken if self.problem.slot_berth[slot] == berth
            ]
            cuts.append(_not_all(groups))
        return cuts, None if cuts else voyages

    def _voyage(self, index: int) -> Voyage:
        order, vessel = (
            self.columns.routes.order(self.columns.route[self.column[index]]),
            int(self.vessel[index]),
        )
        return Voyage(int(self.slot[index]), vessel, int(self.kinds[vessel]), order)

    def _no_lighter(self, index: int) -> Array:
        return (self.slot == self.slot[index]) & (self.loading >= self.loading[index])

    def _overlap_cut(self, plan: Plan, taken: dict[int, int], slot: int) -> Cut:
        """A late voyage, those it waits for and its vessel's next, each with all that are no better."""
        late = taken[slot]
        same_vessel = self.vessel == self.vessel[late]
        groups = [self._no_lighter(late) & same_vessel & (self.away >= self.away[late])]
        groups += [self._no_lighter(taken[ahead]) for ahead in _slots_ahead(plan, slot) if ahead in taken]
        if plan.gap[slot] < self.problem.longest:  # or it would be late whatever its vessel does next
            groups.append(same_vessel & (self.day == (self.day[late] + plan.gap[slot]) % self.problem.days))
        return _not_all(groups)


def _slots_ahead(plan: Plan, slot: int) -> Iterator[int]:
    """The slots before one at its berth, back to the last idle night."""
    loadings = plan.problem.loadings
    cycle = loadings * plan.problem.days
    for back in range(1, cycle):
        ahead = slot - slot % cycle + (slot - back) % cycle
        if ahead % loadings == loadings - 1 and plan.ready[ahead] <= 1:
            return
        yield ahead


def _not_all(groups: list[Array]) -> Cut:
    """Each group, a mask of variables, has at most one that is set."""
    return Cut(np.flatnonzero(np.logical_or.reduce(groups)).tolist(), [], len(groups) - 1)


SOLVER = exact_solver(
    "mip",
    "Exact: the complete model with overlap cuts, for small instances (Vieira 2021, chapter 3)",
    Method(CompleteModel, copies=lambda problem, vessels: vessels * problem.berths * problem.loadings),
)

"""The CP-SAT model of `mip` and `cp-alns`: routes as circuits over successor arcs, tied by start times.

Each *layer* is one graph, for one vehicle or for several that can be swapped. Visits that are *kept*
can only be followed by their present successor or by a *free* visit; for `mip` all visits are free.

CP-SAT counts in whole numbers, so times and loads are scaled and rounded down. That loses no plan, so
bounds hold; a plan that only the rounding allows is caught when it is scheduled in real numbers.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from ortools.sat.python import cp_model

from routerace.instances.sync.model import SyncInstance
from routerace.solvers.context import Context
from routerace.solvers.sync.plan import Plan, plan_of, routes_of
from routerace.solvers.sync.problem import BACKWARD, FORWARD, Problem, link_table
from routerace.solvers.sync.running import alarm
from routerace.solvers.sync.ticks import Clock, whole_scale

T = TypeVar("T")

DEPOT = -1
LARGEST_OBJECTIVE = 1e17
WIND_DOWN_SECONDS = 4e-6  # for each arc: loading and freeing a model heed no clock
STRIDE = 1000  # constraints between looks at the clock

Routes = Sequence[Sequence[int]]
"""The visits of each vehicle."""


class OutOfTimeError(Exception):
    """The budget ended before a model could be solved."""


@dataclass
class Layer:
    vehicles: list[int]
    arcs: dict[tuple[int, int], Any] = field(default_factory=dict)
    serves: dict[int, Any] = field(default_factory=dict)
    """By visit: a literal, or True for a kept visit."""


def layer_vehicles(problem: Problem) -> list[list[int]]:
    """Vehicles share a layer unless fairness or a team needs to tell them apart."""
    teamed = set(problem.first_vehicle[problem.share < 1].tolist())
    role_starts = set(problem.first_vehicle.tolist())
    layers, role = [], 0
    for _, twins in groupby(range(problem.vehicles), key=lambda vehicle: problem.kind[vehicle]):
        vehicles = list(twins)
        role = vehicles[0] if vehicles[0] in role_starts else role
        layers += [[vehicle] for vehicle in vehicles] if problem.fairness or role in teamed else [vehicles]
    return layers


def eligible(problem: Problem, vehicle: int) -> NDArray[np.bool_]:
    """By visit: whether the vehicle could be in its team."""
    last = problem.first_point[1:] - 1
    has_role = (problem.first_vehicle[last] <= vehicle) & (vehicle < problem.stop_vehicle[last])
    is_able = problem.level[last] <= problem.vehicle_class[vehicle]
    return has_role & is_able & (problem.demand[last] <= problem.capacity[vehicle])


def visit_routes(problem: Problem, plan: Plan) -> list[list[int]]:
    return [problem.visit[route].tolist() for route in routes_of(problem, plan.step[FORWARD])]


def plan_of_visits(problem: Problem, routes: Routes) -> Plan | None:
    """Seat each team from the highest class down, and schedule the routes."""
    seat = problem.first_point.tolist()
    seated: list[list[int]] = [[] for _ in routes]
    for vehicle in np.argsort(-problem.vehicle_class, kind="stable"):
        for visit in routes[vehicle]:
            seated[vehicle].append(seat[visit])
            seat[visit] += 1
    return plan_of(problem, seated)


class RouteModel:
    def __init__(self, problem: Problem, context: Context, kept: Routes, free: Sequence[int]) -> None:
        self.problem, self.context, self.model = problem, context, cp_model.CpModel()
        self.arc_count = 0
        self.seconds_left()
        self.clock: Clock = context.memo.get(Clock) or context.memo.setdefault(Clock, Clock(problem))
        self.leader: list[int] = problem.first_point[:-1].tolist()
        self.terms: list[tuple[float, Any, int]] = []
        """The objective: coefficient, variable and the variable's largest value."""
        self.constant = 0.0
        self.windows = {visit: self._window(visit) for visit in range(len(self.leader))}
        self.starts = {visit: self.model.new_int_var(*window, "") for visit, window in self.windows.items()}
        self.layers = [
            self._layer(vehicles, kept, free) for vehicles in self.in_time(layer_vehicles(problem))
        ]
        self._staff_teams(free)
        self._tie_links(context.instance)
        self._price_lateness()
        self._price_fairness()

    def seconds_left(self) -> float:
        """For solving the model as it stands. Raises `OutOfTimeError` if there are none."""
        seconds = self.context.remaining() - WIND_DOWN_SECONDS * self.arc_count
        if seconds <= 0:
            raise OutOfTimeError
        return seconds

    def in_time(self, items: Iterable[T], stride: int = 1) -> Iterator[T]:
        """The items of a loop that builds the model, with a look at the clock after every so many."""
        for count, item in enumerate(items):
            if count % stride == 0:
                self.seconds_left()
            yield item

    def _window(self, visit: int) -> tuple[int, int]:
        opens, closes = self.problem.floor[:, self.leader[visit]]
        first = self.clock.moment(opens)
        last = self.clock.moment(self.problem.epsilon - closes)
        if last < first:  # its links contradict its window, and CP-SAT takes no empty domain
            self.model.add(False)
        return first, max(first, last)

    def _layer(self, vehicles: list[int], kept: Routes, free: Sequence[int]) -> Layer:
        layer, model, able = Layer(vehicles), self.model, eligible(self.problem, vehicles[0])
        routes = [kept[vehicle] for vehicle in vehicles if kept[vehicle]]
        fixed, movable = [visit for route in routes for visit in route], [v for v in free if able[v]]
        layer.serves = dict.fromkeys(fixed, True) | {visit: model.new_bool_var("") for visit in movable}
        if not layer.serves:
            return layer
        pairs = [pair for route in routes for pair in pairwise([DEPOT, *route, DEPOT])]
        pairs += [(before, visit) for before in (DEPOT, *fixed) for visit in movable]
        pairs += [
            (visit, after) for visit in movable for after in (DEPOT, *fixed, *movable) if after != visit
        ]
        self._add_arcs(layer, pairs)
        node = {visit: number for number, visit in enumerate((DEPOT, *layer.serves))}
        circuit = [(node[before], node[after], arc) for (before, after), arc in layer.arcs.items()]
        circuit += [(node[visit], node[visit], ~layer.serves[visit]) for visit in movable]
        # CP-SAT sees only nodes that have an arc, and a layer may be idle: a dummy route settles both.
        circuit += [(0, len(node), True), (len(node), 0, True)]
        circuit += [(node[visit], node[visit], False) for visit in fixed]
        model.add_multiple_circuit(circuit)
        model.add(sum(arc for (before, _), arc in layer.arcs.items() if before == DEPOT) <= len(vehicles))
        self._limit_load(layer)
        if self.problem.has_preferences:
            self.constant += sum(self.problem.preference[visit, vehicles[0]] for visit in fixed)
            self.terms += [(self.problem.preference[v, vehicles[0]], layer.serves[v], 1) for v in movable]
        return layer

    def _add_arcs(self, layer: Layer, pairs: list[tuple[int, int]]) -> None:
        """Give a literal to each pair that the windows allow, which then orders the two starts."""
        problem, clock, vehicle = self.problem, self.clock, layer.vehicles[0]
        ends = np.array(pairs)
        tails = np.where(ends[:, 0] == DEPOT, problem.points + vehicle, problem.first_point[ends[:, 0]])
        end_node = problem.points + problem.vehicles + vehicle
        heads = np.where(ends[:, 1] == DEPOT, end_node, problem.first_point[ends[:, 1]])
        lengths = problem.distance[problem.exit[tails], problem.entry[heads]]
        trips = problem.duration[tails] + lengths * problem.pace[vehicle]
        opens, closes = problem.floor[FORWARD, tails], -problem.floor[BACKWARD, heads]
        rate = float(problem.rate[vehicle])
        for index in self.in_time(np.flatnonzero(opens + trips <= closes + problem.epsilon).tolist(), STRIDE):
            self.arc_count += 1
            (before, after), trip = pairs[index], float(trips[index])
            arc = layer.arcs[before, after] = self.model.new_bool_var("")
            if before == DEPOT:
                order = self.starts[after] >= clock.moment(opens[index] + trip)
            elif after == DEPOT:
                order = self.starts[before] <= clock.moment(closes[index] + problem.epsilon - trip)
            else:
                order = self.starts[after] - self.starts[before] >= clock.span(trip)
            self.model.add(order).only_enforce_if(arc)
            if rate:
                self.terms.append((rate * float(lengths[index]), arc, 1))

    def _limit_load(self, layer: Layer) -> None:
        capacity = self.problem.capacity[layer.vehicles[0]]
        demands = self.problem.demand[[self.leader[visit] for visit in layer.serves]]
        if demands.sum() <= capacity:
            return
        scale = whole_scale(demands, capacity)
        room = math.floor(capacity * scale + 1e-6)
        weight = {
            v: math.floor(demand * scale + 1e-6) for v, demand in zip(layer.serves, demands, strict=True)
        }
        self.model.add(
            sum(weight[v] * serves for v, serves in layer.serves.items()) <= room * len(layer.vehicles)
        )
        if len(layer.vehicles) > 1:
            load = {visit: self.model.new_int_var(weight[visit], room, "") for visit in weight}
            for (before, after), arc in self.in_time(layer.arcs.items(), STRIDE):
                if DEPOT not in (before, after):
                    self.model.add(load[after] - load[before] >= weight[after]).only_enforce_if(arc)

    def _staff_teams(self, free: Sequence[int]) -> None:
        problem = self.problem
        for visit in self.in_time(free):
            levels = problem.level[problem.first_point[visit] : problem.first_point[visit + 1]]
            offers = [
                (problem.vehicle_class[layer.vehicles[0]], layer.serves[visit])
                for layer in self.layers
                if visit in layer.serves
            ]
            self.model.add(sum(serves for _, serves in offers) == len(levels))
            for level in np.unique(levels)[1:]:
                need = int((levels >= level).sum())
                self.model.add(sum(serves for rank, serves in offers if rank >= level) >= need)

    def _tie_links(self, instance: SyncInstance) -> None:
        for first, second, least, most in self.in_time(link_table(instance), STRIDE):
            lag = self.starts[second] - self.starts[first]
            self.model.add_linear_constraint(lag, self.clock.span(least), -self.clock.span(-most))

    def _price_lateness(self) -> None:
        for visit, (_, closes) in self.windows.items():
            rate, due = self.problem.late_rate[self.leader[visit]], self.problem.due[self.leader[visit]]
            on_time = -self.clock.span(self.clock.origin - due)  # rounded up, as starts are rounded down
            if rate and on_time < closes:
                delay = self.model.new_int_var(0, closes - on_time, "")
                self.model.add_max_equality(delay, [0, self.starts[visit] - on_time])
                self.terms.append((rate / self.clock.scale, delay, closes - on_time))

    def _price_fairness(self) -> None:
        if not self.problem.fairness:
            return
        durations = self.problem.duration[self.leader]
        scale = whole_scale(durations, durations.sum())
        work = np.round(durations * scale).astype(int).tolist()
        workloads = [
            sum(work[v] * serves for v, serves in layer.serves.items()) for layer in self.in_time(self.layers)
        ]
        most, least, spread = (self.model.new_int_var(0, sum(work), "") for _ in range(3))
        self.model.add_max_equality(most, workloads)
        self.model.add_min_equality(least, workloads)
        self.model.add(spread == most - least)
        self.terms.append((self.problem.fairness / scale, spread, sum(work)))

    def objective(self) -> tuple[Any, float]:
        """The objective without `constant`, and the factor that made it whole. It is rounded down too."""
        unit = float(self.problem.rate.max()) or self.problem.fairness or 1.0  # keeps whole distances whole
        rates = np.array([rate for rate, _, _ in self.terms]) / unit
        reach = float(np.abs(rates) @ np.array([most for _, _, most in self.terms], float))
        scale = whole_scale(rates, reach, LARGEST_OBJECTIVE)
        whole = np.floor(rates * scale + 1e-6).astype(np.int64).tolist()
        return cp_model.LinearExpr.weighted_sum(
            [variable for _, variable, _ in self.terms], whole
        ), scale / unit

    def run(self, solver: Any, callback: Any = None) -> Any:
        """Solve until the solver's own limits, the end of the budget or Ctrl-C, and return the status."""
        solver.parameters.catch_sigint_signal = False
        solver.parameters.max_time_in_seconds = self.seconds_left()
        with alarm(self.context, solver.stop_search):
            status = solver.solve(self.model, callback)
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"CP-SAT refused the model: {self.model.validate()}")
        return status

    def routes(self, answer: Any) -> list[list[int]]:
        """The routes in a solver's, or a callback's, solution."""
        routes: list[list[int]] = [[] for _ in range(self.problem.vehicles)]
        for layer in self.layers:
            used = [pair for pair, arc in layer.arcs.items() if answer.boolean_value(arc)]
            following = dict(used)
            for vehicle, visit in zip(layer.vehicles, (b for a, b in used if a == DEPOT), strict=False):
                while visit != DEPOT:
                    routes[vehicle].append(visit)
                    visit = following[visit]
        return routes

    def arcs_of(self, routes: Routes) -> list[Any]:
        """The literals that are true for these routes."""
        return [
            layer.arcs[pair]
            for layer in self.layers
            for vehicle in layer.vehicles
            if routes[vehicle]
            for pair in pairwise([DEPOT, *routes[vehicle], DEPOT])
            if pair in layer.arcs
        ]

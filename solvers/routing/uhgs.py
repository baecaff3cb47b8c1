"""The unified hybrid genetic search of Vidal et al., as the thesis adapts it (Algorithm 16)."""

import numpy as np
from pydantic import Field

from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.context import Budget, Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.parameters import Parameters, tunable
from routerace.solvers.routing.core.sample import sample_instance
from routerace.solvers.routing.operators import settings
from routerace.solvers.routing.operators.breeding import cross, fix_and_split, giant_tours
from routerace.solvers.routing.operators.diversity import traits_of, yardstick
from routerace.solvers.routing.operators.local_search import UNLIMITED, local_search, repair
from routerace.solvers.routing.operators.population import Population
from routerace.solvers.routing.operators.workspace import (
    SUPPORTS,
    Individual,
    begin,
    new_saved,
    refuses,
    save,
    scale_weights,
    weights_of,
)
from routerace.solvers.search.tally import count_use
from routerace.solvers.structs import Ints2

_TARGET_MARGIN = 0.05


class UhgsParameters(Parameters):
    population: int = tunable(25, "base size of each population (μ)", (1, 200), ge=1, le=2000)
    generation: int = tunable(20, "offspring between two selections (λ)", (1, 200), ge=1, le=2000)
    elite: float = tunable(0.45, "share of the population that is elite (ε elite)", (0, 1), ge=0, le=1)
    close: float = tunable(0.25, "share that counts as a solution's closest (ε close)", (0, 1), ge=0, le=1)
    infeasible: float = tunable(0.8, "wanted share of infeasible offspring (ξ inf)", (0, 1), ge=0, le=1)
    repair_rate: float = tunable(0.65, "chance of repairing an infeasible offspring", (0, 1), ge=0, le=1)
    patience: int = tunable(
        4500, "iterations with no new best before diversifying", (500, 15000), ge=1, le=10**9
    )
    neighbours: int = settings.least_neighbours(45)
    reach: float = settings.reach(0.35)
    segment: int = Field(default=100, ge=1, le=10**9, description="iterations between penalty updates (ρ)")
    penalty_growth: float = settings.penalty_growth()
    penalty_decay: float = settings.penalty_decay()


def solve(instance: RoutingInstance, parameters: UhgsParameters, context: Context) -> Outcome:
    """An iteration is one offspring."""
    if not instance.clients:
        return settings.NO_CLIENTS
    search, iterations, last_best = _Evolution(parameters, context), 0, 0
    context.counts.update(repair_uses=0, repair_successes=0, diversifications=0)
    search.populate()
    while not context.finished(iterations):
        iterations += 1
        cross(search.work, *search.select_parents())
        if search.educate():
            last_best = iterations
        count_use(context.counts, "crossover", last_best == iterations)
        if iterations % parameters.segment == 0:
            search.update_penalties()
        if iterations - last_best >= parameters.patience:
            search.diversify()
            context.counts["diversifications"] += 1
            last_best = iterations
    return search.incumbent.outcome(iterations)


class _Evolution:
    def __init__(self, parameters: UhgsParameters, context: Context) -> None:
        self.parameters, self.context = parameters, context
        self.work = settings.workspace(context, parameters)
        begin(self.work, context, context.derive_seed(0))
        self.random = np.random.default_rng(context.derive_seed(1))
        self.stick, self.saved = yardstick(self.work.problem), new_saved(self.work)
        self.populations: list[Population[Ints2]] = [Population(self.stick), Population(self.stick)]
        """The infeasible one and the feasible one. Members are giant tours."""
        self.incumbent = settings.Incumbent(context, self.work)
        self.violations: list[tuple[bool, bool]] = []

    def populate(self) -> None:
        for number in range(4 * self.parameters.population):
            if number and self.context.remaining() <= 0:
                break
            fix_and_split(self.work)
            self.educate()

    def educate(self) -> bool:
        """Improve the plan at hand, perhaps repair it, and add it. Returns whether it is a new best."""
        local_search(self.work, UNLIMITED)
        individual = self._add(only_feasible=False)
        self.violations.append((individual.overload > 0, individual.late > 0))
        self.context.counts.update(trials=1, feasible=int(individual.feasible))
        improved = self.incumbent.offer(individual, weights_of(self.work))
        if not individual.feasible and self.random.random() < self.parameters.repair_rate:
            repair(self.work)
            repaired = self._add(only_feasible=True)
            count_use(self.context.counts, "repair", repaired.feasible)
            improved |= self.incumbent.offer(repaired, weights_of(self.work))
        return improved

    def _add(self, only_feasible: bool) -> Individual:
        save(self.work, self.saved)
        individual, parameters = Individual.of(self.saved), self.parameters
        if individual.feasible or not only_feasible:
            population = self.populations[individual.feasible]
            figures = individual.cost, individual.overload, individual.late
            population.add([giant_tours(self.work)], [traits_of(self.stick, individual.flat)], [figures])
            if len(population) >= parameters.population + parameters.generation:
                population.select(
                    parameters.population, parameters.elite, parameters.close, weights_of(self.work)
                )
        return individual

    def select_parents(self) -> tuple[Ints2, Ints2]:
        """Two binary tournaments over both populations, with scores scaled by each population's size."""
        parameters, populations = self.parameters, [each for each in self.populations if each.members]
        members = [member for population in populations for member in population.members]
        ranking = parameters.population, parameters.elite, parameters.close, weights_of(self.work)
        scores = np.concatenate([population.scores(*ranking) / len(population) for population in populations])
        first = second = min(self.random.integers(len(members), size=2), key=scores.__getitem__)
        while second == first and len(members) > 1:
            second = min(self.random.integers(len(members), size=2), key=scores.__getitem__)
        return members[first], members[second]

    def update_penalties(self) -> None:
        parameters, factors = self.parameters, []
        for share in np.mean(self.violations[-parameters.segment :], axis=0):
            off = share - parameters.infeasible
            factors.append(
                1.0
                if abs(off) <= _TARGET_MARGIN
                else parameters.penalty_growth
                if off > 0
                else parameters.penalty_decay
            )
        scale_weights(self.work, *factors)
        self.violations = []

    def diversify(self) -> None:
        parameters = self.parameters
        for population in self.populations:
            population.select(
                max(1, parameters.population // 3), parameters.elite, parameters.close, weights_of(self.work)
            )
        self.populate()


def warm_up() -> None:
    instance, parameters = sample_instance(), UhgsParameters(population=2, generation=1, segment=1)
    context = Context(instance, Budget(iterations=2))
    solve(instance, parameters, context)
    settings.exercise(settings.workspace(context, parameters))


SOLVER = Solver(
    name="uhgs",
    summary="Unified hybrid genetic search (Vidal et al.), as in Vieira 2021",
    parameters=UhgsParameters,
    solve=solve,
    supports=SUPPORTS,
    refuses=refuses,
    warm_up=warm_up,
    compiles=True,
)

"""The `sisr` solver: its parameters, and how a budget is spent on annealing runs."""

import functools
import math

from pydantic import Field

from routerace.instances.model import Solution
from routerace.instances.routing import features
from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.context import Budget, Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.parameters import Parameters, per_worker, tunable
from routerace.solvers.routing.core.needs import BUILDS, needs_of
from routerace.solvers.routing.core.sample import sample_instance
from routerace.solvers.routing.core.scales import share_of_heat
from routerace.solvers.routing.core.starts import from_solution
from routerace.solvers.routing.sisr.campaign import Campaign
from routerace.solvers.routing.sisr.evolution import evolve
from routerace.solvers.routing.sisr.regions import cool_in_regions, count_regions
from routerace.solvers.routing.sisr.runs import Result, as_solution
from routerace.solvers.routing.sisr.tight_loads import tight_plan
from routerace.solvers.search.tally import statistics
from routerace.solvers.structs import Ints

_PACKING_SHARE, _SHEDDING_SHARE, _PILOT_SHARE, _POLISHING_SHARE = 0.2, 0.5, 0.01, 0.02
_EFFORT_OF_A_ROUND = 40
"""Effort is iterations for each visit."""
_SETTLING_SHARE, _POOR_START, _WARM_PENALTY = 0.05, 0.95, 3.0
_LEAST_MEMBERS = 3
_BASINS, _HASTE = 8, 8
"""With the least fleet a run seldom leaves its basin, so up to so many are tried, by runs so much shorter."""
_LONG_FOUNDING = 0.9
"""For replicas that can share neither a plan nor a budget large enough for a population."""


def _chance(default: float, description: str, span: tuple[float, float], most: float = 1.0) -> float:
    return tunable(default, f"chance that {description}", span, ge=0, le=most)


class SisrParameters(Parameters):
    removed: float = tunable(10.0, "mean number of visits that a ruin removes", (5, 25), ge=1, le=1000)
    max_string: float = tunable(10.0, "longest string removed from one route", (5, 30), ge=1, le=1000)
    split_rate: float = _chance(0.5, "a string keeps a block in its middle", (0, 1))
    blink_rate: float = _chance(0.01, "an insertion overlooks a place", (0, 0.1), most=0.9)
    near_clients: int = tunable(
        10, "insertions first try the routes of so many neighbours", (5, 40), ge=1, le=64
    )
    reach: float = tunable(
        1.0, "a detour of so many times their distance widens the search", (0.2, 4), ge=0, le=1e6
    )
    opening_rate: float = _chance(
        0.03, "an iteration opens a route, and likewise that it opens none", (0, 0.2)
    )
    exchange_rate: float = _chance(
        0.05, "it swaps tails, and likewise vehicles or trips", (0, 0.25), most=0.25
    )
    feasible_share: float = tunable(
        0.4, "share of iterations that should end feasible", (0.1, 0.95), gt=0, le=1
    )
    toll: float = tunable(
        0.1, "share of a visit's time that any lateness counts extra", (0, 0.5), ge=0, le=100
    )
    mending_rate: float = _chance(0.2, "a ruin is aimed at a route that breaks a limit", (0, 0.6))
    hot: float = tunable(0.7, "first temperature, in mean leg costs", (0.1, 5), log=True, gt=0, le=1000)
    cold: float = tunable(
        0.013, "last temperature, in mean leg costs", (0.002, 0.05), log=True, gt=0, le=1000
    )
    patch_iterations: int = tunable(
        200, "iterations on each patch; 0 for no patches", (100, 1000), log=True, ge=0, le=10**5
    )
    plan_iterations: int = tunable(
        2, "iterations on the whole plan between two patches", (1, 50), log=True, ge=1, le=10**4
    )
    run_length: float = tunable(
        1500.0,
        "iterations a visit that pay for one member of a population",
        (300, 10_000),
        log=True,
        ge=1,
        le=1e12,
    )
    population: int = tunable(24, "the most members", (4, 50), ge=2, le=1000)
    founding: float = tunable(0.6, "share of the budget for the first members", (0.2, 0.9), gt=0, le=1)
    spacing: float = tunable(0.55, "how unlike members must stay at first", (0, 1), ge=0, le=10)
    crossed: int = tunable(16, "the most routes that a child takes from its mate", (2, 30), ge=1, le=1000)
    exchanges: int = tunable(
        120, "the most exchanges of routes that a child tries", (10, 400), log=True, ge=1, le=10**4
    )
    education: int = tunable(
        30, "iterations for a child, for each visit in a changed route", (10, 200), log=True, ge=1, le=10**6
    )
    reheat: float = tunable(0.42, "how far from cold to hot a child starts", (0.2, 0.8), ge=0, le=1)
    region_size: int = Field(default=800, ge=2, description="a plan with more clients is annealed in regions")
    region_routes: int = Field(
        default=20, ge=1, description="but only in regions of about so many routes or more"
    )
    replicas: int = per_worker("searches that run side by side, on regions of one plan or on a population")


def solve(instance: RoutingInstance, parameters: SisrParameters, context: Context) -> Outcome:
    if not instance.clients:
        return Outcome({"routes": [], "unserved": []}, proven=True)
    campaign = Campaign(context, parameters)
    context.counts.update(crossover_uses=0, crossover_successes=0)
    bench, replicas = campaign.bench, parameters.replicas
    plan = bench.first.last if context.start is None else _take_over(campaign, context.start)
    if not campaign.best.feasible:
        _pack_tightly(campaign)
    if bench.search.goal.count_vehicles:
        plan = _minimise_fleet(campaign, plan)
    plan, affordable = _find_pace(campaign, plan)
    effort = affordable / bench.visits
    campaign.hot = max(campaign.cold, campaign.hot * share_of_heat(effort))
    size = _population_size(campaign, effort)
    if campaign.warm and size < _LEAST_MEMBERS:
        campaign.hot = campaign.warm_heat(effort)
    regions, reserve = count_regions(campaign), campaign.left() * _POLISHING_SHARE
    if size >= _LEAST_MEMBERS:
        evolve(campaign, replicas * math.ceil(size / replicas), parameters.founding, reserve)
    elif regions < replicas:
        evolve(campaign, replicas, _LONG_FOUNDING, reserve)
    elif regions > 1:
        cool_in_regions(campaign, plan, regions, max(10, int(effort / _EFFORT_OF_A_ROUND)))
    else:
        _side_by_side(campaign, campaign.left() - reserve, (campaign.hot, campaign.cold), plan=plan)
    _side_by_side(campaign, campaign.left(), (campaign.cold * 2, campaign.cold / 4), plan=campaign.best.plan)
    best = campaign.best
    solution = as_solution(context, bench, best.plan) if best.feasible else None
    return Outcome(solution, campaign.iterations, stats=statistics(context.counts))


def _population_size(campaign: Campaign, effort: float) -> int:
    """The members that so many iterations a visit pay for."""
    bench, parameters = campaign.bench, campaign.parameters
    members = effort * bench.calibration.worth / parameters.run_length
    members /= max(1.0, bench.visits / bench.calibration.visits_of_a_member)
    if bench.problem.has.wide and bench.search.goal.count_vehicles:
        members = max(members, min(_BASINS, members * _HASTE))
    return min(int(members), parameters.population)


def _side_by_side(campaign: Campaign, amount: float, heat: tuple[float, float], **more: object) -> Result:
    """Let each replica anneal the same plan. Returns the best."""
    count = campaign.parameters.replicas
    orders = [campaign.order(campaign.budget(amount, count), heat, **more) for _ in range(count)]
    return min(campaign.carry_out(orders), key=lambda result: result.best.rank)


def _take_over(campaign: Campaign, start: Solution) -> Ints:
    """Complete a given plan and settle it coldly. One that this improves a lot is not worth sparing the heat."""
    bench, heat = campaign.bench, (campaign.cold, campaign.cold)
    plan, loose = from_solution(campaign.context.instance, bench.problem, start, bench.beginnings)
    # Under light penalties a search soon leaves the feasible plan that it was given.
    campaign.weights = tuple(_WARM_PENALTY * weight for weight in campaign.weights)
    order = campaign.order(Budget(iterations=0), heat, plan=plan, loose=loose)
    taken = campaign.carry_out([order])[0]
    settled = _side_by_side(campaign, campaign.left() * _SETTLING_SHARE, heat, plan=taken.last)
    campaign.warm = settled.last_cost > _POOR_START * taken.last_cost
    # A good plan that is still a little over its limits is a better way on than a feasible first one.
    return settled.last if campaign.warm or not campaign.best.feasible else campaign.best.plan


def _pack_tightly(campaign: Campaign) -> None:
    """Offer a plan for a fleet that holds the loads in so few ways that annealing may find none."""
    context = campaign.context
    until = context.elapsed() + context.remaining() * _PACKING_SHARE
    plan = tight_plan(campaign.bench.problem, lambda: context.elapsed() > until)
    if plan is not None:
        heat, loose = (campaign.cold, campaign.cold), campaign.bench.clients
        loose = loose[campaign.bench.problem.demand[loose] == 0]
        campaign.carry_out([campaign.order(Budget(iterations=0), heat, plan=plan, loose=loose)])


def _minimise_fleet(campaign: Campaign, plan: Ints) -> Ints:
    count = campaign.parameters.replicas
    budget = campaign.budget(campaign.left() * _SHEDDING_SHARE, count)
    campaign.carry_out([campaign.shedding_order(budget, plan=plan) for _ in range(count)])
    if campaign.best.feasible:
        campaign.fleet_limit = int(campaign.best.rank[0])
    return campaign.best.plan


def _find_pace(campaign: Campaign, plan: Ints) -> tuple[Ints, float]:
    """The iterations that the budget still allows. Under a time limit, a short run shows them."""
    if campaign.iterations_left() < math.inf:
        return plan, campaign.iterations_left()
    before, amount = campaign.iterations, campaign.left() * _PILOT_SHARE
    plan = _side_by_side(
        campaign, amount, (campaign.cold if campaign.warm else campaign.heat(0.5),) * 2, plan=plan
    ).last
    return plan, (campaign.iterations - before) / _PILOT_SHARE


def warm_up(build: int = 0) -> None:
    """Compile one of the kernels' `BUILDS`."""
    instance = sample_instance(build).replace(objective="vehicles")
    solve(instance, SisrParameters(replicas=2), Context(instance, Budget(iterations=20)))


_WARM_UPS = {off: functools.partial(warm_up, build) for build, off in enumerate(BUILDS)}


SOLVER = Solver(
    name="sisr",
    summary="Ruin and recreate by string removals, with annealing; takes every feature",
    parameters=SisrParameters,
    version="7",
    solve=solve,
    supports=frozenset(features.NAMES),
    takes_start=True,
    build_for=lambda instance: _WARM_UPS[needs_of(instance).off],
    warm_up=warm_up,
    compiles=True,
    parallel=True,
)

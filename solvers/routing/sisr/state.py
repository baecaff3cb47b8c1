"""The state of one search, in parts that each serve one job."""

import math

from routerace.solvers.routing.core.needs import Has
from routerace.solvers.routing.core.plan import Plan
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.search.marks import Marked
from routerace.solvers.search.random import Random
from routerace.solvers.search.tally import Tally
from routerace.solvers.structs import Flags, Floats, Floats2, Ints, Ints2, Longs, Struct

OPERATORS = ("string_removal", "tail_exchange", "vehicle_change", "trip_exchange", "vehicle_shedding")
"""How an iteration begins. The three in the middle are mostly followed by a string removal too."""
STRING_REMOVAL, TAIL_EXCHANGE, VEHICLE_CHANGE, TRIP_EXCHANGE, VEHICLE_SHEDDING = range(len(OPERATORS))
HARD = 1e150
"""A weight that makes a limit hard."""
LIGHTENING = 100
"""The most by which steering divides a base weight."""


class Settings(Struct):
    """See `SisrParameters`. Temperatures are in units of cost here."""

    removed: float
    max_string: float
    split_rate: float
    blink_spacing: float
    near_clients: int
    reach: float
    toll: float
    mending_rate: float
    opening_rate: float
    exchange_rate: float
    feasible_share: float
    crossed: int
    hot: float = 1.0
    cold: float = 1.0


class Goal(Struct):
    """What ranks ahead of the cost."""

    count_unserved: bool
    count_vehicles: bool
    fleet_limit: int
    fleet_floor: int
    """A lower bound on the fleet. The search sheds vehicles while `shedding` is set."""
    shedding: bool = False
    least_missing: int = 0
    """With the present fleet, and how far the shedding had got when it was first met."""
    last_progress: float = 0.0
    astray: int = 0
    """Iterations since the plan was last feasible."""


class Ledger(Struct):
    """The totals of the accepted plan."""

    cost: float
    """Routes and lost prizes, without penalties or balance."""
    unserved: int
    """Requests, as is `missing`, which counts those that are not optional."""
    missing: int
    lost: float
    """The weight of the unserved."""
    violating: Ints
    """For each violation, the routes that have it."""
    mean_route: float = 1.0


class Absences(Struct):
    """By request."""

    absent: Flags
    """Whether the accepted plan does not serve it."""
    cost: Floats
    """What the search charges for leaving it out."""
    step: float
    waiting: Marked
    """The absent ones, as of the last review."""


class Record(Struct):
    """The best feasible plan."""

    plan: Plan
    stale: Marked
    """The routes in which the accepted plan differs from it."""
    rank: float = math.inf
    cost: float = math.inf
    improvements: int = 0


class Penalties(Struct):
    """By violation."""

    base: Floats
    """The weights at the start, around which the steered ones are bounded."""
    within: Longs
    """Iterations since the last review that ended without it."""
    hard: bool
    """Whether no limit is ever broken at a price."""


class Tactics(Struct):
    """What holds for one iteration."""

    allowance: float = math.inf
    """The most that it may add to the penalised cost."""
    thorough: bool = False
    """Whether it tries every route, and not just the near ones; and walks every place that could be cheaper."""
    thrifty: bool = False
    """Whether it opens a route only for a client that has no other place."""
    resizing: bool = False
    """Whether it lets an insertion move a route to a larger vehicle."""


class Options(Struct):
    """By period, the best way found to serve the request at hand."""

    cost: Floats
    client: Ints
    route: Ints
    place: Ints
    later: Ints
    """The place of a shipment's delivery; for a new trip, the depot of its reload."""


class Placing(Struct):
    """What looking for places needs."""

    candidates: Ints
    stamps: Longs
    """The `stamp` of the last insertion that looked at each route. The first stands for route NONE."""
    stamp: int = 0
    bounds: Floats2
    """By place: for the client at hand, for its delivery, and the least of those from there on."""
    exact_bounds: bool
    lookups: Floats2
    """By place, what is read from tables; see `bounds`."""
    depot_distance: Floats
    near_cost: Floats
    """What it costs to drive to the farthest of a client's near neighbours; for a shipment, to both halves'."""


class Levels(Struct):
    """By balanced measure: the prices of the greatest and the least, and the marks at which insertions meet them."""

    upper: Floats
    lower: Floats
    top: Floats
    bottom: Floats
    leg_cost: float = 1.0
    idle_cost: float
    """Of a vehicle that should be used and is not."""


class Mate(Struct):
    """The plan from which a child takes routes, and the workspace of crossing."""

    plan: Ints
    """Packed."""
    exchanges: int = 0
    """How many to try; 0 while there is no mate."""
    first: Ints
    """By its routes: where the stops begin in `plan`, with `end`, `period` and `vehicle`."""
    end: Ints
    period: Ints
    vehicle: Ints
    new_legs: Ints
    """By its routes: the legs that the search's plan lacks."""
    route_of: Ints2
    """By client and period."""
    our_period: Ints2
    """By client and period of its visit, that of the search's visit which corresponds; `its_period` is the reverse."""
    its_period: Ints2
    unlike: Marked
    """Its routes that have new legs."""
    given: Marked
    """Its routes that the exchange at hand takes."""
    crossed: Marked
    """The search's routes that have visits of the given ones."""
    shared: Ints
    """By those, how many; -1 for a given one that has taken its slot."""
    met: Marked
    """Its routes that have visits of the search's displaced ones, and by route how many."""
    covered: Ints
    changed: Marked
    """The requests in the routes that the child has changed."""


class Search(Struct):
    has: Has
    problem: Problem
    settings: Settings
    random: Random
    weights: Floats
    tally: Tally
    plan: Plan
    """Being changed; like `accepted` between iterations. Only this one keeps `route_of`."""
    accepted: Plan
    touched: Marked
    """The routes in which `plan` differs from `accepted`."""
    seen: Marked
    removed: Marked
    """Requests."""
    focus: Ints
    """The clients around which ruins start."""
    keys: Floats
    row: Ints
    goal: Goal
    ledger: Ledger
    absences: Absences
    best: Record
    penalties: Penalties
    tactics: Tactics
    options: Options
    placing: Placing
    levels: Levels
    mate: Mate

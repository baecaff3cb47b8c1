"""A patch: the legs near one client, as linked nodes in a few rows of single-precision numbers.

Each node owns the leg that leaves it, so that one pass over the rows prices every place for a visit, and an
insertion changes two entries. Lengths, times and loads are scaled to whole numbers, whose sums are exact.

Nodes are numbered by kind. First come the *visits* that may move. What a route does outside the patch shrinks to
nodes that stay: a *head* for its beginning, a *tail* for its end, and two *ends*, joined by a sealed leg, for a
stretch in between. The ends follow the visits, and the heads the ends. Tails own no leg, and start at `LEGS`.
"""

import numpy as np

from routerace.solvers import lanes
from routerace.solvers.jit import kernel
from routerace.solvers.lanes import SINGLE_WIDTH
from routerace.solvers.search.marks import Marked
from routerace.solvers.search.random import Random
from routerace.solvers.structs import Indices, Ints, Singles, Singles2, Struct

LEGS = 6 * SINGLE_WIDTH
"""The most that a patch holds. Anything from 64 to 128 does as well; a constant lets the compiler unroll each pass."""
NODES = 2 * LEGS
FAR = 1e30
SEALED = -FAR
"""As the length of a leg, it makes every detour from it too long. A visit that is out has such a leg too."""
MOST_REMOVED = 2 * SINGLE_WIDTH


class Links(Struct):
    """The routes of a patch, by node."""

    following: Indices
    previous: Indices
    leg: Singles
    """Its length. That of an empty route is less the fixed cost of its vehicle."""
    next_east: Singles
    """Where the leg ends, with `next_north`."""
    next_north: Singles
    route: Singles
    """The number of its head, plus `LEGS` times its period."""
    room: Singles
    """Of its route: capacity less load."""
    slack: Singles
    """Likewise the longest duration less its own; kept if `Scales.limited`."""
    leaves: Singles
    """The earliest departure; kept if `Scales.windows`, as is `due`."""
    due: Singles
    """The latest arrival at the leg's end that keeps the rest of the route on time."""
    length: float = 0.0
    """Of all routes, less what it was when the patch was cut."""
    overload: float = 0.0
    overtime: float = 0.0
    evenness: float = 0.0
    """By how much the sum of the squares of the routes' room has fallen since the patch was cut."""


class Nodes(Struct):
    """What does not change, by node. One that stands for a stretch has the demand and times of all of it."""

    east: Singles
    north: Singles
    demand: Singles
    opens: Singles
    closes: Singles
    work: Singles
    fixed: Singles
    """For a head or tail that is a bare depot, the fixed cost of the vehicle; else 0."""
    depot_distance: Singles
    lengths: Singles2
    """From each visit to each node that owns a leg."""
    stop: Ints
    """The activity; for a head or tail, the depot."""
    route: Ints
    """In the plan, with the positions of the `first` and the `last` stop that it stands for."""
    first: Ints
    last: Ints
    partner: Indices
    """For an end, the other one. For a visit, the next in the ring of its client's visits."""
    followed_by: Indices
    """When the patch was cut."""
    vehicle: Ints
    """Of a head, as is `period`."""
    period: Ints


class Scales(Struct, frozen=True):
    """What one unit of the problem's is in a patch."""

    length: float
    shift: float
    """Lengths are rounded down after adding this."""
    time: float
    origin: float
    """The time from which a patch counts."""
    load: float
    cost: float
    windows: bool
    """Whether there are any. A patch keeps them."""
    limited: bool
    """Whether, with no windows, routes have a longest duration. That has a price, as capacity has."""
    depot_distance: float
    """Not a scale of the patch: the mean over all clients."""
    capacity: float
    """In the patch's units, and no more than all demands."""


class Policy(Struct, frozen=True):
    """How the patches of one kind of problem are ruined, recreated and priced; see `prices`."""

    fewest_strings: float
    """Of a ruin, before rounding down. A string from one route alone mostly goes back as it was."""
    far_odds: float
    """Of putting back first what is far from the depot; see `recreate`."""
    feasible_share: float
    """Of the iterations in strict patches, at which their weights are aimed."""
    loose_above: float
    """A temperature, in mean leg costs."""
    packing: float
    """Heat spreads spare room over all routes, and where clients are bulky the plan then freezes with routes too many.
    A price on evenness gathers the room in few routes, which can then empty. It is this factor times the heat and the
    way to the depot and back."""


class Offers(Struct):
    """By node, for the visit at hand."""

    going: Singles
    """The length from the visit to where the node's leg ends."""
    cost: Singles
    """Of inserting after the node, tagged with its number."""
    least: Singles
    """Of those costs, by period."""


class Patch(Struct):
    random: Random
    scales: Scales
    policy: Policy
    nodes: Nodes
    now: Links
    """Being changed; like `accepted` between iterations."""
    accepted: Links
    best: Indices
    """`following`, of the best feasible routes and of the last."""
    last: Indices
    visits: int = 0
    heads: int = 0
    """The number of the first."""
    legs: int = 0
    """How many nodes own one."""
    level: float = 1.0
    """The steered weights of strict patches, as a multiple of the search's base weights."""
    weight: float = 0.0
    """Of a unit of overload, in this patch."""
    time_weight: float = 0.0
    """Likewise of overtime, as `packing` is of `Links.evenness`."""
    packing: float = 0.0
    has_moved: bool = False
    """Whether the last iteration changed the accepted routes."""
    removed: Indices
    count: int = 0
    """Of the removed."""
    queue: Indices
    """The removed, in the order of their insertion."""
    keys: Singles
    nearness: Singles
    """To the seed of a ruin, tagged; FAR for what it may not take."""
    offers: Offers
    members: Marked
    """The clients whose visits may move, and their routes. Both are empty between cuts."""
    routes: Marked
    node_of: Ints
    """By member, one of its visits."""


@kernel(inline=True)
def copy_links(patch: Patch, source: Links, target: Links) -> None:
    target.length, target.overload, target.evenness = source.length, source.overload, source.evenness
    target.overtime = source.overtime
    copy_row(source.following, target.following)
    copy_row(source.previous, target.previous)
    for first in range(0, LEGS, SINGLE_WIDTH):
        lanes.store(target.leg, first, lanes.load(source.leg, first))
        lanes.store(target.next_east, first, lanes.load(source.next_east, first))
        lanes.store(target.next_north, first, lanes.load(source.next_north, first))
        lanes.store(target.route, first, lanes.load(source.route, first))
        lanes.store(target.room, first, lanes.load(source.room, first))
    for first in range(0, LEGS if patch.scales.limited else 0, SINGLE_WIDTH):
        lanes.store(target.slack, first, lanes.load(source.slack, first))
    for first in range(0, LEGS if patch.scales.windows else 0, SINGLE_WIDTH):
        lanes.store(target.leaves, first, lanes.load(source.leaves, first))
        lanes.store(target.due, first, lanes.load(source.due, first))


@kernel(inline=True)
def copy_row(source: Indices, target: Indices) -> None:
    for first in range(0, LEGS, SINGLE_WIDTH):
        lanes.copy_indices(source, first, target, first)


@kernel(inline=True)
def penalised_length(patch: Patch, links: Links) -> float:
    penalties = patch.weight * links.overload + patch.time_weight * links.overtime
    return links.length + penalties + patch.packing * links.evenness


@kernel(inline=True)
def is_within_limits(links: Links) -> bool:
    return links.overload + links.overtime == 0


@kernel(inline=True)
def travel_from(patch: Patch, node: int | np.uint32) -> np.float32:
    """A sealed leg takes no time, nor does that of an empty route."""
    return max(patch.now.leg[node], np.float32(0))


@kernel(inline=True)
def period_of(patch: Patch, node: int) -> int:
    return int(patch.now.route[node]) // LEGS


@kernel(inline=True)
def is_out(patch: Patch, visit: int) -> bool:
    return patch.now.leg[visit] < SEALED / 2


@kernel(inline=True)
def length_between(patch: Patch, node: int, other: int) -> float:
    nodes = patch.nodes
    east, north = nodes.east[node] - nodes.east[other], nodes.north[node] - nodes.north[other]
    return np.floor(np.sqrt(east * east + north * north) + np.float32(patch.scales.shift))


@kernel(inline=True)
def lengths_to(patch: Patch, node: int, east: lanes.Lanes, north: lanes.Lanes) -> lanes.Lanes:
    """As `length_between`, from sixteen points."""
    east, north = east - patch.nodes.east[node], north - patch.nodes.north[node]
    return lanes.floor(lanes.root(east * east + north * north) + patch.scales.shift)

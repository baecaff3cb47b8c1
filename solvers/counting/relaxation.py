"""The linear relaxation of the labelling model, by a first-order method whose every step gives a bound.

A junction holds a share of each label, and a link pays half the difference between the shares at its
ends (Călinescu, Karloff and Rabani 2000). To keep that small, a junction tells apart only its `width`
nearest towns and lumps the others into one last slot; a link lumps all labels that its ends do not both
tell apart. Lumping can only hide differences, so the bound holds at any width.

The method is the primal-dual hybrid gradient, with Halpern's anchor, reflection and restarts.
"""

import math

import numpy as np

from routerace.solvers.counting.graph import Graph
from routerace.solvers.jit import kernel
from routerace.solvers.structs import Floats, Floats2, Ints, Ints2, Struct

# Scales the steps of shares, and inversely those of prices. Any value converges.
_BALANCE = 0.7


class Relaxation(Struct):
    """Rows are junctions or the links between junctions, both counted from 0; columns are slots."""

    width: int
    towns: Ints2
    """The town in each slot."""
    ends: Ints2
    weight: Floats
    partner: Ints2
    """For each slot of a link's first end, the slot of the same town at its second end, or -1."""
    apart: Ints2
    """The second end's slots that have no partner, ended by -1."""
    spoke_weight: float
    """Of all links to towns."""
    saving: Floats2
    """What a junction saves on its links to towns by taking a slot."""
    step: Floats
    shares: Floats2
    anchor_shares: Floats2
    prices: Floats2
    anchor_prices: Floats2
    scratch: Floats2
    row: Floats
    steps: int = 0
    since_restart: int = 0
    first_residual: float = 0.0
    residual: float = 0.0


def relax(graph: Graph, width: int) -> Relaxation:
    junctions = graph.nodes - graph.towns
    inner = graph.ends[:, 0] >= graph.towns
    ends, weight = graph.ends[inner] - graph.towns, graph.weight[inner].astype(float)
    degree = np.bincount(ends.ravel(), np.repeat(weight, 2), junctions)
    relaxation = Relaxation(
        width=width,
        towns=np.zeros((junctions, width), np.int32),
        ends=ends,
        weight=weight,
        partner=np.zeros((len(ends), width), np.int32),
        apart=np.zeros((len(ends), width + 1), np.int32),
        spoke_weight=graph.weight[~inner].sum(),
        saving=np.zeros((junctions, width + 1)),
        step=_BALANCE / np.maximum(degree, 1),
        shares=np.zeros((junctions, width + 1)),
        anchor_shares=np.zeros((junctions, width + 1)),
        prices=np.zeros((len(ends), width + 1)),
        anchor_prices=np.zeros((len(ends), width + 1)),
        scratch=np.zeros((junctions, width + 1)),
        row=np.zeros(width + 1),
    )
    queue = np.zeros((junctions * width + graph.towns, 2), np.int32)
    _find_nearest_towns(graph, relaxation.towns, queue, np.zeros(junctions, np.int32))
    _match_slots(graph, relaxation, np.full(graph.towns, -1, np.int32))
    relaxation.shares[:, 0] = relaxation.anchor_shares[:, 0] = 1
    return relaxation


@kernel
def iterate(lp: Relaxation, steps: int) -> None:
    for _ in range(steps):
        stalled = lp.since_restart >= max(16, 0.36 * lp.steps)
        # Residuals are squared: a restart follows a fall to a fifth.
        restart = lp.since_restart > 1 and (stalled or lp.residual <= 0.04 * lp.first_residual)
        # The next point is `ahead` times the plain step, plus `pull` times the way back to the anchor.
        pull = 0.0 if restart else 1 / (lp.since_restart + 2)
        ahead = 1.0 if restart else 2 * (1 - pull)
        _price_slots(lp, False)
        lp.residual = _move_shares(lp, ahead, pull, restart) + _move_prices(lp, ahead, pull, restart)
        if lp.since_restart == 0:
            lp.first_residual = lp.residual
        lp.since_restart = 0 if restart else lp.since_restart + 1
        lp.steps += 1


@kernel
def lower_bound(lp: Relaxation) -> float:
    """What any labelling pays at least: prices within half a link's weight never overcharge it."""
    _price_slots(lp, True)
    total = lp.spoke_weight
    for junction in range(len(lp.scratch)):
        least = math.inf
        for slot in range(lp.width + 1):
            least = min(least, lp.scratch[junction, slot])
        total += least
    return total


@kernel
def upper_bound(lp: Relaxation) -> float:
    """The value of the shares at the last restart, above which `lower_bound` cannot rise."""
    shares, total = lp.anchor_shares, lp.spoke_weight
    for junction in range(len(shares)):
        for slot in range(lp.width + 1):
            total -= lp.saving[junction, slot] * shares[junction, slot]
    for link in range(len(lp.ends)):
        common, difference = 0.0, 0.0
        for slot in range(lp.width):
            if lp.partner[link, slot] >= 0:
                gap = shares[lp.ends[link, 0], slot] - shares[lp.ends[link, 1], lp.partner[link, slot]]
                common, difference = common + gap, difference + abs(gap)
        total += lp.weight[link] * (difference + abs(common)) / 2
    return total


@kernel
def round_shares(lp: Relaxation, preference: Floats, labels: Ints) -> None:
    """Give each junction the town of its largest share times `preference`; -1 if the lump's is larger.

    The same preferences everywhere make neighbours break ties the same way.
    """
    for junction in range(len(labels)):
        labels[junction], largest = -1, lp.shares[junction, lp.width]
        for slot in range(lp.width):
            town = lp.towns[junction, slot]
            if lp.shares[junction, slot] * preference[town] > largest:
                labels[junction], largest = town, lp.shares[junction, slot] * preference[town]


@kernel
def _price_slots(lp: Relaxation, clipped: bool) -> None:
    """Put into `scratch` what each slot costs its junction at the current prices."""
    costs, width = lp.scratch, lp.width
    for junction in range(len(costs)):
        for slot in range(width + 1):
            costs[junction, slot] = -lp.saving[junction, slot]
    for link in range(len(lp.ends)):
        one, other = costs[lp.ends[link, 0]], costs[lp.ends[link, 1]]
        prices, partner, apart = lp.prices[link], lp.partner[link], lp.apart[link]
        most = lp.weight[link] / 2 if clipped else math.inf
        lump = min(most, max(-most, prices[width]))
        for slot in range(width):
            if partner[slot] < 0:
                one[slot] += lump
            else:
                price = min(most, max(-most, prices[slot]))
                one[slot] += price
                other[np.uint32(partner[slot])] -= price
        one[width] += lump
        other[width] -= lump
        for slot in apart:
            if slot < 0:
                break
            other[slot] -= lump


@kernel
def _move_shares(lp: Relaxation, ahead: float, pull: float, restart: bool) -> float:
    """Step against the costs in `scratch`, and leave there the shares twice as far on."""
    residual, row = 0.0, lp.row
    for junction in range(len(lp.shares)):
        shares, anchor, scratch = lp.shares[junction], lp.anchor_shares[junction], lp.scratch[junction]
        step, moved = lp.step[junction], 0.0
        for slot in range(len(row)):
            row[slot] = scratch[slot] = shares[slot] - step * scratch[slot]
        level = _simplex_level(row)
        for slot in range(len(row)):
            change = max(0.0, scratch[slot] - level) - shares[slot]
            moved += change * change
            scratch[slot] = shares[slot] + 2 * change
            shares[slot] += ahead * change + pull * (anchor[slot] - shares[slot])
            if restart:
                anchor[slot] = shares[slot]
        residual += moved / step
    return residual


@kernel
def _move_prices(lp: Relaxation, ahead: float, pull: float, restart: bool) -> float:
    residual, width = 0.0, lp.width
    for link in range(len(lp.ends)):
        one, other = lp.scratch[lp.ends[link, 0]], lp.scratch[lp.ends[link, 1]]
        prices, anchor, partner = lp.prices[link], lp.anchor_prices[link], lp.partner[link]
        most = lp.weight[link] / 2
        lump_gap, lumped, moved = 0.0, 1, 0.0
        for slot in range(width + 1):
            if slot == width:
                gap = lump_gap / lumped
            elif partner[slot] < 0:
                lumped += 1
                continue
            else:
                gap = one[slot] - other[np.uint32(partner[slot])]
                lump_gap -= gap
            change = min(most, max(-most, prices[slot] + gap * most * (1 / _BALANCE))) - prices[slot]
            moved += change * change
            prices[slot] += ahead * change + pull * (anchor[slot] - prices[slot])
            if restart:
                anchor[slot] = prices[slot]
        residual += moved * _BALANCE / most
    return residual


@kernel
def _simplex_level(values: Floats) -> float:
    """The level above which the values add up to 1 (Michelot's method). It overwrites them."""
    count, level = len(values), -math.inf
    for value in values:
        level = max(level, value - 1)
    while True:
        kept, total = 0, 0.0
        for index in range(count):
            value = values[index]
            values[kept] = value
            total += value if value >= level else 0.0
            kept += value >= level
        higher = (total - 1) / kept
        if higher <= level:
            return level
        count, level = kept, higher


@kernel
def _find_nearest_towns(graph: Graph, towns: Ints2, queue: Ints2, found: Ints) -> None:
    """A breadth-first search from all towns at once, in which each junction takes the first that come."""
    for town in range(graph.towns):
        queue[town, 0], queue[town, 1] = town, town
    position, count = 0, graph.towns
    while position < count:
        node, town = queue[position, 0], queue[position, 1]
        position += 1
        for arc in range(graph.first[node], graph.first[node + 1]):
            junction = graph.neighbour[arc] - graph.towns
            if junction >= 0 and found[junction] < towns.shape[1]:
                known = False
                for slot in range(found[junction]):
                    known |= towns[junction, slot] == town
                if not known:
                    towns[junction, found[junction]] = town
                    found[junction] += 1
                    queue[count, 0], queue[count, 1] = graph.neighbour[arc], town
                    count += 1


@kernel
def _match_slots(graph: Graph, lp: Relaxation, slot_of: Ints) -> None:
    for link in range(len(lp.ends)):
        one, other = lp.towns[lp.ends[link, 0]], lp.towns[lp.ends[link, 1]]
        for slot in range(lp.width):
            slot_of[other[slot]] = slot
        for slot in range(lp.width):
            lp.partner[link, slot] = slot_of[one[slot]]
            slot_of[one[slot]] = -1
        count = 0
        for slot in range(lp.width):
            if slot_of[other[slot]] >= 0:
                lp.apart[link, count], slot_of[other[slot]] = slot, -1
                count += 1
        lp.apart[link, count] = -1
    for link in range(len(graph.ends)):
        town, junction = graph.ends[link, 0], graph.ends[link, 1] - graph.towns
        if town < graph.towns:
            slot = 0
            while slot < lp.width and lp.towns[junction, slot] != town:
                slot += 1
            lp.saving[junction, slot] = max(lp.saving[junction, slot], graph.weight[link])

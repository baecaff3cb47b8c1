"""The checker's choice of a schedule, against a search over whole-number times that shares no code with it."""

import math
import random
from functools import cache
from itertools import pairwise

import pytest

from routerace.instances.routing.checker import check, follow
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.solutions import well_formed

HORIZON = 45
FEATURES = ("windows", "breaks", "rest", "traffic", "soft", "ride", "limits")


def one_route(seed, has):
    """Clients 1, 2 and 3 on a line, to be served in that order by the end of the horizon."""
    chance = random.Random(seed)
    between, choice = chance.randint, chance.choice

    def windows(around):
        opens = [max(0, around + between(-6, 6)), around + between(8, 14)][: choice([0, 1, 2, 2])]
        return [(time, time + between(0, 5)) for time in opens]

    clients = [{"id": n, "x": between(0, 6), "y": 0, "service": between(0, 3)} for n in (1, 2, 3)]
    kind = {"time_cost": choice([0, 1, 2]), "driving_cost": choice([0, 0, 3]), "latest_return": HORIZON}
    fields = {}
    for number, client in enumerate(clients, 1):
        client["windows"] = windows(7 * number)[: 2 if "windows" in has else 1]
        if "soft" in has:
            opens = between(1, 12 * number)
            client |= {"soft_earliest": opens, "soft_latest": opens + between(0, 3)}
            client |= {"early_cost": between(0, 3), "late_cost": between(1, 3)}
    if "breaks" in has:
        kind["breaks"] = [
            {"duration": between(0, 4), "windows": windows(9 * n)} for n in range(1, between(2, 3))
        ]
    if "rest" in has:
        kind["rest"] = {
            "after": between(5, 10),
            "duration": between(1, 3),
            "counts": choice(["driving", "work"]),
        }
    if "traffic" in has:
        speeds = [choice([0.5, 1, 2]) for _ in range(3)]
        fields["traffic"] = {"starts": [0, between(2, 12), between(13, 28)], "speeds": [speeds]}
    if "ride" in has:
        fields["shipments"] = [{"pickup": 1, "delivery": choice([2, 3]), "max_ride": between(4, 14)}]
    if "limits" in has:
        kind |= {
            "max_duration": between(18, 36),
            "latest_departure": between(2, 15),
            "max_driving": between(10, 22),
        }
        kind |= {"regular_duration": between(10, 25), "overtime_cost": between(0, 3)}
    depot = {"id": 0, "x": between(0, 6), "y": 0, "loading": between(0, 2)}
    return RoutingInstance(depots=[depot], clients=clients, vehicle_types=[kind], **fields)


def naive_cost(instance):
    """In each unit of time the vehicle drives or, once it has arrived, waits; or it begins a pause or its work."""
    (depot,), (kind,), traffic = instance.depots, instance.vehicle_types, instance.traffic
    legs = [abs(a.x - b.x) for a, b in pairwise([depot, *instance.clients, depot])]
    rest, ride = kind.rest, instance.shipments[0] if instance.shipments else None
    closes = [*(max((end for _, end in c.windows), default=HORIZON) for c in instance.clients), HORIZON]
    work_tires = rest is not None and rest.counts == "work"

    def is_open(time, windows):
        return not windows or any(opens <= time <= closes for opens, closes in windows)

    def finish(left, back):
        if back > HORIZON or back - left > (kind.max_duration or math.inf):
            return math.inf
        return kind.time_cost * back + kind.overtime_cost * max(0, back - left - (kind.regular_duration or 0))

    @cache
    def best(left, now, leg, ahead, taken, tired, driven, fetched):
        """The least cost from a state on. What no limit looks at stays 0, so that there are fewer states."""
        if now > closes[leg] or (rest and tired > rest.after) or driven > (kind.max_driving or 0):
            return math.inf
        is_last = leg == 3 and taken == len(kind.breaks)
        if is_last and not ahead:
            return finish(left, now)
        zones = zip(traffic.starts, traffic.speeds[0], strict=True) if traffic else [(0, 1)]
        speed = [speed for start, speed in zones if start <= now][-1]
        time = min(1, ahead / speed)
        sums = tired + time if rest else 0, driven + time if kind.max_driving else 0
        onwards = best(left, now + 1, leg, ahead - time * speed, taken, *sums, fetched)
        if is_last and ahead <= speed and onwards < math.inf:
            onwards = finish(left, now + time)
        costs = [kind.driving_cost * time + onwards]
        if rest and tired:
            costs.append(best(left, now + rest.duration, leg, ahead, taken, 0, driven, fetched))
        if taken < len(kind.breaks) and is_open(now, kind.breaks[taken].windows):
            length = kind.breaks[taken].duration
            still = 0 if rest and length >= rest.duration else tired
            costs.append(best(left, now + length, leg, ahead, taken + 1, still, driven, fetched))
        if leg < 3 and not ahead and is_open(now, (client := instance.clients[leg]).windows):
            if ride and client.id == ride.delivery and now - fetched > ride.max_ride:
                return min(costs)
            done, tired = now + client.service, tired + (client.service if work_tires else 0)
            if ride and client.id in (ride.pickup, ride.delivery):
                fetched = done if client.id == ride.pickup else 0
            soft = client.early_cost * max(0, client.soft_earliest - now)
            soft += client.late_cost * max(0, now - (client.soft_latest or 0))
            costs.append(soft + best(left, done, leg + 1, legs[leg + 1], taken, tired, driven, fetched))
        return min(costs)

    costs = [
        best(left if kind.max_duration else 0, left + depot.loading, 0, legs[0], 0, tired, 0, 0)
        - kind.time_cost * left
        for left in range(int(kind.latest_departure or HORIZON) + 1)
        for tired in [depot.loading if work_tires else 0]
    ]
    best.cache_clear()
    return sum(legs) + min(costs)


def judged(instance, **given):
    solution = well_formed(instance, {"routes": [{"trips": [[1, 2, 3]]} | given]})
    return check(instance, solution), follow(instance, solution, [])[0]


def compare(seed, has):
    """Whether there is a schedule."""
    instance = one_route(seed, has)
    (verdict, route), naive = judged(instance), naive_cost(instance)
    cost = verdict.objective if verdict.feasible else math.inf
    assert verdict.notes == ()
    assert cost <= naive + 1e-6
    if "traffic" not in has:  # under which the best times need not be whole
        assert cost == pytest.approx(naive)
    if verdict.feasible:
        stated = route.stated()
        for keys in (
            ["departure", "starts", "breaks"],
            ["departure", "starts"],
            ["departure"],
            ["starts"],
            ["breaks"],
        ):
            again = judged(instance, **{key: stated[key] for key in keys})[0]
            assert (again.violations, again.objective) == ((), pytest.approx(cost))
    return verdict.feasible


@pytest.mark.parametrize("feature", FEATURES)
def test_one_feature_gets_its_cheapest_schedule(feature):
    assert sum(compare(seed, {feature}) for seed in range(8)) >= 2


def test_a_mix_gets_its_cheapest_schedule():
    mixes = [random.Random(seed).sample(FEATURES, 2 + seed % 3) for seed in range(24)]
    assert 6 < sum(compare(seed, set(has)) for seed, has in enumerate(mixes)) < 22

"""The solver that the paper is about: Clarke and Wright's savings, randomised and repeated."""

import time

import numpy as np


def solve(instance, seed, seconds, report, stats, shape=0.6, noise=0.5, polish=False):
    """`shape` weighs the leg that joins two routes, `noise` blurs the savings, and `polish` adds 2-opt."""
    deadline, random = time.monotonic() + seconds, np.random.default_rng(seed)
    points = np.array([(place.x, place.y) for place in instance.places])
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    first, second = (each + 1 for each in np.triu_indices(instance.size, 1))
    saving = distance[0, first] + distance[0, second] - shape * distance[first, second]
    least = np.inf
    stats.update(iterations=0, improvements=0)
    while least == np.inf or time.monotonic() < deadline:
        order = np.argsort(-saving * (1 + noise * random.random(len(saving))))
        routes = merged(instance, zip(first[order].tolist(), second[order].tolist(), strict=True))
        if polish:
            routes = [two_opt(route, distance) for route in routes]
        stats["iterations"] += 1
        if (length := sum(distance[[0, *route], [*route, 0]].sum() for route in routes)) < least:
            least = length
            stats["improvements"] += 1
            report([[instance.places[place].id for place in route] for route in routes])


def merged(instance, pairs):
    """From a route for each client, join two at their ends wherever their loads fit in one vehicle."""
    route_of = {place: [place] for place in range(1, instance.size + 1)}
    load = {place: instance.places[place].demand for place in route_of}
    for one, other in pairs:
        if one not in route_of or other not in route_of or route_of[one] is route_of[other]:
            continue
        if (total := load[one] + load[other]) <= instance.vehicle_types[0].capacity:
            head, tail = route_of.pop(one), route_of.pop(other)
            route = (head if head[-1] == one else head[::-1]) + (tail if tail[0] == other else tail[::-1])
            for end in (route[0], route[-1]):
                route_of[end], load[end] = route, total
    return [route for end, route in route_of.items() if route[0] == end]


def two_opt(route, distance):
    tour = [0, *route, 0]
    for i in range(1, len(tour) - 2):
        for j in range(i + 1, len(tour) - 1):
            a, b, c, d = tour[i - 1], tour[i], tour[j], tour[j + 1]
            if distance[a, c] + distance[b, d] < distance[a, b] + distance[c, d]:
                tour[i : j + 1] = tour[i : j + 1][::-1]
    return tour[1:-1]

"""A solver as a Python function: randomised nearest neighbour, for capacity alone."""

import math
import random
import time


def solve(instance, seed, seconds, report, noise=0.2):
    """`seed`, `seconds` and `report` are supplied; `noise` is a parameter that can be swept and tuned."""
    depot, capacity, chance = instance.depots[0], instance.vehicle_types[0].capacity, random.Random(seed)
    deadline, least = time.monotonic() + (seconds or 0), math.inf
    while least == math.inf or time.monotonic() < deadline:
        left, routes, length = list(instance.clients), [], 0
        while left:
            here, room = depot, capacity
            routes.append([])
            while fitting := [client for client in left if client.demand <= room]:
                client = min(fitting, key=lambda each: apart(here, each) * (1 + noise * chance.random()))
                length, here, room = length + apart(here, client), client, room - client.demand
                routes[-1].append(client.id)
                left.remove(client)
            length += apart(here, depot)
        if length < least:
            least = length
            report(routes)


def apart(one, other):
    return math.hypot(one.x - other.x, one.y - other.y)

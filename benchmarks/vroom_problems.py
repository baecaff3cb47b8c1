"""Seeded problems in VROOM's JSON that mix its features: a day of deliveries, collections and courier jobs in a city.

python benchmarks/vroom_problems.py TASKS SEED > problem.json

With an even seed the fleet has room for all tasks; with an odd one it has not.
"""

import json
import math
import sys

import numpy as np

HOUR = 3600
RADIUS = 12_000
"""Of the city, in metres."""
DEPOTS = 3
COOLING, TAIL_LIFT = 1, 2
TASKS_A_VEHICLE = (14, 30)
"""With room for all tasks, and without."""
MODELS = {
    "van": {
        "profile": "car",
        "capacity": [900, 70],
        "max_tasks": 28,
        "costs": {"fixed": 6000, "per_hour": 2700, "per_km": 25, "per_task_hour": 1800},
    },
    "courier": {
        "profile": "car",
        "capacity": [350, 30],
        "speed_factor": 1.25,
        "max_distance": 110_000,
        "costs": {"fixed": 1500, "per_hour": 3600, "per_km": 40},
    },
    "truck": {
        "profile": "truck",
        "capacity": [2600, 180],
        "max_travel_time": 4 * HOUR,
        "costs": {"fixed": 11_000, "per_hour": 3240, "per_km": 55, "per_task_hour": 2160},
    },
}


def problem(tasks, seed):
    """Loads are kilograms and crates, and costs are cents."""
    random = np.random.default_rng([tasks, seed])
    vehicles = math.ceil(tasks / TASKS_A_VEHICLE[seed % 2])
    addresses = round(0.8 * tasks)
    points = city(random, DEPOTS + addresses + vehicles)
    # Every address has a task, and the other tasks crowd into a few shopping centres.
    places = np.append(np.arange(addresses), random.integers(addresses // 10 + 1, size=tasks - addresses))
    places = iter((DEPOTS + random.permutation(places)).tolist())
    shipments = [shipment(random, 1 + n, next(places), next(places)) for n in range(round(0.12 * tasks))]
    return {
        "vehicles": [vehicle(random, n, home=DEPOTS + addresses + n) for n in range(vehicles)],
        "jobs": [job(random, 1 + n, place) for n, place in enumerate(places)],
        "shipments": shipments,
        "matrices": {"car": roads(random, points, 1.3, 50), "truck": roads(random, points, 1.45, 40)},
    }


def city(random, count):
    """Depots on a ring, and then places of which half lie in a few districts."""
    districts = random.uniform(-0.7 * RADIUS, 0.7 * RADIUS, (8, 2))
    points = random.normal(0, RADIUS / 2, (count, 2)).clip(-RADIUS, RADIUS)
    gathered = random.random(count) < 0.5
    points[gathered] = random.choice(districts, gathered.sum()) + random.normal(0, 900, (gathered.sum(), 2))
    angles = 2 * np.pi * (random.random() + np.arange(DEPOTS) / DEPOTS)
    points[:DEPOTS] = 0.5 * RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])
    return points


def roads(random, points, detour, top_speed):
    """Asymmetric matrices, in which short legs are slower. `top_speed` is in km/h."""
    straight = np.linalg.norm(points[:, None] - points, axis=2)
    metres = (
        detour * straight + random.uniform(0, 250, (len(points), 1)) + random.uniform(0, 250, len(points))
    )
    seconds = metres / (top_speed / 3.6) + 150 * (1 - np.exp(-metres / 2000))
    tables = {"durations": seconds, "distances": metres}
    return {name: (table * (straight > 0)).round().astype(int).tolist() for name, table in tables.items()}


def vehicle(random, number, home):
    """Couriers work half a day and end wherever they are. Some vans end at the driver's home."""
    model = ("van", "truck", "van", "courier", "van")[number % 5]
    depot = number % DEPOTS
    fields = {"id": 1 + number, "type": model, "start_index": depot} | MODELS[model]
    if model == "courier":
        begins = (8, 12)[number // 5 % 2] * HOUR
        return fields | {"time_window": [begins, begins + 6 * HOUR]}
    begins = int(random.choice([7, 8, 9])) * HOUR
    lunch = {"id": 1, "service": 1800, "time_windows": [[begins + 7 * HOUR // 2, begins + 5 * HOUR]]}
    coffee = {"id": 2, "service": 900, "time_windows": [[begins + 6 * HOUR, begins + 7 * HOUR]]}
    fields |= {"time_window": [begins, begins + 9 * HOUR], "end_index": depot}
    if model == "truck":
        return fields | {"skills": [TAIL_LIFT, COOLING], "breaks": [lunch, coffee]}
    if random.random() < 0.3:
        fields["end_index"] = home
    return fields | {"skills": [COOLING] if number % 5 == 0 else [], "breaks": [lunch]}


def task(random, number, place):
    service = 60 * int(random.integers(3, 13))
    fields = {"id": number, "location_index": place, "setup": 60 * (2 + place % 4), "service": service}
    if random.random() < 0.5:
        fields["service_per_type"] = {"truck": service + 180, "courier": service - 60}
        fields["setup_per_type"] = {"truck": 2 * fields["setup"]}
    return fields


def load(random, kilograms):
    weight = math.ceil(kilograms * random.lognormal(0, 0.5))
    return [weight, math.ceil(weight / random.uniform(8, 25))]


def priority(random):
    return int(random.choice([0, 10, 50], p=[0.8, 0.15, 0.05]))


def job(random, number, place):
    fields = task(random, number, place) | {"priority": priority(random)}
    skills = [[], [COOLING], [TAIL_LIFT]][random.choice(3, p=[0.85, 0.1, 0.05])]
    kilograms = 150 if TAIL_LIFT in skills else 35
    for key in [["delivery"], ["pickup"], ["delivery", "pickup"]][random.choice(3, p=[0.65, 0.15, 0.2])]:
        fields[key] = load(random, kilograms)
    opens = int(random.integers(8, 14)) * HOUR
    early = int(random.integers(8, 11)) * HOUR
    windows = [
        [[7 * HOUR, 18 * HOUR]],
        [[opens, opens + int(random.integers(2, 5)) * HOUR]],
        [[early, early + 2 * HOUR], [early + 5 * HOUR, early + 7 * HOUR]],
    ]
    return fields | {"skills": skills, "time_windows": windows[random.choice(3, p=[0.35, 0.4, 0.25])]}


def shipment(random, number, origin, destination):
    ready = int(random.integers(8, 13)) * HOUR
    return {
        "pickup": task(random, number, origin) | {"time_windows": [[ready, ready + 3 * HOUR]]},
        "delivery": task(random, number, destination) | {"time_windows": [[ready, ready + 5 * HOUR]]},
        "amount": load(random, 40),
        "priority": priority(random),
    }


if __name__ == "__main__":
    json.dump(problem(int(sys.argv[1]), int(sys.argv[2])), sys.stdout)

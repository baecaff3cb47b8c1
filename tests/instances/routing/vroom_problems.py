"""Random inputs for VROOM that mix its features, and what VROOM itself makes of them."""

import random

import numpy as np


def random_problem(seed, tasks=14):
    """Always with all the matrices that VROOM needs, so that it never calls a router."""
    rng = random.Random(seed)
    features = "windows breaks speed costs leg_costs distances setup types skills limits open priority points"
    has = {name for name in f"{features} profiles shipments diagonal".split() if rng.random() < 0.45}
    size, dimensions, epoch = tasks, rng.choice([0, 1, 1, 2, 3]), rng.choice([0, 1_700_000_000])
    points = [[round(rng.uniform(2, 3), 4), round(rng.uniform(48, 49), 4)] for _ in range(size)]

    def maybe(feature, **fields):
        return fields if feature in has and rng.random() < 0.6 else {}

    def place(key):
        index = rng.randrange(size)
        return {f"{key}_index": index} | ({key: points[index]} if "points" in has else {})

    def amount(key, least, most):
        return {key: [rng.randint(least, most) for _ in range(dimensions)]} if dimensions else {}

    def windows(most):
        times = sorted(rng.sample(range(epoch, epoch + 9000), 2 * rng.randint(1, most)))
        return rng.sample([times[at : at + 2] for at in range(0, len(times), 2)], len(times) // 2)

    def stop(number):
        return (
            {"id": number, "service": rng.randint(0, 200), **place("location")}
            | maybe("windows", time_windows=windows(3))
            | maybe("setup", setup=rng.randint(1, 100), description=f"stop é {number}")
            | maybe("types", service_per_type={"van": rng.randint(0, 99)}, setup_per_type={"bike": 7})
        )

    def needs():
        return maybe("skills", skills=[rng.randint(1, 3)]) | maybe("priority", priority=rng.randint(0, 100))

    def pause(number):
        opens = epoch + 1500 * number + rng.randint(0, 900)
        fields = {"id": 9 - number, "service": rng.randint(0, 300), "time_windows": [[opens, opens + 900]]}
        return fields | (amount("max_load", 4, 12) | {"description": "lunch"} if rng.random() < 0.3 else {})

    def vehicle(number):
        ends = rng.choice([["start"], ["end"], ["start", "end"]]) if "open" in has else ["start", "end"]
        costs = {"fixed": rng.randint(0, 900), "per_task_hour": rng.choice([0, 1000, 4321])}
        if "leg_costs" not in has:
            costs |= {"per_hour": rng.randint(1, 9000)} | maybe("distances", per_km=rng.randint(1, 300))
        limits = {"max_tasks": rng.randint(2, 9), "max_travel_time": rng.randint(900, 4000)}
        return (
            {"id": 50 - number, "description": f"driver {number}", **amount("capacity", 6, 15)}
            | {key: value for end in ends for key, value in place(end).items()}
            | maybe("windows", time_window=[epoch + rng.randint(0, 900), epoch + rng.randint(7000, 11_000)])
            | maybe("breaks", breaks=[pause(at) for at in rng.sample([1, 2], rng.randint(1, 2))])
            | maybe("speed", speed_factor=rng.choice([0.7, 1.1, 1.5, 3]))
            | maybe("costs", costs=costs)
            | maybe("types", type=rng.choice(["van", "bike"]))
            | maybe("skills", skills=rng.sample([1, 2, 3], 2))
            | maybe("limits", **limits, **maybe("distances", max_distance=rng.randint(9000, 40_000)))
            | maybe("profiles", profile="bike")
        )

    def matrix(most):
        entries = np.array([[rng.randint(most // 3, most) for _ in range(size)] for _ in range(size)])
        np.fill_diagonal(entries, 5 if "diagonal" in has else 0)
        return entries.tolist()

    def matrices():
        more = {"distances": matrix(8000)} if "distances" in has else {}
        return {"durations": matrix(600)} | more | ({"costs": matrix(300)} if "leg_costs" in has else {})

    vehicles = [vehicle(number) for number in range(rng.randint(1, 3))]
    twin = vehicles[0] | {"id": 7, "description": "twin"}
    pairs = tasks // 4 if "shipments" in has else 0
    return {
        "vehicles": [*vehicles, twin],
        "jobs": [
            stop(number) | needs() | amount("delivery", 0, 4) | (amount("pickup", 0, 4) if number % 2 else {})
            for number in range(tasks - 2 * pairs)
        ],
        "shipments": [
            {"pickup": stop(number), "delivery": stop(number + 100 * (number % 2))}
            | needs()
            | amount("amount", 0, 5)
            for number in range(pairs)
        ],
        "matrices": {"car": matrices(), "bike": matrices()},
    }


def solved_by_vroom(path, with_distances):
    import vroom

    solution = vroom.Input.from_json(path).solve(exploration_level=0, nb_threads=1)
    solution._distances = with_distances  # which `from_json` does not find out, though the program does
    return solution.to_dict()

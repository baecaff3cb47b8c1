"""Write the instances of routing-soft*.toml and routing-longest*.toml: python benchmarks/soft_and_longest.py"""

import math
from pathlib import Path

import numpy as np

from routerace.instances import native
from routerace.instances.routing.generator import Recipe, generate

SIZES = (50, 75, 100, 125, 150, 200)
LAYOUTS = ("random", "clustered", "mixed")


def soft_windows(size, seed):
    """Narrow wishes within a hard day. Paid time and vehicles make it worth breaking some of them."""
    plain = generate(Recipe(clients=size, layout=LAYOUTS[seed % 3], windows=True, route_size=12), seed)
    random = np.random.default_rng(seed)
    clients = []
    for client in plain.clients:
        opens = int(random.integers(600, 4200))
        wish = {"soft_earliest": opens, "soft_latest": opens + int(random.integers(100, 500))}
        prices = {
            "early_cost": int(random.integers(1, 4)) / 10,
            "late_cost": int(random.integers(3, 16)) / 10,
        }
        clients.append(client.replace(earliest=0, latest=None, **wish, **prices))
    kind = plain.vehicle_types[0].replace(fixed_cost=500, time_cost=0.2, count=size // 5)
    return plain.replace(name=f"soft-n{size}", clients=clients, vehicle_types=[kind])


def longest_route(size, seed):
    """A fixed fleet with a quarter of its capacity to spare, and service times that differ."""
    plain = generate(Recipe(clients=size, layout=LAYOUTS[seed % 3]), seed)
    random = np.random.default_rng(seed)
    clients = [client.replace(service=int(random.integers(10, 60))) for client in plain.clients]
    count = 3 + size // 25
    capacity = math.ceil(sum(client.demand for client in clients) / count / 0.75)
    kind = plain.vehicle_types[0].replace(count=count, capacity=capacity)
    return plain.replace(name=f"longest-n{size}", objective="longest", clients=clients, vehicle_types=[kind])


if __name__ == "__main__":
    folder = Path(__file__).parent / "generated"
    folder.mkdir(exist_ok=True)
    for seed, size in enumerate(SIZES):
        for instance in (soft_windows(size, seed), longest_route(size, seed)):
            (folder / f"{instance.name}.json").write_text(native.write(instance))

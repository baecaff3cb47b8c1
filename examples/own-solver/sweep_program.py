"""A solver as a program: the sweep heuristic. It prints each better solution as in the DIMACS challenge."""

import math
import sys
from itertools import pairwise
from pathlib import Path

text = Path(sys.argv[1]).read_text()


def section(name):
    rows = text.split(f"{name}_SECTION")[1].split("_SECTION")[0].splitlines()[1:-1]
    return [[float(word) for word in row.split()[1:]] for row in rows]


points, demands = section("NODE_COORD"), [row[0] for row in section("DEMAND")]
capacity, (x, y) = float(text.split("CAPACITY :")[1].split()[0]), points[0]
order = sorted(range(1, len(points)), key=lambda at: math.atan2(points[at][1] - y, points[at][0] - x))
least = math.inf
for start in range(len(order)):
    routes = [[]]
    for client in order[start:] + order[:start]:
        if sum(demands[each] for each in routes[-1]) + demands[client] > capacity:
            routes.append([])
        routes[-1].append(client)
    cost = sum(
        round(math.dist(points[a], points[b])) for route in routes for a, b in pairwise([0, *route, 0])
    )
    if cost < least:
        least = cost
        for number, route in enumerate(routes, 1):
            print(f"Route #{number}:", *route)
        print("Cost", cost, flush=True)

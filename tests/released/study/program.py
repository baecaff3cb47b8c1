"""A user's script. It prints what it finds as JSON."""

import json

from harness import InputError, Result, check, load_results, read_instance, run, solve, tune
from instances.routing.model import Client, Depot, RoutingInstance, VehicleType
from solvers.registry import names


def one_tour(instance):
    return [[client.id for client in instance.clients]]


square = RoutingInstance(
    depots=[Depot(id="yard", x=0, y=0)],
    clients=[Client(id=name, x=x, y=y, demand=1) for name, x, y in [("a", 0, 3), ("b", 4, 3), ("c", 4, 0)]],
    vehicle_types=[VehicleType(capacity=3)],
)
town = read_instance("instances/town.vrp", rounding="none")
result = solve(town, "sisr", iterations=200, seed=1, workers=1, params={}, options={"rounding": "dimacs"})
verdict = check("instances/town.vrp", result, options={"rounding": "dimacs"})
try:
    read_instance("missing.vrp")
except InputError as error:
    refusal = error.cause
runs = run("experiment.toml", "sweep", workers=1)
tuned = tune("scenario.toml", "tuned", seed=0, workers=1)
found = {
    "square": solve(square, one_tour, time=5).objective,
    "result": [isinstance(result, Result), result.status, result.algorithm, result.rounding, result.solution],
    "verdict": [verdict.feasible, round(verdict.objective, 6), verdict.primary_objective, verdict.violations],
    "refusal": refusal,
    "runs": sorted(runs["run_id"].to_pylist()),
    "statuses": sorted(load_results("sweep", columns=["status"])["status"].to_pylist()),
    "tuned": [tuned.best, tuned.elites, tuned.runs],
    "solvers": "sisr" in names("routing"),
}
print(json.dumps(found))

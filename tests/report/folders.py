"""Result folders with chosen figures, written by the real store."""

import csv
import io
import json

from routerace.harness.runs.job import Point
from routerace.harness.store.schema import as_row
from routerace.harness.store.writing import Store
from routerace.instances import native
from routerace.instances.routing.generator import Recipe, generate
from routerace.instances.solutions import check, well_formed

NASTY = '=</script><b>x</b> & \\input{a} $1_% | 東 "q"'


def stored(path, runs):
    """Each run is an instance, a solver, an objective, and whatever else differs. The best known is 100."""
    with Store(path, print) as store:
        for number, (instance, solver, objective, *more) in enumerate(runs):
            fields = {
                "run_id": str(number),
                "seed": number,
                "instance": instance,
                "instance_hash": instance,
                "problem": "knapsack",
                "size": 9,
                "solver": solver,
                "algorithm": "a",
                "params": {},
                "options": {},
                "cores": 1,
                "cpu": "one",
                "host": "h",
                "status": "infeasible" if objective is None else "feasible",
                "objective": objective,
                "objective_name": "cost",
                "solution": None if objective is None else {"items": [number]},
                "best_known": 100.0,
                "seconds": 10.0,
                "cpu_seconds": 10.0,
                "budget_seconds": 10.0,
            } | (more[0] if more else {})
            trace = [] if objective is None else [Point(1, fields.get("primary_objective"), objective)]
            store.add(as_row({"trace": trace} | fields))
    return path


def by_solver(path, **objectives):
    """One run of each solver on the instances i0, i1 and so on."""
    return stored(
        path, [(f"i{n}", s, value) for s, values in objectives.items() for n, value in enumerate(values)]
    )


def table_rows(markdown, first):
    """The rows of the Markdown table whose first heading is `first`, by their labels."""
    table = next(part for part in markdown.split("\n\n") if part.startswith(f"| {first} |"))
    head, _, *rows = (
        line.replace("**", "").replace("\\", "")[2:-2].split(" | ") for line in table.splitlines()
    )
    return {row[0]: dict(zip(head, row, strict=True)) for row in rows}


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def routed(path, **changes):
    """A folder of one checked plan, a route for each client, on an instance whose file is beside it."""
    instance = generate(Recipe(clients=5), 1).replace(name="five")
    file = path / "five.json"
    file.write_text(native.write(instance))
    plan = well_formed(
        instance, {"routes": [{"depot": instance.depots[0].id, "trips": [[c.id]]} for c in instance.clients]}
    )
    cost = check(instance, plan).objective
    facts = {
        "problem": "routing",
        "instance_hash": instance.content_hash,
        "variant": "v",
        "run_id": "star",
        "solution": plan,
    }
    folder = stored(
        path / "out",
        [("five", "a", cost, facts | {"best_known": None, "rounding": instance.rounding} | changes)],
    )
    variants = {"v": {"instance": "five", "solver": "a", "source": str(file)}}
    manifest = {"command": "", "experiment": "", "folder": str(path), "seeds": [0], "variants": variants}
    (folder / "experiment.json").write_text(json.dumps(manifest))
    return folder, instance, cost

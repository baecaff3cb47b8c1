"""Result folders with chosen figures, written by the real store."""

from routerace.harness.runs.job import Point
from routerace.harness.store.schema import as_row
from routerace.harness.store.writing import Store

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

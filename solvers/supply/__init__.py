"""Solvers for supply-vessel plans."""

from routerace.instances.model import Instance

SOLVERS = {
    "fleet": "routerace.solvers.supply.fleet",
    "alns": "routerace.solvers.supply.alns",
    "branch-and-cut": "routerace.solvers.supply.branch_and_cut",
    "mip": "routerace.solvers.supply.mip",
}


def choose(instance: Instance) -> str:
    return "fleet"

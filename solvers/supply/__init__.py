"""Solvers for supply-vessel plans."""

from instances.model import Instance

SOLVERS = {
    "fleet": "solvers.supply.fleet",
    "alns": "solvers.supply.alns",
    "branch-and-cut": "solvers.supply.branch_and_cut",
    "mip": "solvers.supply.mip",
}


def choose(instance: Instance) -> str:
    return "fleet"

"""Solvers for the routing family."""

from instances.model import Instance

SOLVERS = {
    "sisr": "solvers.routing.sisr.solver",
    "avnr": "solvers.routing.thesis.avnr",
    "uhgs": "solvers.routing.thesis.uhgs",
    "alns": "solvers.routing.thesis.alns",
    "vndts": "solvers.routing.vndts.solver",
    "pyvrp": "solvers.routing.peers.pyvrp",
    "ortools": "solvers.routing.peers.ortools",
    "hgs": "solvers.routing.peers.hgs",
}


def choose(instance: Instance) -> str:
    return "sisr"

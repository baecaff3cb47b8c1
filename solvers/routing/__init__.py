"""Solvers for the routing family."""

from routerace.instances.model import Instance

SOLVERS = {
    "sisr": "routerace.solvers.routing.sisr.solver",
    "avnr": "routerace.solvers.routing.avnr.solver",
    "uhgs": "routerace.solvers.routing.uhgs",
    "alns": "routerace.solvers.routing.alns",
    "vndts": "routerace.solvers.routing.vndts.solver",
    "pyvrp": "routerace.solvers.routing.peers.pyvrp",
    "ortools": "routerace.solvers.routing.peers.ortools",
    "hgs": "routerace.solvers.routing.peers.hgs",
    "vroom": "routerace.solvers.routing.peers.vroom",
}


def choose(instance: Instance) -> str:
    return "sisr"

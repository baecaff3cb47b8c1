"""Solvers for routes that are tied together in time."""

from typing import Any

SOLVERS = {
    "sisr": "routerace.solvers.sync.sisr",
    "sa-ils": "routerace.solvers.sync.sa_ils",
    "cp-alns": "routerace.solvers.sync.cp_alns",
    "greedy": "routerace.solvers.sync.greedy",
    "mip": "routerace.solvers.sync.mip",
}


def choose(instance: Any) -> str:
    return "sisr"

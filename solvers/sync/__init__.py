"""Solvers for routes that are tied together in time."""

from typing import Any

SOLVERS = {
    "sisr": "solvers.sync.sisr",
    "sa-ils": "solvers.sync.sa_ils",
    "cp-alns": "solvers.sync.cp_alns",
    "greedy": "solvers.sync.greedy",
    "mip": "solvers.sync.mip",
}


def choose(instance: Any) -> str:
    return "sisr"

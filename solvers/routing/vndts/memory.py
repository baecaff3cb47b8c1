"""The least change that each scan of a pair of routes met, so that one with nothing to offer is not repeated.

A move changes two routes at most. What is remembered makes the search faster, and never changes its course.
"""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.vndts.state import HOLDING, State, size_of, stop_at

_ODD = 0x2545F4914F6CDD1D


@kernel(inline=True)
def _mixed(signature: int, number: int) -> int:
    signature = (signature ^ number) * _ODD
    return signature ^ signature >> 29 & (1 << 35) - 1


@kernel
def sign_routes(state: State) -> None:
    for route in state.routes[: state.route_count]:
        signature = _mixed(_ODD, -1 if route == HOLDING else state.plan.vehicle[route])
        for place in range(1, size_of(state, route) + 1):
            signature = _mixed(signature, stop_at(state, route, place))
        state.signatures[route] = signature


@kernel(inline=True)
def is_worth_scanning(state: State, kind: int, one: int, other: int) -> bool:
    state.scanning = _mixed(_mixed(_mixed(_ODD, kind), state.signatures[one]), state.signatures[other])
    state.least_change, at = math.inf, state.scanning & len(state.scanned) - 1
    return state.scanned[at] != state.scanning or state.least_changes[at] < state.chosen_change


@kernel(inline=True)
def remember_scan(state: State) -> None:
    at = state.scanning & len(state.scanned) - 1
    state.scanned[at], state.least_changes[at] = state.scanning, state.least_change

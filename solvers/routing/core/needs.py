"""Which parts of the kernels an instance needs, and so which build of them it gets."""

from routerace.instances.routing import features
from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.structs import Switches

_NARROW = features.CLASSIC | features.named("skills")
"""All that the kernels heed with every switch off. Any other feature turns `wide` on."""
_SWITCHED_ON_BY = {
    "sites": features.named("locations", "profiles", "open routes"),
    "tolls": features.named("leg costs"),
    "bars": features.named("forbidden legs", "backhauls"),
    "loads": features.named("load dimensions", "pickups", "initial load", "shipments"),
    "limits": features.named("duration", "breaks", "distance limit", "driving limit"),
    "typed_service": features.named("service by type", "set-up"),
    "charges": features.named("groups", "locks"),
    "requests": features.named("shipments", "groups"),
    "ties": features.named("ties", "locks"),
    "walk": features.named(
        "several windows", "set-up", "breaks", "ride limits", "soft windows", "traffic", "rest"
    ),
    "balance": features.named("balance", "least longest route", "all vehicles"),
}
_RARE = frozenset({"ties", "walk", "balance"})
BUILDS = (frozenset({"wide", *_SWITCHED_ON_BY}), _RARE, frozenset[str]())
"""What each leaves out. One for every mix of switches would cost a minute for each new kind of instance."""


class Has(Switches, frozen=True):
    wide: bool
    """Anything beyond the classic model: other ends, shifts, further rates and limits, and all below."""
    sites: bool
    """Activities are not the rows of one matrix."""
    tolls: bool
    """Legs have costs of their own."""
    bars: bool
    """Some legs are forbidden."""
    loads: bool
    """The load is more than one amount that only falls."""
    limits: bool
    """Distance, driving or work has a limit that windows do not imply."""
    typed_service: bool
    charges: bool
    """Visits have costs of their own."""
    requests: bool
    """Some requests have several activities."""
    ties: bool
    """Clients are tied to each other or to the start of a route."""
    walk: bool
    """Segments only bound the times, and a route must be walked."""
    balance: bool
    """The plan is more than the sum of its routes."""


def needs_of(instance: RoutingInstance) -> Has:
    """The instance's switches, in the smallest build that has them."""
    used = set(features.features_of(instance))
    wide = not used <= _NARROW
    flags = {name: wide and not used.isdisjoint(causes) for name, causes in _SWITCHED_ON_BY.items()} | {
        "wide": wide
    }
    return Has.without(next(off for off in BUILDS if not any(flags[name] for name in off)), **flags)

"""The features of the routing model. Every field belongs to one, and solvers declare which they support."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from routerace.instances.model import Part
from routerace.instances.routing.model import RoutingInstance


@dataclass(frozen=True)
class Feature:
    name: str
    fields: tuple[str, ...]
    """Each is a field of the instance, or `part.field` for one of each member of that part."""
    test: Callable[[RoutingInstance], bool] | None = None
    """Whether an instance uses it. By default it does if any of the fields is not at its default."""

    def is_used(self, instance: RoutingInstance) -> bool:
        return self.test(instance) if self.test else any(_is_set(instance, path) for path in self.fields)


def _is_set(instance: RoutingInstance, path: str) -> bool:
    owner, _, name = path.rpartition(".")
    parts: tuple[Part, ...] = getattr(instance, owner) if owner else (instance,)
    if not parts or (owner == "clients" and name not in instance.stated_of_clients):
        return False
    default = type(parts[0]).model_fields[name].get_default(call_default_factory=True)
    if default is None:
        return any(getattr(part, name) is not None for part in parts)
    return any(getattr(part, name) != default for part in parts)


def _feature(name: str, fields: str = "", test: Callable[[RoutingInstance], Any] | None = None) -> Feature:
    return Feature(name, tuple(fields.replace("kind.", "vehicle_types.").split()), test)


def _is_mixed(instance: RoutingInstance) -> bool:
    first, *others = (dict(kind) | {"depot": None, "name": ""} for kind in instance.vehicle_types)
    return any(other != first for other in others)


def _has_optional_clients(instance: RoutingInstance) -> bool:
    grouped = {name for group in instance.groups for name in group.clients}
    return any(map(instance.is_optional, instance.groups)) or any(
        client.prize or (instance.is_optional(client) and client.id not in grouped)
        for client in instance.clients
    )


_BASICS = (
    "name rounding objective metric clock paid_service depots.id depots.x depots.y clients clients.id clients.x "
    "clients.y clients.demand clients.service kind.name kind.fixed_cost kind.distance_cost kind.time_cost kind.speed "
    "labels"
)

FEATURES = (
    _feature("basics", _BASICS, lambda instance: True),
    _feature("capacity", "kind.capacity"),
    _feature("limited fleet", "kind.count"),
    _feature("duration", "kind.max_duration kind.latest_return"),
    _feature("windows", "depots.earliest depots.latest clients.earliest clients.latest"),
    _feature("mixed fleet", "vehicle_types", _is_mixed),
    _feature("site dependence", "clients.vehicle_types"),
    _feature("depots", "depots kind.depot", lambda instance: len(instance.depots) > 1),
    _feature("trips", "kind.max_trips"),
    _feature("release times", "clients.release"),
    _feature("periods", "periods clients.patterns kind.periods", lambda instance: instance.periods > 1),
    _feature("optional clients", "clients.optional clients.prize", _has_optional_clients),
    _feature("resources", "resources clients.needs", lambda instance: instance.resources),
    _feature("matrix", "distances durations"),
    _feature("fewest vehicles", test=lambda instance: instance.objective == "vehicles"),
    _feature("load dimensions", test=lambda instance: instance.named_loads),
    _feature("pickups", "clients.pickup"),
    _feature("backhauls", "clients.backhaul"),
    _feature("initial load", "kind.initial_load"),
    _feature("shipments", "shipments"),
    _feature("several windows", "clients.windows"),
    _feature("set-up", "clients.setup clients.setup_by_type"),
    _feature("service by type", "clients.service_by_type"),
    _feature("breaks", "kind.breaks"),
    _feature("shifts", "kind.earliest_departure kind.latest_departure"),
    _feature("overtime", "kind.regular_duration kind.overtime_cost"),
    _feature("driving and service costs", "kind.driving_cost kind.service_cost"),
    _feature("other ends", "kind.end"),
    _feature("open routes", "kind.open_start kind.open_end"),
    _feature("locations", "depots.location clients.location"),
    _feature("profiles", "profiles kind.profile"),
    _feature("leg costs", "profiles.costs"),
    _feature("forbidden legs", "forbidden_legs profiles.forbidden_legs"),
    _feature("distance limit", "kind.max_distance"),
    _feature("driving limit", "kind.max_driving"),
    _feature("stop limit", "kind.max_stops"),
    _feature("reload depots", "kind.reload_depots"),
    _feature("loading time", "depots.loading kind.reload_time"),
    _feature("skills", "clients.skills kind.skills"),
    _feature("priorities", "clients.priority"),
    _feature("groups", "groups"),
    _feature("locks", "locks"),
    _feature("ties", "ties"),
    _feature("ride limits", "shipments.max_ride"),
    _feature(
        "soft windows", "clients.soft_earliest clients.soft_latest clients.early_cost clients.late_cost"
    ),
    _feature("balance", "balance"),
    _feature("least longest route", test=lambda instance: instance.objective == "longest"),
    _feature("all vehicles", "use_all_vehicles"),
    _feature("traffic", "traffic"),
    _feature("rest", "kind.rest"),
)
NAMES = tuple(feature.name for feature in FEATURES)


def named(*names: str) -> frozenset[str]:
    """A set of features, to declare what is supported. A misspelt name fails on import."""
    if unknown := set(names) - set(NAMES):
        raise ValueError(f"there is no feature {min(unknown)!r}")
    return frozenset(names)


CLASSIC = named(*NAMES[: NAMES.index("load dimensions")])
"""Those of the classic benchmark sets, which the methods of the papers are built for."""


def features_of(instance: RoutingInstance) -> list[str]:
    """The features that an instance uses, in the order of `FEATURES`."""
    return [feature.name for feature in FEATURES if feature.is_used(instance)]


def unsupported(instance: RoutingInstance, supported: Collection[str]) -> str | None:
    """Why a solver that supports these features refuses the instance, if it does."""
    lacking = [f.name for f in FEATURES if f.name not in supported and f.is_used(instance)]
    return f"it has no model of {', '.join(lacking)}" if lacking else None

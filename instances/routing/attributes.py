"""Which of the model's attributes an instance makes use of."""

from typing import Any

from routerace.instances.routing.features import features_of
from routerace.instances.routing.loads import amounts
from routerace.instances.routing.model import RoutingInstance


def attributes(instance: RoutingInstance) -> list[str]:
    """Its features, but for those that all have or that only restate the objective."""
    return [name for name in features_of(instance) if name not in ("basics", "fewest vehicles")]


def facts(instance: RoutingInstance) -> dict[str, Any]:
    demands = [amounts(client.demand, instance.dimensions) for client in instance.clients]
    totals = {name: sum(each[at] for each in demands) for at, name in enumerate(instance.dimensions)}
    counts = [kind.count for kind in instance.vehicle_types]
    return {
        "clients": len(instance.clients),
        "depots": len(instance.depots),
        "periods": instance.periods,
        "vehicle_types": len(counts),
        "vehicles": "unlimited" if None in counts else sum(count or 0 for count in counts),
        "demand": totals if instance.named_loads else sum(totals.values()),
        "attributes": attributes(instance),
    }

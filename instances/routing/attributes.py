"""Which of the model's attributes an instance makes use of."""

from typing import Any

from routerace.instances.routing.model import RoutingInstance


def attributes(instance: RoutingInstance) -> list[str]:
    clients, kinds = instance.clients, instance.vehicle_types
    present = {
        "capacity": any(kind.capacity is not None for kind in kinds),
        "limited fleet": any(kind.count is not None for kind in kinds),
        "duration": any(kind.max_duration is not None or kind.latest_return is not None for kind in kinds),
        "windows": any(place.earliest or place.latest is not None for place in instance.places),
        "mixed fleet": len({kind.model_copy(update={"depot": None, "name": ""}) for kind in kinds}) > 1,
        "site dependence": any(client.vehicle_types is not None for client in clients),
        "depots": len(instance.depots) > 1,
        "trips": any(kind.max_trips != 1 for kind in kinds),
        "release times": any(client.release for client in clients),
        "periods": instance.periods > 1,
        "optional clients": any(instance.is_optional(client) for client in clients),
        "resources": bool(instance.resources),
        "matrix": instance.distances is not None or instance.durations is not None,
    }
    return [name for name, used in present.items() if used]


def facts(instance: RoutingInstance) -> dict[str, Any]:
    counts = [kind.count for kind in instance.vehicle_types]
    return {
        "clients": len(instance.clients),
        "depots": len(instance.depots),
        "periods": instance.periods,
        "vehicle_types": len(counts),
        "vehicles": "unlimited" if None in counts else sum(count or 0 for count in counts),
        "demand": sum(client.demand for client in instance.clients),
        "attributes": attributes(instance),
    }

"""Putting an instance that has latitudes and longitudes on the roads of an OSRM server."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from routerace.instances.errors import InputError, listed
from routerace.instances.routing.model import Profile, RoutingInstance
from routerace.instances.routing.osrm import road_matrices

if TYPE_CHECKING:
    from routerace.instances.routing.options import RoutingOptions

_METRES = {"km": 1000.0, "m": 1.0, "mi": 1609.344}
_SECONDS = {"min": 60.0, "s": 1.0, "h": 3600.0}


def on_roads(instance: RoutingInstance, options: "RoutingOptions") -> RoutingInstance:
    """The instance with the matrices that its vehicles lack. Road times replace their speeds."""
    if instance.labels.on_roads:
        return instance
    driven = {kind.profile: instance.profile_of(kind) for kind in instance.vehicle_types}
    lacking = {name: p for name, p in driven.items() if p.distances is None or p.durations is None}
    if not lacking:
        warnings.warn("the OSRM server is not asked, since the instance has all its matrices", stacklevel=1)
        return instance
    if instance.metric != "great-circle" or any(place.x is None for place in instance.places):
        raise InputError("osrm needs a latitude and a longitude for every place, which this instance lacks")
    untimed = {name for name, profile in lacking.items() if profile.durations is None}
    if untimed and options.speed is not None:
        raise InputError("a speed has no meaning beside the travel times of osrm; leave one of them out")
    kinds = list(instance.vehicle_types)
    if any(kind.profile in untimed and kind.speed != 1 for kind in kinds):
        warnings.warn(
            "the vehicles' speeds are not used: travel takes what the OSRM server says", stacklevel=1
        )
    filled = {name: _matrices(instance, profile, options) for name, profile in lacking.items()}
    units = {"distance": "km", "time": "min"} | instance.labels.units
    return instance.replace(
        **filled.get(None, {}),
        profiles=[profile.replace(**filled.get(profile.name, {})) for profile in instance.profiles],
        vehicle_types=[kind.replace(speed=1.0) if kind.profile in untimed else kind for kind in kinds],
        labels=instance.labels.replace(on_roads=True, units=units),
    )


def _matrices(instance: RoutingInstance, profile: Profile, options: "RoutingOptions") -> dict[str, Any]:
    """The fields that a profile gains. Pairs with no road between them become forbidden legs."""
    places, units = instance.places, instance.labels.units
    names = [place.id for place in places]
    points = [(place.x or 0.0, place.y or 0.0) for place in places]
    metres, seconds = road_matrices(options, points, profile.name or "driving", names)
    no_road = np.isinf(seconds)
    legs = [(names[one], names[other]) for one, other in np.argwhere(no_road).tolist()]
    if legs:
        pairs = listed((f"{one} to {other}" for one, other in legs), most=6)
        warnings.warn(f"no road leads from {pairs}; these legs are forbidden", stacklevel=1)
    fields: dict[str, Any] = {"forbidden_legs": tuple(dict.fromkeys([*profile.forbidden_legs, *legs]))}
    for name, table, factors, unit in (
        ("distances", metres, _METRES, units.get("distance", "km")),
        ("durations", seconds, _SECONDS, units.get("time", "min")),
    ):
        if getattr(profile, name) is None:
            if unit not in factors:
                raise InputError(f"osrm cannot give {name} in {unit!r}, the unit of the instance")
            fields[name] = np.zeros((max(instance.rows) + 1,) * 2)
            # A forbidden leg still needs a length, and one that tempts no search.
            lengths = np.where(no_road, table[~no_road].max(), table)
            fields[name][np.ix_(instance.rows, instance.rows)] = lengths / factors[unit]
    return fields

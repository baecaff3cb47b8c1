"""The vehicles of an earlier plan: finding those that options name, and taking some out of the fleet."""

import warnings
from collections import Counter
from typing import NamedTuple

from routerace.instances.errors import InputError, listed
from routerace.instances.routing.dispatch.names import Directory, loosely, vehicle_types
from routerace.instances.routing.dispatch.plan_table import number_in
from routerace.instances.routing.labels import EarlierRoute
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.routing.start import without


class Vehicle(NamedTuple):
    vehicle_type: int
    number: int | None = None
    """Within its type. None for any one that has no route."""


def _vehicle_of(each: EarlierRoute) -> Vehicle:
    return Vehicle(each.route["vehicle_type"], each.route.get("vehicle"))


class Fleet:
    """Vehicles go by their number in the plan, or by their name in the instance."""

    def __init__(self, instance: RoutingInstance, routes: list[EarlierRoute]) -> None:
        self._instance, self.routes, self._types = instance, routes, vehicle_types(instance)
        self._tags = Directory(
            (name, Vehicle(index, number))
            for index, tags in instance.labels.vehicles.items()
            for number, tag in enumerate(tags)
            for name in (f"id {tag.id}", tag.description)
        )

    def find(self, option: str, word: str) -> list[int]:
        """The positions of its routes."""
        if found := self._routes_of(word):
            return found
        numbers = listed(sorted({each.number for each in self.routes}))
        raise InputError(
            f"{option}: the previous plan has no vehicle {word[:40]!r}; its vehicles are {numbers}"
        )

    def gone(self, words: tuple[str, ...]) -> tuple[set[int], list[Vehicle]]:
        """The positions of the routes of these vehicles, and those of them that have none."""
        kinds, positions, idle = self._instance.vehicle_types, set[int](), list[Vehicle]()
        for word in {loosely(word): word for word in words}.values():
            found, named = self._routes_of(word), self._named(word)
            types = {self.routes[at].route["vehicle_type"] for at in found}
            periods = {self.routes[at].route["period"] for at in found}
            if len(named) > 1 or len(types) > 1 or len(periods) < len(found):
                raise InputError(
                    f"gone: {word[:40]!r} stands for several vehicles; name one by its number or name"
                )
            if named and not found:
                idle += named
            elif not found and len(kinds) == 1 and 0 < (number_in(word) or 0) <= (kinds[0].count or 0):
                idle.append(Vehicle(0))
            else:
                positions.update(self.find("gone", word))
        return {at for at in positions if not self.routes[at].gone}, idle

    def _named(self, word: str) -> set[Vehicle]:
        """A bare number is no name."""
        if loosely(word).isdecimal():
            return set()
        return self._tags.find(word) or set(map(Vehicle, self._types.find(word)))

    def _routes_of(self, word: str) -> list[int]:
        if not (named := self._named(word)):
            return [at for at, each in enumerate(self.routes) if each.number == number_in(word)]
        vehicles = map(_vehicle_of, self.routes)
        return [at for at, own in enumerate(vehicles) if named & {own, Vehicle(own.vehicle_type)}]


def take_out(
    instance: RoutingInstance, routes: list[EarlierRoute], gone: set[int], idle: list[Vehicle]
) -> tuple[RoutingInstance, list[EarlierRoute]]:
    """The fleet shrinks, and within each type the vehicles close ranks. Their printed numbers stay."""
    out = {period: list(idle) for period in range(instance.periods)}
    for each in (routes[at] for at in gone if routes[at].is_out):
        out[each.route["period"]].append(_vehicle_of(each))

    def closed_up(period: int, index: int, number: int) -> int:
        return number - sum(
            v.vehicle_type == index and v.number is not None and v.number < number for v in out[period]
        )

    kinds, tags, losses = list(instance.vehicle_types), dict(instance.labels.vehicles), Counter[int]()
    for today in out.values():
        losses |= Counter(vehicle.vehicle_type for vehicle in today)
    for index, lost in losses.items():
        if (count := kinds[index].count) is None:
            warnings.warn(
                "the fleet has no limit, so a new vehicle may take the place of one that is gone",
                stacklevel=1,
            )
        else:
            kinds[index] = kinds[index].replace(count=max(0, count - lost))
        if index in tags:
            left = [tag for number, tag in enumerate(tags[index]) if (index, number) not in out[0]]
            tags[index] = tuple(left[: kinds[index].count])

    locks = []
    for lock in instance.locks:
        if (lock.vehicle_type, lock.vehicle) not in out[lock.period or 0]:
            locks.append(lock.replace(vehicle=closed_up(lock.period or 0, lock.vehicle_type, lock.vehicle)))
        elif lock.price is None:
            raise InputError(f"gone: the instance itself locks {listed(lock.clients)} to that vehicle")
    renumbered = []
    for each in routes:
        route = without(each.route, ["vehicle"])
        if not each.is_out:
            route["vehicle"] = closed_up(route["period"], route["vehicle_type"], each.route["vehicle"])
        renumbered.append(each.replace(route=route))
    labels = instance.labels.replace(vehicles=tags)
    return instance.replace(vehicle_types=kinds, locks=locks, labels=labels), renumbered

"""Judging a placement of counters by which towns can still reach each other."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable

from routerace.instances.counting.model import Link, Network
from routerace.instances.model import Id, Solution, Verdict

_GROUPS_SHOWN = 20
_NAMES_SHOWN = 12

Roads = dict[Id, list[Id]]


def check(network: Network, solution: Solution) -> Verdict:
    counted, violations = counted_links(network, solution)
    violations += [f"link {link.id} must not have a counter" for link in counted if link.forbidden]
    roads = open_roads(network, counted)
    joined = joined_towns(network, roads)
    if network.budget is not None:
        if len(counted) > network.budget:
            violations.append(f"{len(counted)} counters exceed the budget of {network.budget}")
        return Verdict(float(pairs(joined)), tuple(violations))
    for towns in joined[:_GROUPS_SHOWN]:
        path = _listed(_path_to_another(roads, towns), " - ")
        violations.append(f"towns {_listed(towns)} are joined without a counter, as by the path {path}")
    if len(joined) > _GROUPS_SHOWN:
        violations.append(f"{len(joined) - _GROUPS_SHOWN} more groups of towns are joined without a counter")
    cost = math.fsum(link.cost for link in counted) if network.objective == "cost" else float(len(counted))
    return Verdict(cost, tuple(violations))


def obstacles(network: Network) -> list[str]:
    """The towns that stay joined even with a counter on every link that may have one."""
    if network.budget is not None:
        return []
    roads = open_roads(network, [link for link in network.links if not link.forbidden])
    return [
        f"towns {', '.join(map(str, towns))} cannot be separated: "
        f"no link of the path {_listed(_path_to_another(roads, towns), ' - ')} may have a counter"
        for towns in joined_towns(network, roads)
    ]


def counted_links(network: Network, solution: Solution) -> tuple[list[Link], list[str]]:
    """The links that a solution names, and what is wrong with its entries."""
    by_id = {name: link for link in network.links for name in (link.id, *link.aliases)}
    by_ends: dict[frozenset[Id], list[Link]] = defaultdict(list)
    if any(site.get("id") is None for site in solution["links"]):
        for link in network.links:
            by_ends[frozenset(link.ends)].append(link)
    counted: dict[Id, Link] = {}
    faults = []
    for site in solution["links"]:
        name, ends = site.get("id"), site.get("ends")
        found = by_ends[frozenset(ends)] if name is None else [by_id[name]] if name in by_id else []
        if not found:
            faults.append(f"there is no link {f'between {ends[0]} and {ends[1]}' if name is None else name}")
        elif len(found) > 1:
            faults.append(f"{len(found)} links join {ends[0]} and {ends[1]}; give the id of the one meant")
        elif ends is not None and set(ends) != set(found[0].ends):
            faults.append(
                f"link {name} joins {_listed(found[0].ends, ' and ')}, not {_listed(ends, ' and ')}"
            )
        elif found[0].id in counted:
            faults.append(f"link {found[0].id} is listed more than once")
        else:
            counted[found[0].id] = found[0]
    return list(counted.values()), faults


def open_roads(network: Network, counted: Iterable[Link]) -> Roads:
    """Each node's neighbours over links without a counter."""
    closed = {link.id for link in counted}
    roads: Roads = {name: [] for name in network.index}
    for link in network.links:
        if link.id not in closed:
            one, other = link.ends
            roads[one].append(other)
            roads[other].append(one)
    return roads


def districts(network: Network, roads: Roads) -> dict[Id, Id]:
    """For each node that a town can reach, the first such town."""
    district: dict[Id, Id] = {}
    for town in network.towns:
        waiting = [town]
        while waiting:
            node = waiting.pop()
            if node not in district:
                district[node] = town
                waiting += roads[node]
    return district


def joined_towns(network: Network, roads: Roads) -> list[list[Id]]:
    """The groups of two or more towns that can reach each other."""
    district = districts(network, roads)
    groups = defaultdict(list)
    for town in network.towns:
        groups[district[town]].append(town)
    return [towns for towns in groups.values() if len(towns) > 1]


def pairs(groups: list[list[Id]]) -> int:
    return sum(math.comb(len(towns), 2) for towns in groups)


def _path_to_another(roads: Roads, towns: list[Id]) -> list[Id]:
    """A path of fewest links from the first of some joined towns to another of them."""
    start, others = towns[0], set(towns[1:])
    before, waiting = {start: start}, deque([start])
    while (node := waiting.popleft()) not in others:
        for neighbour in roads[node]:
            if neighbour not in before:
                before[neighbour] = node
                waiting.append(neighbour)
    path = [node]
    while path[-1] != start:
        path.append(before[path[-1]])
    return path[::-1]


def _listed(names: Iterable[Id], between: str = ", ") -> str:
    words = [str(name) for name in names]
    if len(words) > _NAMES_SHOWN:
        words[_NAMES_SHOWN - 2 : -1] = [f"({len(words) - _NAMES_SHOWN + 1} more)"]
    return between.join(words)

"""The counter-location family, as the rest of the project sees it."""

import math
from typing import Any

from routerace.instances.counting import checker, edge_list, tclp, tntp
from routerace.instances.counting.generator import Recipe, generate
from routerace.instances.counting.model import Network, Placement
from routerace.instances.counting.options import CountingOptions, configure
from routerace.instances.family import Family, Format, Suite
from routerace.instances.model import Solution


def describe(network: Network, solution: Solution) -> str:
    counted = checker.counted_links(network, solution)[0]
    roads = checker.open_roads(network, counted)
    joined, district = checker.joined_towns(network, roads), checker.districts(network, roads)
    everyone = math.comb(network.size, 2)
    lines = [
        f"Counters on {len(counted):,} of {len(network.links):,} links; "
        f"{everyone - checker.pairs(joined):,} of {everyone:,} town pairs are separated"
    ]
    for link in counted:
        sides = " and ".join(f"town {district[end]}" if end in district else "no town" for end in link.ends)
        cost = f", cost {link.cost:g}" if link.cost != 1 else ""
        lines.append(f"  link {link.id}: {link.ends[0]} - {link.ends[1]}, between {sides}{cost}")
    lines += [f"  still joined: towns {', '.join(map(str, towns))}" for towns in joined]
    return "\n".join(lines)


def facts(network: Network) -> dict[str, Any]:
    counts = {"nodes": len(network.index), "links": len(network.links), "towns": network.size}
    counts["town pairs"] = math.comb(network.size, 2)
    if connectors := sum(link.connector for link in network.links):
        counts["zone connectors"] = connectors
    if forbidden := sum(link.forbidden for link in network.links):
        counts["links closed to counters"] = forbidden
    return counts if network.budget is None else counts | {"counter budget": network.budget}


def essence(network: Network) -> dict[str, Any]:
    """What a conversion must keep. Positions, aliases and the marks of connectors constrain nothing."""
    links = [link.model_dump(exclude={"aliases", "connector"}) for link in network.links]
    return {"links": links, "towns": network.towns, "budget": network.budget, "objective": network.objective}


FAMILY = Family(
    name="counting",
    model=Network,
    solution=Placement,
    check=checker.check,
    describe=describe,
    facts=facts,
    essence=essence,
    formats=(
        Format("TCLP folder", tclp.matches, tclp.read, folder=True),
        Format("TNTP", tntp.matches, tntp.read),
        Format("edge list", edge_list.matches, edge_list.read, write=edge_list.write, suffix=".csv"),
    ),
    suites=(
        Suite("tclp-brazil", "González et al. 2019, from DNIT data (CC BY 4.0)"),
        Suite("tntp", "Transportation Networks for Research (academic use)"),
    ),
    recipe=Recipe,
    generate=generate,
    options=CountingOptions,
    configure=configure,
    obstacles=checker.obstacles,
)

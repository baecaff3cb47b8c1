"""The network files of Transportation Networks for Research."""

import re
import warnings
from collections import defaultdict
from typing import Any

from routerace.instances import limits
from routerace.instances.counting.model import LINKS, Network
from routerace.instances.counting.options import CountingOptions
from routerace.instances.errors import InputError
from routerace.instances.text import Row, Source

_TAG = re.compile(r'"?<([^<>]*)>(.*)')


def matches(source: Source) -> bool:
    tag = r"<\s*NUMBER\s+OF\s+(ZONES|NODES|LINKS)\s*>"
    return source.is_text and re.search(tag, source.head(5000), re.IGNORECASE) is not None


def read(source: Source, options: CountingOptions) -> Network:
    tags, rows = _split(source)
    if "TOTAL OD FLOW" in tags:
        raise source.error("is a TNTP trip table; give the network, whose name ends in _net.tntp")

    def count(tag: str, most: int) -> int:
        if tag not in tags:
            raise source.error(f"<{tag}> is missing")
        return tags[tag].integer(0, f"<{tag}>", most=most)

    nodes = count("NUMBER OF NODES", limits.NODES)
    zones = count("NUMBER OF ZONES", nodes)
    first_through = count("FIRST THRU NODE", limits.NODES + 1) if "FIRST THRU NODE" in tags else 1
    if len(rows) != (announced := count("NUMBER OF LINKS", 2 * LINKS)):
        raise tags["NUMBER OF LINKS"].error(f"{announced} links are announced, but {len(rows)} follow")
    links = _roads(rows, nodes)
    for link in links:
        low, high = sorted(link["ends"])
        # Between two zones that traffic may cross, as in Sioux Falls, a link is a real road.
        link["connector"] = low <= zones and (high > zones or low < first_through)
    data = {
        "name": re.sub(r"_net$", "", source.path.stem, flags=re.IGNORECASE),
        "links": links,
        "towns": list(range(1, zones + 1)),
        "nodes": _nodes(source, nodes),
    }
    return Network.parse(data, source.path)


def _split(source: Source) -> tuple[dict[str, Row], list[Row]]:
    """The values of the tags, and the rows of links. What stands above the first tag is a title."""
    tags: dict[str, Row] = {}
    rows = []
    for number, line in source.lines():
        if tag := _TAG.match(line):
            name = " ".join(tag[1].upper().split())
            tags[name] = Row(source.path, number, tag[2].replace(";", " ").split())
        elif tags and (words := re.split("[~#]", line)[0].replace(";", " ").split()):
            rows.append(Row(source.path, number, words, source.decimal_comma))
    return tags, rows


def _roads(rows: list[Row], nodes: int) -> list[dict[str, Any]]:
    """Pair each link with a reverse, if it has one. A road's id is its first row's place, from 0."""
    roads: list[dict[str, Any]] = []
    unpaired: dict[tuple[int, int], list[dict[str, Any]]] = defaultdict(list)
    for place, row in enumerate(rows):
        tail, head = (row.integer(at, "a node", least=1) for at in (0, 1))
        if max(tail, head) > nodes:
            raise row.error(f"there is no node {max(tail, head)}: <NUMBER OF NODES> is {nodes}")
        length = row.number(3, "the length", least=0)
        if waiting := unpaired.get((head, tail)):
            waiting.pop()["aliases"] = [place]
        else:
            roads.append({"id": place, "ends": (tail, head), "length": length})
            unpaired[tail, head].append(roads[-1])
    return roads


def _nodes(source: Source, count: int) -> list[dict[str, Any]]:
    """All nodes, placed by the `_node` file beside the network if there is one."""
    path = source.path.with_name(re.sub(r"_net(?=\.[^.]*$|$)", "_node", source.path.name))
    positions = {}
    if path != source.path and path.is_file():
        try:
            for row in Source(path).numeric_rows("~"):
                positions[row.integer(0, "the node")] = (row.number(1, "x"), row.number(2, "y"))
        except InputError as error:  # positions only serve the picture
            warnings.warn(f"{error}; the positions of the nodes are not used", stacklevel=2)
            positions = {}
    return [{"id": node, "position": positions.get(node)} for node in range(1, count + 1)]

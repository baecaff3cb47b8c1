"""The folders of the Brazilian state networks: `edges.txt` and `od_nodes.txt`."""

import re
from itertools import dropwhile, islice
from typing import Any

from routerace.instances.counting.model import LINKS, Network
from routerace.instances.counting.options import CountingOptions
from routerace.instances.counting.towns import known_towns
from routerace.instances.text import Row, Source

_LINKS, _TOWNS = "edges.txt", "od_nodes.txt"


def matches(source: Source) -> bool:
    return (source.path / _LINKS).exists() or (source.path / _TOWNS).exists()


def read(source: Source, options: CountingOptions) -> Network:
    links = _read_links(Source(source.path / _LINKS))
    towns = Source(source.path / _TOWNS)
    cells = [(row, str(row.integer(at, "a town"))) for row in _rows(towns) for at in range(len(row))]
    if not cells:
        raise towns.error("lists no towns")
    nodes = {end for link in links for end in link["ends"]}
    data = {"name": source.path.resolve().name, "links": links, "towns": known_towns(cells, nodes)}
    return Network.parse(data, source.path)


def _rows(source: Source) -> list[Row]:
    """The rows under any title. One that is largely numbers is data, however spoilt, and is never skipped."""

    def is_title(row: Row) -> bool:
        return 2 * sum(word[0].isdigit() for word in row.words) < len(row)

    lines = ((number, line) for number, line in source.lines() if not line.startswith("# "))
    rows = (Row(source.path, number, re.findall(r'[^\s;,"]+', line)) for number, line in lines)
    return list(islice(dropwhile(is_title, filter(None, rows)), LINKS + 1))


def _read_links(source: Source) -> list[dict[str, Any]]:
    """In this set, rows with the same two ends are one road. It goes by the id of the first."""
    rows = _rows(source)
    if not 0 < len(rows) <= LINKS:
        raise source.error(f"must list between 1 and {LINKS:,} links")
    roads: dict[frozenset[int], dict[str, Any]] = {}
    lines: dict[int, int] = {}
    for row in rows:
        row.expect(4, "id, node, node, lanes")
        name, ends = row.integer(0, "the id"), (row.integer(1, "a node"), row.integer(2, "a node"))
        row.number(3, "the number of lanes")
        if lines.setdefault(name, row.line) != row.line:
            raise row.error(f"link {name} is already on line {lines[name]}")
        road = roads.setdefault(frozenset(ends), {"id": name, "ends": ends, "aliases": []})
        if road["id"] != name:
            road["aliases"].append(name)
    return list(roads.values())

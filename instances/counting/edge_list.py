"""A table of links with a list of towns, as CSV or as a workbook."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Collection
from itertools import zip_longest
from typing import Any

from routerace.instances.counting import towns
from routerace.instances.counting.model import LINKS, Network, as_id
from routerace.instances.counting.options import CountingOptions
from routerace.instances.model import Id
from routerace.instances.tables import Table, as_text, find_table, plain, sheets
from routerace.instances.text import Row, Source

_ENDS = {
    "from": (
        "from node",
        "from id",
        "source",
        "origin",
        "start node",
        "tail",
        "init node",
        "node1",
        "node a",
        "u",
        "a",
    ),
    "to": (
        "to node",
        "to id",
        "target",
        "destination",
        "end node",
        "head",
        "term node",
        "node2",
        "node b",
        "v",
        "b",
    ),
}
_COLUMNS = _ENDS | {
    "id": ("link", "link id", "edge", "edge id", "road id"),
    "cost": ("counter cost", "price"),
    "length": ("distance", "km", "length km"),
    "forbidden": ("no counter",),
    "towns": (),  # a column "town" or "zone" more likely says where a link lies
}
_YES = {"1", "yes", "y", "true", "x"}
_NO = {"0", "no", "n", "false"}


def matches(source: Source) -> bool:
    return any(_names_both_ends(row) for rows in sheets(source, limit=20).values() for row in rows)


def read(source: Source, options: CountingOptions) -> Network:
    book = sheets(source, limit=LINKS + 100)
    rows, top = next(
        (rows, at) for rows in book.values() for at, row in enumerate(rows[:20]) if _names_both_ends(row)
    )
    table = find_table(rows[top:], _COLUMNS)
    assert table is not None
    links = _links(table)
    nodes = {end for link in links for end in link["ends"]}
    listed = [] if options.towns is not None else _towns(source, book, table, nodes)
    table.warn_of_unused(_COLUMNS)
    _warn_of_slips(source, links)
    return Network.parse({"name": source.path.stem, "links": links, "towns": listed}, source.path)


def write(network: Network) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["id", "from", "to", "cost", "length", "forbidden", "towns"])
    for link, town in zip_longest(network.links, network.towns):
        cells = (link.id, *link.ends, link.cost, link.length, int(link.forbidden)) if link else [None] * 6
        writer.writerow(map(as_text, [*cells, town]))
    return text.getvalue()


def _names_both_ends(row: Row) -> bool:
    headings = {plain(word) for word in row.words}
    return all(headings & {plain(word) for word in (end, *words)} for end, words in _ENDS.items())


def _links(table: Table) -> list[dict[str, Any]]:
    # The column of towns is a list of its own, which may be the longer one.
    columns = table.columns.keys() - {"towns"}
    rows = [row for row in table.rows if any(table.has(row, column) for column in columns)]
    rows = [row for row in rows if len(row) > 1 or not row.words[0].startswith("# ")]
    if not 0 < len(rows) <= LINKS:
        raise table.header.error(f"between 1 and {LINKS:,} links must stand under this header")
    links = []
    lines: dict[Id, int] = {}
    for place, row in enumerate(rows):
        if row.words == table.header.words and len(row.words[0]) > 1:  # nodes may be called a and b
            raise row.error("repeats the header")
        name = as_id(table.word(row, "id")) if "id" in columns else place
        if lines.setdefault(name, row.line) != row.line:
            raise row.error(f"link {name} is already on line {lines[name]}")
        link: dict[str, Any] = {"id": name, "ends": [as_id(table.word(row, end)) for end in _ENDS]}
        link |= {key: table.number(row, key, least=0) for key in ("cost", "length") if table.has(row, key)}
        links.append(link | {"forbidden": _is_forbidden(table, row)})
    return links


def _is_forbidden(table: Table, row: Row) -> bool:
    word = table.word(row, "forbidden") if table.has(row, "forbidden") else "no"
    answer = str(as_id(word)).lower()
    if answer not in _YES | _NO:
        raise row.error(f"forbidden must be yes or no, not {word[:40]!r}")
    return answer in _YES


def _warn_of_slips(source: Source, links: list[dict[str, Any]]) -> None:
    """A forgotten cost or a second spelling of a node changes the problem, but either may be meant."""
    if 0 < (unpriced := sum("cost" not in link for link in links)) < len(links):
        warnings.warn(f"{source.path}: links without a cost count as 1; there are {unpriced}", stacklevel=2)
    spellings: dict[str, str] = {}
    for name in (end for link in links for end in link["ends"] if isinstance(end, str) and len(end) > 1):
        bare = re.sub(r"[\s\u0300-\u036f]|\.$", "", unicodedata.normalize("NFKD", name).casefold())
        if spellings.setdefault(bare, name) != name:
            warnings.warn(f"{source.path}: {spellings[bare]!r} and {name!r} count as two nodes", stacklevel=2)
            return


def _towns(source: Source, book: dict[str, list[Row]], table: Table, nodes: Collection[Id]) -> list[Id]:
    if cells := [(row, table.word(row, "towns")) for row in table.rows if table.has(row, "towns")]:
        return towns.known_towns(cells, nodes)
    for title, rows in book.items():
        if rows and plain(title) in map(plain, towns.HEADINGS):
            return towns.towns_in(rows, nodes)
    for stem in (f"{source.path.stem}-towns", f"{source.path.stem}_towns", "towns"):
        for suffix in (".csv", ".txt"):
            if (path := source.path.with_name(stem + suffix)).is_file():
                return towns.read_towns(Source(path), nodes)
    raise source.error(
        "has links but no towns: add a column or sheet 'towns', put towns.csv beside it, "
        "or give --option towns=FILE or --option towns=A,B,C"
    )

"""Lists of towns: in a file, in a table or on the command line."""

import os
import re
from collections.abc import Collection, Iterable, Iterator

from routerace.instances import limits
from routerace.instances.counting.model import as_id
from routerace.instances.errors import InputError, closest
from routerace.instances.model import Id
from routerace.instances.tables import Synonyms, find_table, sheets
from routerace.instances.text import Row, Source

HEADINGS = (
    "town",
    "towns",
    "city",
    "cities",
    "zone",
    "zones",
    "od node",
    "od nodes",
    "terminal",
    "terminals",
)
_COLUMNS: Synonyms = dict.fromkeys(("node", "nodes", "node id", "town id", *HEADINGS, "id", "name"), ())
_RANGE = re.compile(r"([0-9]{1,18})\s*(?:-|\.\.)\s*([0-9]{1,18})")


def chosen_towns(choice: str | int | list[int | str], nodes: Collection[Id]) -> list[Id]:
    """The value of `--option towns`."""
    if isinstance(choice, str) and os.path.isfile(choice):
        return read_towns(Source(choice), nodes)
    words = [str(word) for word in choice] if isinstance(choice, list) else re.split("[,;]", str(choice))
    towns: dict[Id, None] = {}
    for town in _spelt_out(words, nodes):
        if town not in nodes:
            neither = "is no file, and " if len(words) == 1 and isinstance(town, str) else ""
            raise InputError(f"option towns: {str(town)[:200]!r} {neither}{_unknown(town, nodes)}")
        towns[town] = None
    if not towns:
        raise InputError("option towns: names no town")
    return list(towns)


def read_towns(source: Source, nodes: Collection[Id]) -> list[Id]:
    rows = next(iter(sheets(source).values()), [])
    if not rows:
        raise source.error("lists no towns")
    return towns_in(rows, nodes)


def towns_in(rows: list[Row], nodes: Collection[Id]) -> list[Id]:
    """The towns in one column under a heading or, without one, in every cell."""
    rows = [row for row in rows if not row.words[0].startswith("# ") or row.words[0] in nodes] or rows
    # A node may be called "City", so a heading is looked for only above the first node.
    first = next((at for at, row in enumerate(rows) if any(_names(row, nodes))), len(rows))
    table = find_table(rows[:first], _COLUMNS, least=1)
    if table is None:
        return known_towns(((row, word) for row in rows for word in _words(row, nodes)), nodes)
    body = rows[rows.index(table.header) + 1 :]
    if not body:
        raise table.header.error("no towns stand under this heading")
    # Of a table such as "id, town", either column may be the one by which the links name their ends.
    fitting = (
        key for key in table.columns if table.has(body[0], key) and as_id(table.word(body[0], key)) in nodes
    )
    column = next(fitting, next(iter(table.columns)))
    table.warn_of_unused({})
    return known_towns(((row, table.word(row, column)) for row in body), nodes)


def known_towns(cells: Iterable[tuple[Row, str]], nodes: Collection[Id]) -> list[Id]:
    """The towns in some cells, each once. One on no link is most likely misspelt, so it is refused."""
    towns: dict[Id, None] = {}
    for row, word in cells:
        town = as_id(word)
        if town not in nodes:
            raise row.error(f"town {word[:80]!r} {_unknown(town, nodes)}")
        towns[town] = None
    return list(towns)


def _names(row: Row, nodes: Collection[Id]) -> Iterator[bool]:
    return (as_id(word) in nodes for word in _words(row, nodes))


def _words(row: Row, nodes: Collection[Id]) -> Iterator[str]:
    """The filled cells of a row. Blanks divide numbers, but belong to names."""
    for cell in filter(None, row.words):
        yield from cell.split() if cell not in nodes and re.fullmatch(r"[0-9\s]+", cell) else [cell]


def _spelt_out(words: list[str], nodes: Collection[Id]) -> Iterator[Id]:
    for word in filter(None, map(str.strip, words)):
        span = None if word in nodes else _RANGE.fullmatch(word)
        if span is None:
            yield as_id(word)
        elif 0 <= int(span[2]) - int(span[1]) < limits.NODES:
            yield from range(int(span[1]), int(span[2]) + 1)
        else:
            raise InputError(f"option towns: the range {word} must rise, by less than {limits.NODES:,}")


def _unknown(town: Id, nodes: Collection[Id]) -> str:
    names = [node for node in nodes if isinstance(node, str)][:5000]
    match = closest(town, names, cutoff=0.8) if isinstance(town, str) else None
    return "is no node of the network" + (f"; did you mean {match!r}?" if match else "")

"""The tables of results that come with the package, from the papers whose methods it has.

Each family describes its own in `instances/<family>/catalog/published.toml`. The figures of `PAPER/TABLE` are in
`published/PAPER-TABLE.csv` beside it, in the form of any file of published figures, with suite ids as instances.
"""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from routerace.instances import registry
from routerace.instances.errors import InputError, unknown


@dataclass(frozen=True)
class PublishedTable:
    name: str
    problem: str
    file: Path
    credit: str
    instances: str
    """Which they are, in words."""
    objectives: Sequence[str]
    """With `rounding`, how an instance must be read for the figures to hold."""
    rounding: str
    solvers: Mapping[str, str]
    """For each, whose it is, what its figures are, and on which machine they were found."""
    cautions: Sequence[str] = ()
    """What the reader of a comparison must know."""
    misprints: Sequence[str] = ()

    @property
    def paper(self) -> str:
        return self.name.partition("/")[0]


@cache
def published_tables() -> list[PublishedTable]:
    found = []
    for problem in registry.NAMES:
        folder = Path(__file__).parent / problem / "catalog"
        for name, about in tomllib.loads((folder / "published.toml").read_text("utf-8")).items():
            file = folder / "published" / f"{name.replace('/', '-')}.csv"
            found.append(PublishedTable(name, problem, file, **about))
    return sorted(found, key=lambda table: (table.paper, len(table.name), table.name))


def tables_named(name: str) -> list[PublishedTable]:
    """The one called `PAPER/TABLE`, or all those of `PAPER`."""
    tables = published_tables()
    if found := [table for table in tables if name.casefold() in (table.name.casefold(), table.paper)]:
        return found
    names = dict.fromkeys(each for table in tables for each in (table.paper, table.name))
    raise InputError(unknown("published table", name, names))

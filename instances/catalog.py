"""The members of the published suites, their best-known values, and where their files come from.

Each family has three tables in `instances/<family>/catalog/`:

- `members.csv`: suite, name, file (under the data folder; empty for derived members), size,
  fingerprint (empty where we have not parsed the file), and file_fingerprint where `Suite.adapt` makes
  the fingerprint of the file as read another one;
- `values.csv`: suite, name, rounding, objective, primary, value, source;
- `downloads.csv`: suite, file, address (repository/commit/path), sha256.
"""

import csv
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from routerace.instances.model import Instance
from routerace.instances.user_cache import user_cache


@dataclass(frozen=True)
class Member:
    suite: str
    name: str
    file: str
    size: str
    fingerprint: str
    file_fingerprint: str

    @property
    def id(self) -> str:
        return f"{self.suite}/{self.name}"

    @property
    def path(self) -> Path | None:
        """Where its file belongs. None for a member that is built from others."""
        return data_folder().absolute() / self.file if self.file else None


@dataclass(frozen=True)
class BestKnown:
    value: float | None
    """None where only the primary objective was published."""
    primary: float | None
    source: str


@dataclass(frozen=True)
class Download:
    suite: str
    file: str
    address: str
    sha256: str


def data_folder() -> Path:
    if chosen := os.environ.get("ROUTERACE_DATA"):
        return Path(chosen).expanduser()
    return user_cache() / "data"


@cache
def _lines(problem: str, name: str) -> list[str]:
    return (Path(__file__).parent / problem / "catalog" / f"{name}.csv").read_text("utf-8").splitlines()


def _table(problem: str, name: str, beginning: str = "") -> list[dict[str, str]]:
    """The rows whose lines begin so."""
    headings, *lines = _lines(problem, name)
    return list(csv.DictReader([headings, *(line for line in lines if line.startswith(beginning))]))


@cache
def members(problem: str) -> list[Member]:
    return [Member(**row) for row in _table(problem, "members")]


@cache
def downloads(problem: str) -> list[Download]:
    return [Download(**row) for row in _table(problem, "downloads")]


def best_known(member: Member, instance: Instance) -> BestKnown | None:
    """The published value of a member under the instance's own rounding and objective."""
    wanted = (member.suite, member.name, instance.rounding, instance.objective)
    for row in _table(instance.problem, "values", f"{member.suite},"):
        if (row["suite"], row["name"], row["rounding"], row["objective"]) == wanted:
            value, primary = (float(row[key]) if row[key] else None for key in ("value", "primary"))
            return BestKnown(value, primary, row["source"])
    return None

"""Keeping a road server's answers, so that a changed day asks only about its new places."""

import contextlib
import io
import os
import time
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from routerace.instances.model import digest
from routerace.instances.text import write_atomically
from routerace.instances.user_cache import cache_folder

Point = tuple[float, float]
"""A longitude and a latitude."""
_KEPT_TABLES = 20
_SECONDS_A_DAY = 86_400
_DAMAGE = (OSError, ValueError, KeyError, IndexError, EOFError, zipfile.BadZipFile)


@dataclass
class RoadTable:
    """An entry is NaN while it is unknown, and infinite if there is no road."""

    points: list[Point]
    metres: NDArray[np.float64]
    seconds: NDArray[np.float64]
    snaps: NDArray[np.float64]
    """Metres from each point to its road."""
    fetched: float
    """When its oldest entry came, as a Unix time."""

    @classmethod
    def empty(cls, points: list[Point]) -> Self:
        unknown = np.full((len(points), len(points)), np.nan)
        np.fill_diagonal(unknown, 0)
        return cls(points, unknown, unknown.copy(), np.zeros(len(points)), time.time())


class RoadCache:
    """The latest tables of one server and profile. A file's time is that of its oldest entry."""

    def __init__(self, server: str, days: float) -> None:
        self._folder, self._days = cache_folder() / "roads" / digest(server), days

    def recall(self, points: list[Point]) -> tuple[RoadTable, int]:
        """What the table that has most of these points knows of them, and how many those are. They come first."""
        best, known = RoadTable.empty(points), 0
        for path in self._fresh():
            with contextlib.suppress(*_DAMAGE), path.open("rb") as file, np.load(file) as stored:
                position = {(lon, lat): at for at, (lon, lat) in enumerate(stored["points"].tolist())}
                shared = [point for point in points if point in position]
                if len(shared) > max(1, known):
                    table = RoadTable.empty(shared + [point for point in points if point not in position])
                    rows, count = [position[point] for point in shared], len(shared)
                    table.metres[:count, :count] = stored["metres"][np.ix_(rows, rows)]
                    table.seconds[:count, :count] = stored["seconds"][np.ix_(rows, rows)]
                    table.snaps[:count], table.fetched = stored["snaps"][rows], path.stat().st_mtime
                    best, known = table, count
        return best, known

    def keep(self, table: RoadTable) -> None:
        """A cache that cannot be written costs only time."""
        if np.count_nonzero(~np.isnan(table.seconds)) == len(table.points):
            return  # it holds nothing but its diagonal
        content, path = io.BytesIO(), self._folder / f"{digest(sorted(table.points))}.npz"
        np.savez(content, points=table.points, metres=table.metres, seconds=table.seconds, snaps=table.snaps)
        with contextlib.suppress(OSError):
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # it tells where the clients are
            for old in set(self._folder.glob("*.npz")) - set(self._fresh()[: _KEPT_TABLES - 1]):
                old.unlink()
            write_atomically(path, content.getvalue())
            os.utime(path, (table.fetched, table.fetched))

    def _fresh(self) -> list[Path]:
        """The tables that are young enough, the last written first."""
        written = {}
        for path in self._folder.glob("*.npz"):
            with contextlib.suppress(OSError):
                status = path.stat()
                if time.time() - status.st_mtime < self._days * _SECONDS_A_DAY:
                    written[path] = status.st_ctime_ns
        return sorted(written, key=written.__getitem__, reverse=True)

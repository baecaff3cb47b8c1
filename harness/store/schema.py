"""The columns of the two datasets. docs/results.md explains them."""

import json
import platform
from datetime import UTC, datetime
from functools import cache
from typing import Any

import pyarrow as pa

from routerace.harness.versions import installed_version

FORMAT_VERSION = 1
VERSION_KEY = b"routerace_format"


def _schema(**columns: Any) -> pa.Schema:
    return pa.schema(columns | {"format_version": pa.int32()}, {VERSION_KEY: str(FORMAT_VERSION)})


_TEXT, _REAL, _WHOLE = pa.string(), pa.float64(), pa.int64()
RUNS = _schema(
    **dict.fromkeys(("run_id", "instance", "problem", "solver", "algorithm", "params", "options"), _TEXT),
    **dict.fromkeys(("seed", "cores"), _WHOLE),
    status=_TEXT,
    **dict.fromkeys(("objective", "primary_objective"), _REAL),
    **dict.fromkeys(("objective_name", "primary_name", "rounding"), _TEXT),
    **dict.fromkeys(("bound", "best_known", "best_known_primary", "gap", "seconds", "cpu_seconds"), _REAL),
    iterations=_WHOLE,
    **dict.fromkeys(("solution", "error"), _TEXT),
    size=_WHOLE,
    budget_seconds=_REAL,
    budget_iterations=_WHOLE,
    **dict.fromkeys(("variant", "instance_hash", "solver_version", "host", "cpu", "software"), _TEXT),
    finished_at=pa.timestamp("ms", "UTC"),
    starved=pa.bool_(),
    **dict.fromkeys(("stats", "log"), _TEXT),
    **dict.fromkeys(("cpu_mark", "time_factor"), _REAL),
    start=_TEXT,
    start_objective=_REAL,
)
ADDED = ("starved", "stats", "log", "cpu_mark", "time_factor", "start", "start_objective")
"""The columns that a file of this format version may lack. They then read as nulls."""
TRACES = _schema(run_id=_TEXT, seconds=_REAL, primary_objective=_REAL, objective=_REAL)


@cache
def software() -> str:
    versions = {"python": platform.python_version()}
    for package in ("routerace", "numpy", "numba", "ray", "ortools"):
        versions[package] = installed_version(package) or "not installed"
    return json.dumps(versions)


def as_row(fields: dict[str, Any]) -> dict[str, Any]:
    """A row of `runs`, with its `trace` beside it, from values in their Python form."""
    row: dict[str, Any] = fields | {
        "software": software(),
        "finished_at": datetime.now(UTC),
        "format_version": FORMAT_VERSION,
    }
    for name in ("params", "options", "solution", "stats"):
        if row.get(name) is not None:
            row[name] = json.dumps(row[name], separators=(",", ":"), sort_keys=name != "solution")
    for name in ("instance", "solver", "error", "log"):  # file names and programs' output need not be Unicode
        row[name] = row.get(name) and row[name].encode(errors="replace").decode()
    return row

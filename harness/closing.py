"""What a sweep ends with: its report, and a summary for the terminal.

The summary is kept beside the report, so that a sweep with nothing left to do loads neither statistics nor plots.
"""

import contextlib
import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from routerace.harness.report.document import Block, Heading, Paragraph, Table
from routerace.harness.store.reading import PAGE, last_written
from routerace.instances.text import write_atomically

_SUMMARY = ".summary.json"
_KINDS: dict[str, TypeAdapter[Any]] = {
    kind.__name__: TypeAdapter(kind) for kind in (Heading, Paragraph, Table)
}


def kept_summary(folder: Path) -> list[Block] | None:
    """None unless it and the report are newer than all the results."""
    with contextlib.suppress(OSError, ValueError, TypeError, KeyError):
        if min((folder / name).stat().st_mtime_ns for name in (PAGE, _SUMMARY)) > last_written(folder):
            blocks = json.loads((folder / _SUMMARY).read_bytes())
            return [_KINDS[kind].validate_python(fields) for kind, fields in blocks]
    return None


def write_report(folder: Path, show: Callable[[list[Block]], None]) -> None:
    """The summary is shown first, since the page takes longer."""
    from routerace.harness.report import tables, writing
    from routerace.harness.report.results import gather

    results = gather([folder])
    show(blocks := [*tables.instance_table(results), *tables.summary(results)])
    writing.report([folder], "html", folder / PAGE, results)
    kept = [(type(block).__name__, asdict(block)) for block in blocks if type(block).__name__ in _KINDS]
    write_atomically(folder / _SUMMARY, json.dumps(kept))

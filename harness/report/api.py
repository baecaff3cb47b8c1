"""`routerace.report`."""

import os
from collections.abc import Sequence
from pathlib import Path

from routerace.harness.report import writing
from routerace.harness.report.formats import FormatName, choose_format
from routerace.harness.report.layout import Choices
from routerace.harness.report.results import Folders, as_names, as_paths


def report(
    folders: Folders,
    format: FormatName | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    solvers: Sequence[str] | None = None,
    columns: Sequence[str] | None = None,
    group_by: str | None = None,
    published: Folders = (),
    cpu_mark: float | None = None,
    fragment: bool = False,
    plans: int | None = None,
) -> str:
    """The text of a report on one or more result `folders`, in the `format` "html", "markdown", "latex" or "csv".

    Given `out`, whose ending may tell the format, it is written there, and its figures as PDF and SVG in a
    folder beside it. The other keywords are the flags of `routerace report`:

    - `solvers` and `columns` choose and order those of the tables;
    - `group_by` is "suite", "class", "size" or a regular expression;
    - `published` names files of other papers' figures, or shipped tables such as "vieira2021/4.4"; their times
      are scaled to a machine of `cpu_mark`;
    - `fragment` gives just the main table, as LaTeX to \\input or as Markdown;
    - `plans` is the number of instances whose best plan the page shows.
    """
    path = None if out is None else Path(out)
    choices = Choices(
        solvers=as_names(solvers),
        columns=[name.strip() for each in as_names(columns) for name in each.split(",") if name.strip()],
        group_by=group_by,
        published=as_paths(published),
        cpu_mark=cpu_mark,
        fragment=fragment,
        plans=plans,
    )
    form = choose_format(format, path, "latex" if fragment else "html")
    return writing.report(as_paths(folders), form, path, choices=choices)

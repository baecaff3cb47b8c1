"""The formats of a report, and the file endings that go with them."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Literal

from routerace.harness.report.document import Block
from routerace.harness.report.html import as_html
from routerace.harness.report.latex import as_latex, as_latex_fragment
from routerace.harness.report.markdown import as_markdown, as_markdown_fragment
from routerace.instances.errors import InputError, unknown
from routerace.instances.tables import as_text
from routerace.instances.text import write_atomically

FormatName = Literal["html", "markdown", "latex", "csv"]
_ENDINGS = {
    "html": (".html", ".htm"),
    "markdown": (".md", ".markdown"),
    "latex": (".tex", ".ltx"),
    "csv": (".csv",),
}
_FOREIGN_ENDINGS = (".pdf", ".png", ".svg", ".json", ".xlsx", ".ods", ".docx", ".tsv", ".parquet", ".toml")


def choose_format(form: str | None, out: Path | None, default: str) -> str:
    """The format asked for, or that of the file's ending. An ending that promises another kind of file is refused."""
    if form is not None and form not in _ENDINGS:
        raise InputError(unknown("format", form, _ENDINGS))
    ending = out.suffix.lower() if out else ""
    implied = next((name for name, endings in _ENDINGS.items() if ending in endings), None)
    if form and (ending in _FOREIGN_ENDINGS or implied not in (None, form)):
        raise InputError(f"the ending {ending} contradicts the format {form}; use {_ENDINGS[form][0]}", out)
    if ending in _FOREIGN_ENDINGS:
        raise InputError(f"a report cannot be a {ending} file; use .html, .md, .tex or .csv", out)
    return str(form or implied or default)


def render(
    form: str,
    title: str,
    blocks: list[Block],
    *,
    fragment: bool = False,
    figures: str | None = None,
    svgs: dict[str, bytes] | None = None,
) -> str:
    """Blocks as HTML, Markdown or LaTeX. A page holds its `svgs`; the others name them in the folder `figures`."""
    if form == "html":
        return as_html(title, blocks, svgs or {})
    if form == "latex":
        return as_latex_fragment(blocks) if fragment else as_latex(title, blocks, figures)
    return as_markdown_fragment(blocks) if fragment else as_markdown(title, blocks, figures)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(as_text, row) for row in (header, *rows))
    return text.getvalue()


def write(out: Path | None, text: str) -> None:
    if out is None:
        return
    try:
        write_atomically(out, text.encode(errors="replace"))
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror})", out) from None

"""From result folders to a report in one of the formats."""

import re
from dataclasses import replace
from pathlib import Path

from routerace.harness.report.document import Block, Heading, Picture
from routerace.harness.report.formats import render, write
from routerace.harness.report.layout import Choices, Layout
from routerace.harness.report.results import Results
from routerace.harness.report.spreadsheet import as_csv
from routerace.harness.report.sweep import fragment_blocks, sweep_blocks
from routerace.harness.report.tuning import configurations_csv, tuning_blocks
from routerace.harness.store.reading import PAGE, TUNING
from routerace.instances.errors import InputError
from routerace.instances.garbage import without_collection
from routerace.instances.text import write_atomically

__all__ = ["PAGE", "report"]


@without_collection()
def report(
    folders: list[Path],
    form: str,
    out: Path | None,
    results: Results | None = None,
    choices: Choices | None = None,
) -> str:
    """The text of a report. Given `out`, writes it there, and its figures as PDF and SVG in a folder beside.

    `results` are those of the folders, for a caller that has read them already.
    """
    choices = choices or Choices()
    sweeps = [folder for folder in folders if not (folder / TUNING).exists()]
    if choices.fragment and form not in ("latex", "markdown"):
        raise InputError(f"a fragment is LaTeX or Markdown, not {form}")
    if not folders or (choices.shape_tables and not sweeps):
        raise InputError("tables of solvers by instances need the result folder of a sweep")
    if form != "csv":
        results = (results or choices.results(sweeps)) if sweeps else None
        text = _document(folders, form, out, results, choices)
    elif sweeps or len(folders) > 1:
        results = results or choices.results(folders)
        text = as_csv(results, choices.layout(results))
    else:
        text = configurations_csv(folders[0])
    write(out, text)
    return text


def _document(
    folders: list[Path], form: str, out: Path | None, results: Results | None, choices: Choices
) -> str:
    layout = choices.layout(results) if results else Layout()
    blocks = sweep_blocks(results, layout, page=form == "html", plans=choices.plans) if results else []
    for number, folder in enumerate((folder for folder in folders if (folder / TUNING).exists()), 1):
        if len(folders) > 1:
            blocks.append(Heading(f"Tuning {folder.resolve().name}"))
        blocks += [
            replace(b, name=f"{b.name}-{number}") if isinstance(b, Picture) else b
            for b in tuning_blocks(folder)
        ]
    blocks = _with_file_names(blocks)
    figures = out and out.with_name(_file_name(out.stem) + "-figures")
    svgs = _draw(blocks, figures) if figures or form == "html" else {}
    if choices.fragment and results:
        blocks = fragment_blocks(results, layout)
    title = f"routerace: {', '.join(folder.resolve().name for folder in folders)}"
    return render(
        form, title, blocks, fragment=choices.fragment, figures=figures.name if figures else None, svgs=svgs
    )


def _file_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9-]", "-", text)[:120]


def _with_file_names(blocks: list[Block]) -> list[Block]:
    """Pictures named after users' options and instances get names that are safe and distinct as files."""
    named, taken = [], set()
    for number, block in enumerate(blocks):
        if isinstance(block, Picture):
            name = _file_name(block.name)
            block = replace(block, name=f"{name}-{number}" if name.lower() in taken else name)
            taken.add(block.name.lower())
        named.append(block)
    return named


def _draw(blocks: list[Block], folder: Path | None) -> dict[str, bytes]:
    from matplotlib.figure import Figure

    from routerace.harness.plots import style

    svgs = {}
    for picture in (block for block in blocks if isinstance(block, Picture)):
        figure = Figure(figsize=(6, picture.height))
        picture.draw(figure.add_subplot())
        svgs[picture.name] = style.render(figure, "svg")
        if folder:
            try:
                folder.mkdir(exist_ok=True)
                write_atomically(folder / f"{picture.name}.svg", svgs[picture.name])
                write_atomically(folder / f"{picture.name}.pdf", style.render(figure, "pdf"))
            except OSError as error:
                raise InputError(f"cannot be written ({error.strerror})", folder) from None
    return svgs

"""From result folders to a report in one of the formats."""

import re
from dataclasses import replace
from pathlib import Path

from routerace.harness.report import tables
from routerace.harness.report.document import Block, Heading, Picture
from routerace.harness.report.html import as_html
from routerace.harness.report.latex import as_latex
from routerace.harness.report.markdown import as_markdown
from routerace.harness.report.results import Results, gather
from routerace.harness.report.sweep import sweep_blocks
from routerace.harness.report.tuning import configurations_csv, tuning_blocks
from routerace.harness.store.reading import TUNING
from routerace.instances.text import write_atomically

PAGE = "report.html"


def report(folders: list[Path], form: str, out: Path | None, results: Results | None = None) -> str:
    """The text of a report. Given `out`, writes it there, and its figures as PDF and SVG in a folder beside."""
    if form == "csv":
        tuned = len(folders) == 1 and (folders[0] / TUNING).exists()
        text = configurations_csv(folders[0]) if tuned else tables.as_csv(results or gather(folders))
    else:
        title = f"routerace: {', '.join(folder.resolve().name for folder in folders)}"
        blocks = _blocks(folders, results)
        figures = out and out.with_name(re.sub(r"[^A-Za-z0-9-]", "-", out.stem) + "-figures")
        svgs = _draw([block for block in blocks if isinstance(block, Picture)], figures) if figures else {}
        if form == "html":
            text = as_html(title, blocks, svgs)
        else:
            text = (as_latex if form == "latex" else as_markdown)(
                title, blocks, figures.name if figures else None
            )
    if out:
        write_atomically(out, text.encode(errors="replace"))
    return text


def _blocks(folders: list[Path], results: Results | None) -> list[Block]:
    sweeps = [folder for folder in folders if not (folder / TUNING).exists()]
    blocks = sweep_blocks(results or gather(sweeps)) if sweeps else []
    for number, folder in enumerate(folder for folder in folders if folder not in sweeps):
        own = [
            replace(b, name=f"{b.name}-{number + 1}") if isinstance(b, Picture) else b
            for b in tuning_blocks(folder)
        ]
        blocks += [Heading(f"Tuning {folder.resolve().name}")] * (len(folders) > 1) + own
    return blocks


def _draw(pictures: list[Picture], folder: Path) -> dict[str, bytes]:
    from matplotlib.figure import Figure

    from routerace.harness.plots.style import render

    svgs = {}
    for picture in pictures:
        figure = Figure(figsize=(6, 3.6))
        picture.draw(figure.add_subplot())
        folder.mkdir(exist_ok=True)
        svgs[picture.name] = render(figure, "svg")
        write_atomically(folder / f"{picture.name}.svg", svgs[picture.name])
        write_atomically(folder / f"{picture.name}.pdf", render(figure, "pdf"))
    return svgs

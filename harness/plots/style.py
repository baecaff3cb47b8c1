"""Colours and file formats that all pictures share."""

import io
import warnings
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from routerace.instances.errors import InputError

OKABE_ITO = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#B8A900")
"""The colour-blind safe palette of Okabe and Ito, with its yellow darkened to show on white."""
GREY = "#8A8A8A"
FORMATS = ("png", "svg", "pdf")


def colour(index: int) -> str:
    return OKABE_ITO[index % len(OKABE_ITO)]


def picture_format(path: Path) -> str:
    if (name := path.suffix.lower().lstrip(".")) not in FORMATS:
        raise InputError(f"a picture's name must end in .{', .'.join(FORMATS)}", path)
    return name


def render(figure: Figure, form: str, dpi: int = 150) -> bytes:
    content = io.BytesIO()
    # Journals refuse Type 3 fonts, and a fixed salt makes the same figure the same file.
    with rc_context({"pdf.fonttype": 42, "svg.hashsalt": "routerace"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        metadata = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
        figure.savefig(content, format=form, dpi=dpi, bbox_inches="tight", metadata=metadata)
    return content.getvalue()

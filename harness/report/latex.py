"""A report in LaTeX with booktabs tables: a whole document, or a fragment to \\input into a paper."""

import re
import unicodedata
from collections.abc import Iterator

from routerace.harness.report.document import Block, Code, Entry, Heading, Paragraph, Picture, Table

_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[utf8]{inputenc}
\usepackage[a4paper,landscape,margin=15mm]{geometry}
\usepackage{booktabs,longtable,graphicx}
\setlength{\parindent}{0pt}\setlength{\parskip}{1ex}\setlength{\tabcolsep}{4pt}
\begin{document}"""
_FRAGMENT_HEAD = r"% Written by routerace. Needs \usepackage{booktabs,graphicx}, and \usepackage[T1]{fontenc} for some accents."
_SPECIAL = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "§": r"\S{}",
    "×": r"$\times$",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "–": "--",
    **{char: f"{{{char}}}" for char in "[]*"},  # these would be read as arguments after a line break
}
_MOST_COLUMNS = 24
_LEAST_SOLVERS = 4
"""So many stay in one table, however many columns each has."""
_PAGE_ROWS, _LANDSCAPE_ROWS = 50, 35
_LONG_TEXT = 60


def _char(char: str) -> str:
    if char in _SPECIAL:
        return _SPECIAL[char]
    accented = "\xc0" <= char <= "\u017e" and unicodedata.normalize("NFD", char)[0].isascii()
    # pdfLaTeX stops at a character that its fonts lack, so any other is spelt out.
    return char if " " <= char <= "~" or accented or char in "ßøØæÆłŁ" else f"{{[}}U+{ord(char):04X}{{]}}"


def _text(text: str) -> str:
    # Two hyphens would be set as one dash.
    parts = re.split("(?<=-)(?=-)", unicodedata.normalize("NFC", " ".join(text.split())))
    return "{}".join("".join(map(_char, part)) for part in parts)


def as_latex(title: str, blocks: list[Block], figures: str | None) -> str:
    shown = [block for block in blocks if figures or not isinstance(block, Picture)]
    body = (_block(block, figures or "") for block in shown)
    return "\n\n".join([_PREAMBLE, rf"\section*{{{_text(title)}}}", *body, "\\end{document}\n"])


def as_latex_fragment(blocks: list[Block]) -> str:
    """Tables and their notes, with no float and no caption, so that it fits into the author's own."""
    parts: list[str] = []
    for block in blocks:
        if isinstance(block, Table):
            parts += _fitted(block, _PAGE_ROWS)
        else:
            parts.append(rf"{{\noindent\footnotesize\raggedright {_block(block, '')}\par}}")
    return "\n".join([_FRAGMENT_HEAD, *parts, ""])


def _block(block: Block, figures: str) -> str:
    match block:
        case Heading(text):
            return rf"\subsection*{{{_text(text)}}}"
        case Paragraph(text):
            return _text(text)
        case Code(text):
            lines = "\\par\n".join(_text(line) for line in text.splitlines() if line.strip())
            return f"{{\\ttfamily\\small\\raggedright\\setlength{{\\parskip}}{{0pt}}\n{lines}\\par}}"
        case Picture(name, caption):
            return rf"\parbox{{\linewidth}}{{\includegraphics[scale=0.7]{{{figures}/{name}.pdf}}\par {_text(caption)}}}"
    assert isinstance(block, Table)
    return (
        "\n\n".join(_fitted(block, _LANDSCAPE_ROWS))
        if block.groups or any(block.numeric)
        else _long_table(block)
    )


def _narrow_parts(table: Table) -> Iterator[Table]:
    """A table of many solvers becomes several, each with the row labels and as many as fit the page."""
    if len(table.groups) < 2:
        yield table
        return
    (_, labels), *solvers = table.groups
    fitting = max(_LEAST_SOLVERS, (_MOST_COLUMNS - labels) // max(span for _, span in solvers))
    start = labels
    for first in range(0, len(solvers), fitting):
        groups = solvers[first : first + fitting]
        end = start + sum(span for _, span in groups)
        kept = [*range(labels), *range(start, end)]
        rows, footer = ([[row[at] for at in kept] for row in part] for part in (table.rows, table.footer))
        yield Table([table.columns[at] for at in kept], rows, [table.groups[0], *groups], footer)
        start = end


def _fitted(table: Table, most_rows: int) -> Iterator[str]:
    """Boxes that shrink to the line's width if they must. A box cannot break, so a long table makes several."""
    for part in _narrow_parts(table):
        layout = "".join("r" if numeric else "l" for numeric in part.numeric)
        for first in range(0, max(1, len(part.rows)), most_rows):
            is_last = first + most_rows >= len(part.rows)
            yield "\n".join(
                [
                    r"{\par\noindent\footnotesize\setlength{\tabcolsep}{3pt}%",
                    r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
                    rf"\begin{{tabular}}{{@{{}}{layout}@{{}}}}",
                    *_head(part),
                    *_body(part.rows[first : first + most_rows], part.footer if is_last else []),
                    r"\end{tabular}}\par\smallskip}",
                ]
            )


def _long_table(table: Table) -> str:
    """For tables of words, whose lines may have to wrap."""
    long = [any(len(row[at].text) > _LONG_TEXT for row in table.rows) for at in range(len(table.columns))]
    layout = "".join(
        "r" if n else "p{160mm}" if wraps and at else "l"
        for at, (n, wraps) in enumerate(zip(table.numeric, long, strict=True))
    )
    start = rf"{{\small\begin{{longtable}}[l]{{{layout}}}"
    return "\n".join(
        [start, *_head(table), r"\endhead", *_body(table.rows, table.footer), r"\end{longtable}}"]
    )


def _entry(entry: Entry) -> str:
    text = _text(entry.text)
    if entry.value is not None:
        text = re.sub(r"(?<!\w)-(?=\d)", "$-$", text)
    return rf"\textbf{{{text}}}" if entry.bold else text


def _row(entries: list[Entry]) -> str:
    return " & ".join(map(_entry, entries)) + r" \\"


def _head(table: Table) -> Iterator[str]:
    yield r"\toprule"
    if table.groups:
        yield (
            " & ".join(rf"\multicolumn{{{span}}}{{c}}{{{_text(name)}}}" for name, span in table.groups)
            + r" \\"
        )
        last = 0
        for name, span in table.groups:
            last += span
            if name:
                yield rf"\cmidrule(lr){{{last - span + 1}-{last}}}"
    yield _row([Entry(name) for name in table.columns])
    yield r"\midrule"


def _body(rows: list[list[Entry]], footer: list[list[Entry]]) -> Iterator[str]:
    yield from map(_row, rows)
    if footer:
        yield from (r"\midrule", *map(_row, footer))
    yield r"\bottomrule"

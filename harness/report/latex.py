"""A report as a LaTeX document with booktabs tables, which can be cut out into a paper."""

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
_SPECIAL = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "†": r"\dag{}",
    "–": "--",
    **{char: f"{{{char}}}" for char in "[]*"},  # these would be read as arguments after a line break
}
_MOST_COLUMNS = 19
_LONG_TEXT = 60


def _char(char: str) -> str:
    if char in _SPECIAL:
        return _SPECIAL[char]
    accented = "\xc0" <= char <= "\u017e" and unicodedata.normalize("NFD", char)[0].isascii()
    # pdfLaTeX stops at a character that its fonts lack, so any other is spelt out.
    return char if " " <= char <= "~" or accented or char in "ßøØæÆłŁ" else f"{{[}}U+{ord(char):04X}{{]}}"


def _text(text: str) -> str:
    return "".join(map(_char, unicodedata.normalize("NFC", " ".join(text.split()))))


def as_latex(title: str, blocks: list[Block], figures: str | None) -> str:
    shown = [block for block in blocks if figures or not isinstance(block, Picture)]
    body = (_block(block, figures or "") for block in shown)
    return "\n\n".join([_PREAMBLE, rf"\section*{{{_text(title)}}}", *body, "\\end{document}\n"])


def _block(block: Block, figures: str) -> str:
    match block:
        case Heading(text):
            return rf"\subsection*{{{_text(text)}}}"
        case Paragraph(text):
            return _text(text)
        case Code(text):
            lines = "\\par\n".join(
                _text(line).replace("--", "-{}-") for line in text.splitlines() if line.strip()
            )
            return f"{{\\ttfamily\\small\\raggedright\\setlength{{\\parskip}}{{0pt}}\n{lines}\\par}}"
        case Picture(name, caption):
            return rf"\parbox{{\linewidth}}{{\includegraphics[height=65mm]{{{figures}/{name}.pdf}}\par {_text(caption)}}}"
    return "\n\n".join("\n".join(_table(part)) for part in _narrow_parts(block))


def _narrow_parts(table: Table) -> Iterator[Table]:
    """A table of many solvers becomes several, each with the row labels and as many as fit the page."""
    if len(table.groups) < 2:
        yield table
        return
    (_, labels), (_, each) = table.groups[:2]
    fitting = max(1, (_MOST_COLUMNS - labels) // each)
    for first in range(0, len(table.groups) - 1, fitting):
        kept = [
            *range(labels),
            *range(labels + first * each, min(len(table.columns), labels + (first + fitting) * each)),
        ]
        rows, footer = ([[row[at] for at in kept] for row in part] for part in (table.rows, table.footer))
        groups = [table.groups[0], *table.groups[1 + first : 1 + first + fitting]]
        yield Table([table.columns[at] for at in kept], rows, groups, footer)


def _row(entries: list[Entry]) -> str:
    return " & ".join(rf"\textbf{{{_text(e.text)}}}" if e.bold else _text(e.text) for e in entries) + r" \\"


def _table(table: Table) -> Iterator[str]:
    long = [any(len(row[at].text) > _LONG_TEXT for row in table.rows) for at in range(len(table.columns))]
    layout = "".join(
        "r" if n else "p{170mm}" if wraps and at else "l"
        for at, (n, wraps) in enumerate(zip(table.numeric, long, strict=True))
    )
    yield rf"{{\small\begin{{longtable}}[l]{{{layout}}}"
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
    yield r"\midrule\endhead"
    yield from map(_row, table.rows)
    if table.footer:
        yield from (r"\midrule", *map(_row, table.footer))
    yield r"\bottomrule\end{longtable}}"

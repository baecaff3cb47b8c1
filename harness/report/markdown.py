"""A report as Markdown."""

import re
from urllib.parse import quote

from routerace.harness.report.document import Block, Code, Entry, Heading, Paragraph, Picture, Table


def _text(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]|~$#]", r"\\\g<0>", " ".join(text.split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def as_markdown(title: str, blocks: list[Block], figures: str | None) -> str:
    """`figures` is the folder of the pictures, seen from the file; without one they are left out."""
    shown = [block for block in blocks if figures or not isinstance(block, Picture)]
    return "\n\n".join([f"# {_text(title)}", *(_block(block, figures or "") for block in shown)]) + "\n"


def as_markdown_fragment(blocks: list[Block]) -> str:
    """Tables and their notes, to paste into another text."""
    return "\n\n".join(_block(block, "") for block in blocks) + "\n"


def _block(block: Block, figures: str) -> str:
    match block:
        case Heading(text):
            return f"## {_text(text)}"
        case Paragraph(text):
            return _text(text)
        case Code(text):
            return "\n".join(f"    {line}" for line in text.splitlines())
        case Picture(name, caption):
            return f"![{_text(caption)}]({quote(figures)}/{name}.svg)"
    assert isinstance(block, Table)

    def row(entries: list[Entry]) -> str:
        return f"| {' | '.join(f'**{_text(e.text)}**' if e.bold else _text(e.text) for e in entries)} |"

    rule = f"|{'|'.join('---:' if numeric else '---' for numeric in block.numeric)}|"
    return "\n".join(
        [row([Entry(name) for name in block.full_columns]), rule, *map(row, block.rows + block.footer)]
    )

"""The words of a long line, left in its text. Split into strings, a matrix takes ten times the memory."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

LONG = 4000
"""The characters from which a line is worth it."""


class LongLine(Sequence[str]):
    """Trimmed cells between ASCII separators or, with no separator, the words of an ASCII line."""

    def __init__(self, text: str, separator: str | None = None, length: int | None = None) -> None:
        self.text, self.separator = text, separator
        self._length = len(_spans(text, separator)) if length is None else length

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[str]:
        return map(str.strip, self.text.split(self.separator))

    def __getitem__(self, index: Any) -> Any:
        # A row's label and its entries are what is mostly asked for, and need no search through the line.
        if index in (0, slice(1, None)) and self._length > 1:
            label, rest = self.text.split(self.separator, 1)
            return label.strip() if index == 0 else LongLine(rest, self.separator, self._length - 1)
        if isinstance(index, slice):
            return list(self)[index]
        start, end = _spans(self.text, self.separator)[index]
        return self.text[start:end].strip()


def with_word(words: Sequence[str], index: int, word: str) -> Sequence[str]:
    """The words with one of them replaced."""
    if not isinstance(words, LongLine):
        return [*words[:index], word, *words[index + 1 :]]
    start, end = _spans(words.text, words.separator)[index]
    return LongLine(words.text[:start] + word + words.text[end:], words.separator, len(words))


def joined(words: Sequence[str]) -> tuple[str, str | None]:
    """The words as one text, and what separates them there; None for blanks."""
    return (words.text, words.separator) if isinstance(words, LongLine) else ("\n".join(words), "\n")


@lru_cache(maxsize=2)
def _spans(text: str, separator: str | None) -> NDArray[np.intp]:
    """Where each word starts and ends."""
    codes = np.frombuffer(text.encode("ascii", errors="replace"), np.uint8)
    if separator is None:
        blank = ((codes >= 9) & (codes <= 13)) | ((codes >= 28) & (codes <= 32))  # as `str.split` has it
        return np.flatnonzero(np.diff(blank, prepend=True, append=True)).reshape(-1, 2)
    cuts = np.flatnonzero(codes == ord(separator))
    return np.column_stack([np.append(0, cuts + 1), np.append(cuts, len(codes))])

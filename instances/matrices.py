"""Reading the millions of numbers in a matrix, with no Python object for each.

The quick ways here take plain numbers only, and give None for anything else. The caller then reads that part
of the file the slow way, which knows every spelling and says what is wrong, and where.
"""

import re
import uuid
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from routerace.instances import limits
from routerace.instances.long_lines import joined

if TYPE_CHECKING:
    from routerace.instances.text import Row

Numbers = NDArray[np.float64]

_WIDE = 500
"""The numbers in a row from which Arrow's parser repays the time of loading it."""
_JSON_MATRIX = re.compile(r'"(\w{1,40})"\s*:\s*(?=\[\s*\[)\[')
_LOOK_BACK = 1000
_LONGEST_ROW = 200 * limits.MATRIX_NODES


def numbers_in(text: str, separator: str | None = None) -> Numbers | None:
    """The entries in a text, between separators or else between blanks."""
    import pyarrow as pa
    import pyarrow.compute as pc

    data = (text if separator else text.strip()).encode()
    bounds = np.array([0, len(data)], np.int64)
    # Arrow's own conversions from and to Python would load pandas, where that is installed.
    whole = pa.Array.from_buffers(pa.large_string(), 1, [None, pa.py_buffer(bounds), pa.py_buffer(data)])
    if separator is None:
        return _parsed(pc.ascii_split_whitespace(whole).values)
    words = pc.split_pattern(whole, separator).values
    padded = any(blank in text for blank in " \t\n" if blank != separator)
    return _parsed(pc.ascii_trim_whitespace(words) if padded else words)


def _parsed(words: Any) -> Numbers | None:
    import pyarrow as pa

    try:
        parsed = words.cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    return _if_sound(np.frombuffer(parsed.buffers()[1], np.float64, len(parsed)).copy())


def _if_sound(values: Numbers) -> Numbers | None:
    return values if ((values >= 0) & (values <= limits.MAGNITUDE)).all() else None


def row_entries(row: "Row", first: int = 0, what: str = "a matrix entry") -> Numbers:
    """The numbers of a row from its `first` word on, none of them negative."""
    words = row.words[first:] if first else row.words
    values = _plain_entries(words, row.decimal_comma)
    if values is None or len(values) != len(words):
        values = np.array([row.number(index, what, least=0) for index in range(first, len(row))])
    return values


def _plain_entries(words: Sequence[str], decimal_comma: bool) -> Numbers | None:
    text, separator = joined(words)
    if len(words) >= _WIDE:
        return numbers_in(text.replace(",", ".") if decimal_comma else text, separator)
    try:
        return (
            None if "_" in text or not text.isascii() else _if_sound(np.array(list(words), dtype=np.float64))
        )
    except ValueError:
        return None


def split_json(pieces: Iterable[str], keys: Iterable[str]) -> tuple[str, dict[str, Numbers]] | None:
    """JSON text with a string in place of each matrix under these keys, and the matrices by those strings."""
    rest: list[str] = []
    matrices: dict[str, Numbers] = {}
    stream, wanted, text = iter(pieces), set(keys), ""
    for piece in stream:
        text += piece
        while found := next((each for each in _JSON_MATRIX.finditer(text) if each[1] in wanted), None):
            taken = _json_rows(text[found.end() :], stream)
            if taken is None:
                return None
            stand_in = uuid.uuid4().hex  # which no string of the file's own can equal
            rest.append(f'{text[: found.end() - 1]}"{stand_in}"')
            matrices[stand_in], text = taken
        rest.append(text[:-_LOOK_BACK])
        text = text[-_LOOK_BACK:]  # a key may be cut in two
    return "".join([*rest, text]), matrices


def _json_rows(text: str, stream: Iterator[str]) -> tuple[Numbers, str] | None:
    """The square matrix whose opening bracket has just been read, and the text that follows it."""
    matrix, filled, start = np.zeros((0, 0)), 0, 0
    while True:
        while (end := text.find("]", start)) < 0:
            if (piece := next(stream, None)) is None or len(text) - start > _LONGEST_ROW:
                return None
            text, start = text[start:] + piece, 0
        before, bracket, entries = text[start:end].partition("[")
        start = end + 1
        if not bracket and not before.strip():
            return (matrix, text[start:]) if filled == len(matrix) else None
        values = numbers_in(entries, ",")
        if values is None or len(values) > limits.MATRIX_NODES or before.strip() != ("," if filled else ""):
            return None
        if not filled:
            matrix = np.empty((len(values), len(values)))
        if filled == len(matrix) or len(values) != len(matrix):
            return None
        matrix[filled] = values
        filled += 1

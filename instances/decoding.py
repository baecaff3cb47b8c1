"""From a file's bytes to plain text, however it was saved, a piece at a time so that none need be held whole."""

import codecs
import hashlib
import os
import warnings
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from routerace.instances import limits
from routerace.instances.errors import InputError

ENCODING_VARIABLE = "ROUTERACE_ENCODING"
PIECE_BYTES = 1 << 18
LARGE_BYTES = 1 << 22
"""A larger file is not kept in memory, but read again for each pass over it."""

_LONGEST_END = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class TextFile:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, self.path, line)

    @cached_property
    def is_large(self) -> bool:
        """Never so for a pipe, which can be read only once."""
        return os.path.isfile(self.path) and os.path.getsize(self.path) > LARGE_BYTES

    @cached_property
    def data(self) -> bytes:
        return b"".join(self._read())

    def _read(self) -> Iterator[bytes]:
        try:
            with self.path.open("rb") as file:
                size, done = os.fstat(file.fileno()).st_size, 0
                while max(size, done) <= limits.FILE_BYTES:
                    if not (piece := file.read(PIECE_BYTES)):
                        return
                    done += len(piece)
                    yield piece
        except (OSError, ValueError) as error:
            raise self.error(f"cannot be read ({getattr(error, 'strerror', None) or error})") from None
        raise self.error(f"is larger than the limit of {limits.FILE_BYTES >> 20} MiB")

    def _bytes(self) -> Iterator[bytes]:
        if self.is_large:
            return self._read()
        return (self.data[first : first + PIECE_BYTES] for first in range(0, len(self.data), PIECE_BYTES))

    @cached_property
    def _first_bytes(self) -> bytes:
        first = b""
        for piece in self._bytes():
            if len(first := first + piece) >= 400:
                break
        return first[:400]

    @property
    def is_text(self) -> bool:
        """False for a zip archive, as a workbook is."""
        return not self._first_bytes.startswith(b"PK\x03\x04")

    def checksum(self) -> str:
        """The SHA-256 of its bytes."""
        checksum = hashlib.sha256()
        for piece in self._bytes():
            checksum.update(piece)
        return checksum.hexdigest()

    @cached_property
    def text(self) -> str:
        """The content with plain line ends and spaces."""
        return "".join(self.pieces())

    def head(self, length: int) -> str:
        """So many characters from the start of `text`."""
        head = ""
        for piece in self.pieces():
            if len(head := head + piece) >= length:
                break
        return head[:length]

    def pieces(self) -> Iterator[str]:
        """`text`, cut anywhere."""
        held = ""
        for number, piece in enumerate(self._decoded(*self._encoding)):
            if "\0" in piece:
                raise self.error("is not a text file", self._line_of_null(number))
            # What these two mean depends on what follows them.
            text = (whole := held + piece).rstrip("\r\x1a")
            held = whole[len(text) :][-_LONGEST_END:]
            yield _plain(text)
        yield _plain(held).rstrip("\x1a")

    def blocks(self) -> Iterator[tuple[int, str]]:
        """`text` in runs of whole lines, each with the number of its first line and without its last line end."""
        line = 1
        begun: list[str] = []
        for piece in self.pieces():
            lines, end, rest = piece.rpartition("\n")
            if end:
                yield line, "".join([*begun, lines])
                line, begun = line + lines.count("\n") + 1, []
            begun.append(rest)
        if any(begun):
            yield line, "".join(begun)

    def _line_of_null(self, last: int) -> int:
        pieces = zip(range(last + 1), self._decoded(*self._encoding), strict=False)
        return 1 + sum(piece.partition("\0")[0].count("\n") for _, piece in pieces)

    def _decoded(self, encoding: str, errors: str = "strict") -> Iterator[str]:
        decoder = codecs.getincrementaldecoder(encoding)(errors)
        for piece in self._bytes():
            yield decoder.decode(piece)
        yield decoder.decode(b"", final=True)

    def _first_fault(self, encoding: str) -> tuple[int, int] | None:
        """The byte and the line at which the file stops being of this encoding."""
        decoder, done = codecs.getincrementaldecoder(encoding)(), 0
        try:
            for piece in self._bytes():
                done += len(piece)
                decoder.decode(piece)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            byte = done - len(error.object) + error.start
            pieces = zip(range(0, byte, PIECE_BYTES), self._bytes(), strict=False)
            return byte, 1 + sum(piece.count(b"\n", 0, byte - first) for first, piece in pieces)
        return None

    @cached_property
    def _encoding(self) -> tuple[str, str]:
        """The codec, and what it does with a byte that it does not know."""
        head = self._first_bytes
        encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
        if encoding is None and head.count(0) * 3 > len(head):
            encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        if (fault := self._first_fault(encoding or "utf-8")) is None:
            return encoding or "utf-8", "strict"
        byte, line = fault
        if encoding is not None:
            raise self.error(f"is not valid {encoding} text (at byte {byte})")
        # No file says which code page it has. The choice can only affect names, never numbers.
        if chosen := os.environ.get(ENCODING_VARIABLE):
            try:
                "".encode(chosen)  # refuses a codec that is not for text
                if self._first_fault(chosen) is None:
                    return chosen, "strict"
            except (LookupError, UnicodeError):
                pass
            raise self.error(f"is neither UTF-8 nor {chosen}, as {ENCODING_VARIABLE} says", line)
        warnings.warn(
            f"{self.path}, line {line}: not UTF-8, so read as Windows-1252. If names look wrong, save it as "
            f"UTF-8, or set {ENCODING_VARIABLE} to its code page",
            stacklevel=1,
        )
        return "cp1252", "replace"


def _plain(text: str) -> str:
    if "\r" in text:
        *lines, last = text.split("\n")
        text = "\n".join([*(line.rstrip("\r") for line in lines), last]).replace("\r", "\n")
    return text if text.isascii() else text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ")

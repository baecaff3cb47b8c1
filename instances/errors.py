"""The one error for bad input, and the wording that goes with it."""

import difflib
from collections.abc import Iterable
from os import PathLike
from typing import Any


class InputError(ValueError):
    """Bad input or usage, a kind of `ValueError`.

    Its text names the `file`, the `line` and the `cause`, as far as they are known; so do those attributes.
    """

    def __init__(self, cause: str, file: str | PathLike[str] | None = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        if self.file is None:
            return self.cause
        return f"{self.file}, line {self.line}: {self.cause}" if self.line else f"{self.file}: {self.cause}"


def closest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_lower_case = {choice.lower(): choice for choice in choices}
    matches = difflib.get_close_matches(word.lower()[:100], by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def unknown(kind: str, word: str, choices: Iterable[str]) -> str:
    """Say that `word` is no known `kind`, with the nearest choice or else the list of them."""
    choices = list(choices)
    message = f"unknown {kind} {word[:80]!r}"
    if match := closest(word, choices):
        return f"{message}; did you mean {match!r}?"
    if not choices:
        return f"{message}; there are none"
    return f"{message}; choose from {', '.join(choices[:25])}{', ...' if len(choices) > 25 else ''}"


def listed(names: Iterable[Any], most: int = 12) -> str:
    """The first few names, and how many more there are."""
    words = [str(name)[:60] for name in names]
    shown = ", ".join(words[:most])
    return f"{shown} and {len(words) - most} more" if len(words) > most else shown


def explain(error: Any, fields: Iterable[str] = (), kind: str = "key") -> str:
    """Word the first complaint of a pydantic `ValidationError`. `fields` are the names to suggest."""
    complaints = error.errors()
    # A misspelt key also leaves the right one missing; the misspelling is the cause.
    first = next((c for c in complaints if c["type"] == "extra_forbidden"), complaints[0])
    if first["type"] == "extra_forbidden":
        return unknown(kind, str(first["loc"][-1]), fields)
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in first["loc"])
    message = first["msg"].removeprefix("Value error, ")
    if first["type"] == "missing":
        message = "is missing"
    elif first["type"] != "value_error" and isinstance(first["input"], str | int | float):
        message = f"{message[0].lower()}{message[1:]}, not {str(first['input'])[:60]!r}"
    return f"{place.lstrip('.')}: {message}" if place else message

"""Reading the TOML files of experiments and scenarios, with errors that name their line."""

import contextlib
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from routerace.instances import limits
from routerace.instances.errors import InputError
from routerace.instances.model import Part
from routerace.instances.text import Source

PartT = TypeVar("PartT", bound=Part)

_USERS_KEYS = ("params", "grid", "space")
"""Tables whose keys are the names of parameters, in which case matters."""


class SettingsFile:
    def __init__(self, path: str | Path) -> None:
        self.source = Source(path)
        self.folder = self.source.path.absolute().parent

    def parse(self, model: type[PartT]) -> PartT:
        if re.search(rf"(?:[\[{{]\s*){{{limits.NESTING + 1}}}", self.source.text):
            raise self.source.error(f"nests deeper than the limit of {limits.NESTING} levels")
        try:
            data = self._lower_keys(tomllib.loads(self.source.text))
        except tomllib.TOMLDecodeError as error:
            cause, _, place = str(error).partition(" (at ")
            line = re.match(r"line (\d+)", place)
            raise self.source.error(f"is not valid TOML: {cause}", int(line[1]) if line else None) from None
        except InputError:
            raise
        except (RecursionError, ValueError):
            raise self.source.error("nests too deeply, or holds a number with too many digits") from None
        with self.blame():
            return model.parse(data)

    @contextlib.contextmanager
    def blame(self, *words: str) -> Iterator[None]:
        """Give errors that name no file this one, and the first line with a word that they mention."""
        try:
            yield
        except InputError as error:
            if error.file is not None:
                raise
            mentioned = [
                *re.findall(r"'([^']+)'", error.cause)[:1],
                *re.findall(r"(\w+)(?:\[\d+])?:", error.cause)[::-1],
            ]
            raise self.source.error(error.cause, self._line_of([*mentioned, *words])) from None

    def _line_of(self, words: list[str]) -> int | None:
        for word in words:
            pattern = re.compile(rf"^[^#]*(?<![\w-]){re.escape(word)}(?![\w-])", re.IGNORECASE)
            for number, line in self.source.lines():
                if pattern.search(line):
                    return number
        return None

    def _lower_keys(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self._lower_keys(item) for item in value]
        if not isinstance(value, dict):
            return value
        if len({key.lower() for key in value}) < len(value):
            raise self.source.error(f"two of the keys {', '.join(value)} differ only in case")
        return {k.lower(): v if k.lower() in _USERS_KEYS else self._lower_keys(v) for k, v in value.items()}

"""Reading experiments and scenarios: TOML files, with errors that name their line, or dicts of that shape."""

import contextlib
import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from routerace.instances import limits
from routerace.instances.errors import InputError
from routerace.instances.model import Part
from routerace.instances.text import Source

PartT = TypeVar("PartT", bound=Part)

_USERS_KEYS = ("params", "grid", "space", "start")
"""Tables whose keys are the names of parameters or instances, in which case matters."""
_LONGEST_RANGE = 10_000_000


class SettingsFile:
    def __init__(self, path: str | Path) -> None:
        self.source = Source(path)
        self.folder = self.source.path.absolute().parent

    @property
    def text(self) -> str:
        return self.source.text

    def parse(self, model: type[PartT]) -> PartT:
        if re.search(rf"(?:[\[{{]\s*){{{limits.NESTING + 1}}}", self.source.text):
            raise self.source.error(f"nests deeper than the limit of {limits.NESTING} levels")
        try:
            with self.blame():
                data = _lower_keys(tomllib.loads(self.source.text))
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


class SettingsDict:
    """Stands in for a `SettingsFile`. Its paths start from the working folder."""

    def __init__(self, data: Mapping[str, Any]) -> None:
        self._data, self.folder = _as_toml_would(data), Path.cwd()

    @property
    def text(self) -> str:
        return json.dumps(self._data, indent=1, default=_name_of)

    def parse(self, model: type[PartT]) -> PartT:
        return model.parse(_lower_keys(self._data))

    def blame(self, *words: str) -> contextlib.AbstractContextManager[None]:
        return contextlib.nullcontext()


Settings = SettingsFile | SettingsDict


def open_settings(settings: str | os.PathLike[str] | Mapping[str, Any]) -> Settings:
    return SettingsDict(settings) if isinstance(settings, Mapping) else SettingsFile(Path(settings))


def _name_of(value: Any) -> str:
    return getattr(value, "__qualname__", None) or repr(value)


def _as_toml_would(value: Any, depth: int = 0) -> Any:
    """Paths become text, and tuples, ranges and NumPy's values plain ones. Other objects stay."""
    if depth > limits.NESTING:
        raise InputError(f"the settings nest deeper than the limit of {limits.NESTING} levels")
    if isinstance(value, Mapping):
        return {str(key): _as_toml_would(item, depth + 1) for key, item in value.items()}
    if isinstance(value, range) and len(value) > _LONGEST_RANGE:
        raise InputError(f"{value} is longer than the limit of {_LONGEST_RANGE:,}")
    if isinstance(value, list | tuple | range):
        return [_as_toml_would(item, depth + 1) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _lower_keys(value: Any) -> Any:
    if isinstance(value, list):
        return [_lower_keys(item) for item in value]
    if not isinstance(value, dict):
        return value
    if len({key.lower() for key in value}) < len(value):
        raise InputError(f"two of the keys {', '.join(value)} differ only in case")
    return {k.lower(): v if k.lower() in _USERS_KEYS else _lower_keys(v) for k, v in value.items()}

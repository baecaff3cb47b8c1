"""The arguments that several commands share."""

import contextlib
import json
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from routerace.harness.standard_error import printable as printable
from routerace.instances.errors import InputError

T = TypeVar("T")
InstanceArgument = Annotated[
    str, typer.Argument(help="A file, a folder, or a suite id such as x/X-n101-k25.")
]
Options = Annotated[
    list[str] | None,
    typer.Option("--option", metavar="K=V", help="How to read the instance; may be repeated."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Validate, and say how many runs are left and how long they take.")
]
Address = Annotated[
    str | None,
    typer.Option(
        metavar="HOST:PORT",
        help="A Ray cluster, or `slurm` for the allocation's nodes (default: $RAY_ADDRESS, or none).",
    ),
]
Workers = Annotated[int | None, typer.Option(min=1, help="How many workers (default: all usable cores).")]
Folder = Annotated[
    Path, typer.Option("--out", metavar="DIR", help="The result folder; what it holds is not redone.")
]


def pairs(words: list[str] | None, flag: str) -> dict[str, Any]:
    """K=V words, with numbers and booleans read as they would be in an experiment file."""
    values: dict[str, Any] = {}
    for word in words or ():
        key, equals, text = (part.strip() for part in word.partition("="))
        if not (key and equals):
            raise InputError(f"{flag} takes KEY=VALUE, not {word!r}")
        if key in values:
            raise InputError(f"{flag} {key} is given twice")
        try:
            value = json.loads(text, parse_constant=str)
        except (ValueError, RecursionError):
            value = text
        values[key] = value if isinstance(value, bool | int | float) else text
    return values


def require_writable(path: Path | None) -> None:
    """So that a slip in a file name is found before the work, not after."""
    if path is not None and (path.is_dir() or not path.absolute().parent.is_dir()):
        raise InputError("cannot be written: it is a folder, or its folder does not exist", path)


def save(path: Path, write: Callable[[], T]) -> T:
    """Do some writing, and blame `path` if it fails."""
    try:
        return write()
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror})", path) from None
    except InputError as error:
        raise InputError(error.cause, error.file or path, error.line) from None


@contextlib.contextmanager
def resumable(command: str = "the same command") -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print(f"Interrupted. Finished runs are stored, and {command} goes on from them.", file=sys.stderr)
        raise typer.Exit(130) from None

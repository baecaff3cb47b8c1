"""What the user is told of a reading: how each column was taken, what is doubtful, and what is wrong."""

import logging
import warnings
from collections.abc import Iterable
from pathlib import Path

from routerace.instances.errors import InputError
from routerace.instances.text import Row

LOG = logging.getLogger("routerace.reading")
_MOST_FAULTS = 200
_MOST_LISTED = 12


class Account:
    """Collects while a file is read, so that the user hears everything in one go."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.sections: dict[str, list[str]] = {}
        self.assumptions: list[str] = []
        self.doubts: list[str] = []
        self.faults: dict[str, InputError] = {}
        self._collecting = _Collecting(self)

    def assume(self, text: str) -> None:
        """A default, or a convention that the file does not state."""
        self.assumptions.append(text)

    def doubt(self, text: str, where: Row | Path | str | None = None) -> None:
        """Something that may well be meant otherwise. It becomes a warning."""
        place = f"{where.file}, line {where.line}" if isinstance(where, Row) else where or self.path
        self.doubts.append(f"{place}: {_printable(text)}")

    def fault(self, error: InputError) -> None:
        self.faults.setdefault(str(error), error)
        if len(self.faults) >= _MOST_FAULTS:
            self.stop_at_faults()

    def collecting(self) -> "_Collecting":
        """A context that notes a fault in its block, and goes on after it."""
        return self._collecting

    def stop_at_faults(self) -> None:
        faults = sorted(self.faults.values(), key=lambda f: (str(f.file or "\uffff"), f.line or 0))
        if len(faults) == 1:
            raise Faults(faults[0].cause, faults[0].file, faults[0].line)
        if faults:
            count = f"the first {len(faults)}" if len(faults) >= _MOST_FAULTS else len(faults)
            raise Faults("\n  ".join([f"{count} things to mend:", *map(str, faults)]), self.path)

    def lines(self) -> tuple[str, ...]:
        sections = self.sections | {"Assumed:": list(dict.fromkeys(self.assumptions))}
        return tuple(
            line for title, body in sections.items() if body for line in (title, *(f"  {b}" for b in body))
        )

    def tell(self) -> None:
        if lines := self.lines():
            LOG.info("\n".join(lines))
        for doubt in dict.fromkeys(self.doubts):
            warnings.warn(doubt, stacklevel=1)


class _Collecting:
    def __init__(self, account: Account) -> None:
        self.account = account

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, InputError) and not isinstance(error, Faults):
            self.account.fault(error)
            return True
        return False


class Faults(InputError):
    """All that is wrong with a file, which ends the reading."""


def _printable(text: str) -> str:
    return text if text.isprintable() else repr(text)[1:-1]


def listed(items: Iterable[object]) -> str:
    """The first few, and how many more there are."""
    words = list(dict.fromkeys(_printable(str(item)) for item in items))
    more = f" and {len(words) - _MOST_LISTED} more" if len(words) > _MOST_LISTED else ""
    return ", ".join(words[:_MOST_LISTED]) + more


def on_lines(rows: Iterable[Row]) -> str:
    """As `line 4` or `lines 4, 7`."""
    lines = sorted({row.line for row in rows})
    return f"line {lines[0]}" if len(lines) == 1 else f"lines {listed(lines)}"

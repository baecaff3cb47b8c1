"""Showing, on standard error, how a spreadsheet was read."""

import contextlib
import logging
from collections.abc import Iterator

from routerace.harness.cli.arguments import printable
from routerace.harness.standard_error import say


class _Once(logging.Handler):
    """A sweep reads a file again for its runs, and under each set of options."""

    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self.said:
            self.said.add(text)
            say(printable(text))


@contextlib.contextmanager
def accounts_shown() -> Iterator[None]:
    log, handler = logging.getLogger("routerace.reading"), _Once()
    level, propagates = log.level, log.propagate
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False  # a user's solver may have set up logging of its own
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagates

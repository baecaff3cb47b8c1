"""Telling the user something where no progress bar is shown."""

import sys


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)

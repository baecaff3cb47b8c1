"""Telling the user something where no progress bar is shown."""

import sys


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Names come from users' files, and must not reach the terminal as control codes."""
    return "".join(char if char.isprintable() or char == "\n" else "\ufffd" for char in text)

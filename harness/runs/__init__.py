"""One run: what it is, doing it in this process, and what came of it."""

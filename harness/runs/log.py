"""Keeping what a run prints, however much that is."""

from dataclasses import dataclass

from routerace.solvers.contract import Outcome


@dataclass(frozen=True)
class LoggedOutcome(Outcome):
    log: str | None = None


class Log:
    """Keeps the first quarter of its size, and fills the rest with the latest output."""

    def __init__(self, kilobytes: int) -> None:
        self._head_size, self._tail_size = 256 * kilobytes, 768 * kilobytes
        self._head, self._tail, self._total = bytearray(), bytearray(), 0

    def add(self, output: bytes) -> None:
        self._total += len(output)
        room = self._head_size - len(self._head)
        self._head += output[:room]
        self._tail += output[room:]
        del self._tail[: max(0, len(self._tail) - self._tail_size)]

    def text(self) -> str | None:
        if not self._head:
            return None
        left_out = self._total - len(self._head) - len(self._tail)
        mark = f"\n[{left_out:,} bytes left out]\n".encode() if left_out else b""
        return (self._head + mark + self._tail).decode(errors="replace")

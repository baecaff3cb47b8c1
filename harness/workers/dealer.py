"""Which member of a team gets which tasks of one spread, and when. It knows neither Ray nor the clock."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

BRIEF_SECONDS = 1.0
"""A spread counts as brief if the one before it took less."""
_BULK = 0.85


class Dealer:
    """Shares shrink as the tasks run out, so that all members end together.

    Where spreads are brief, messages cost more than imbalance. So most tasks go out with the first shares, and a
    member is sent its next share while it is still at work, as long as that leaves a task for each of the others.
    """

    def __init__(self, tasks: int, members: Sequence[Any], brief: bool) -> None:
        self.waiting = deque(range(tasks))
        self._tasks, self._brief = tasks, brief
        self._in_hand = dict.fromkeys(members, 0)

    def deal(self) -> Iterator[tuple[Any, list[int]]]:
        """The shares to send now."""
        for in_hand, least in ((0, 1), (1, len(self._in_hand)))[: 1 + self._brief]:
            for member, held in self._in_hand.items():
                if len(self.waiting) < least:
                    break
                if held == in_hand:
                    self._in_hand[member] += 1
                    yield member, [self.waiting.popleft() for _ in range(self._share())]

    def done(self, member: Any) -> None:
        if member in self._in_hand:
            self._in_hand[member] -= 1

    def lost(self, member: Any, share: list[int]) -> None:
        """The member is gone, and others must do this share."""
        self._in_hand.pop(member, None)
        self.waiting.extendleft(reversed(share))

    def _share(self) -> int:
        members, waiting = len(self._in_hand), len(self.waiting)
        bulk = int(_BULK * self._tasks / members) if self._brief else 0
        if self._tasks - waiting < bulk * members:
            return min(bulk, waiting)
        return math.ceil(waiting / (2 * members))

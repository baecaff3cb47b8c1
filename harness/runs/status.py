"""How a run can end."""

from enum import StrEnum


class Status(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    """No solution was found, which is no proof that there is none."""
    INVALID = "invalid"
    """The checker refused the solution."""
    TIMEOUT = "timeout"
    ERROR = "error"
    UNSUPPORTED = "unsupported"


SOLVED = (Status.OPTIMAL, Status.FEASIBLE)
REDONE = (Status.ERROR, Status.UNSUPPORTED)
"""What resuming decides afresh. Repeating any other run until it succeeds would bias the results."""

_SHORTEST_JUDGED = 0.3
_DUE_SHARE, _DUE_SHARE_OF_SEVERAL = 0.75, 0.4


def is_starved(seconds: float, cpu_seconds: float, cores: int, budget_seconds: float | None) -> bool:
    """Whether a run under a time limit had too little processor time to be compared with others.

    Several cores are never all busy all the time, so less is expected of each.
    """
    if budget_seconds is None or seconds < _SHORTEST_JUDGED:
        return False
    return cpu_seconds < seconds * max(_DUE_SHARE, _DUE_SHARE_OF_SEVERAL * cores)


def in_words(status: str) -> str:
    """For a message, in which "infeasible" would read as a proof."""
    return "none found" if status == Status.INFEASIBLE else str(status)

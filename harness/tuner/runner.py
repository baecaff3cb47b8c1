"""A target runner: a program that is given a configuration as irace gives it, and prints a cost."""

import contextlib
import math
import re
import time
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from routerace.harness.custom.files import Files
from routerace.harness.custom.host import Host
from routerace.harness.custom.program import Ending, run_program
from routerace.harness.runs.job import RunFailedError
from routerace.harness.runs.status import Status
from routerace.tuning.space import Space

if TYPE_CHECKING:
    from routerace.harness.tuner.calls import Call


@dataclass(frozen=True)
class Runner:
    """A program in the manner of irace's target runner: it prints `cost` or `cost time`."""

    command: tuple[str, ...]
    """Words with irace's placeholders."""
    folder: Path
    switches: dict[str, str]
    identity: str
    basis: str
    files: Files
    retries: int = 0
    timeout: float | None = None

    def arguments(self, call: "Call") -> list[str]:
        """As a shell would split irace's command line, but nothing in a value is ever interpreted."""
        settings = []
        for name, value in call.values.items():
            *flags, glued = re.split(r"\s+", self.switches[name].lstrip())
            settings += [*flags, *filter(None, [glued + _written(value)])]
        lists = {
            "{targetRunnerArgs}": settings,
            "{instance}": call.instance if isinstance(call.instance, list) else [str(call.instance)],
            "{bound}": [] if call.bound is None else [_written(call.bound)],
            "{configurationID}": [str(call.numbers[0])],
            "{instanceID}": [str(call.numbers[1])],
            "{seed}": [str(call.seed)],
        }
        words: list[str] = []
        for word in self.command:
            words += lists.get(
                word, [re.sub(r"\{\w+\}", lambda match: " ".join(lists.get(match[0], [match[0]])), word)]
            )
        return words

    def prepare(self, host: Host) -> None:
        pass

    def answer(self, call: "Call", host: Host) -> Any:
        for _ in range(self.retries + 1):
            ending, output = self._once(call, host)
            with contextlib.suppress(ValueError):
                if ending.code == 0 and 1 <= len(output.split()) <= 2:
                    return tuple(map(float, output.split()))
        if ending.code == 0:
            raise RunFailedError(
                Status.ERROR, f"the target must print a cost, or a cost and a time, not {output[:200]!r}"
            )
        raise RunFailedError(
            Status.TIMEOUT if ending.code is None else Status.ERROR,
            f"{ending.explain()} {output[-500:]}".strip(),
        )

    def _once(self, call: "Call", host: Host) -> tuple[Ending, str]:
        lines: deque[str] = deque(maxlen=20)
        deadline = time.monotonic() + min(self.timeout or math.inf, call.limits.timeout or math.inf)
        ending = run_program(host, self.arguments(call), lines.append, lambda: time.monotonic() > deadline)
        return ending, " ".join(lines).strip()


def _written(value: Any) -> str:
    if isinstance(value, float):
        return np.format_float_positional(value, precision=15, fractional=False, trim="-")
    return str(value).lower() if isinstance(value, bool) else str(value)


def switches_of(space: Space) -> dict[str, str]:
    return {parameter.name: parameter.switch for parameter in space.parameters}

"""Any program as a solver. It writes a solution file, or prints each solution as in the DIMACS challenge."""

import hashlib
import os
import re
import shutil
import tempfile
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from pydantic import create_model

from routerace.harness.custom.program import run_program
from routerace.harness.runs.job import Limits, RunFailedError
from routerace.instances import conversion
from routerace.instances.errors import InputError
from routerace.instances.model import Instance, Solution
from routerace.instances.solutions import read_solution
from routerace.instances.text import Source
from routerace.solvers.context import Context
from routerace.solvers.contract import Outcome, Solver, UnsupportedError
from routerace.solvers.parameters import Parameters

_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([A-Za-z_]\w*)\}")
_SUPPLIED = {"instance", "instance_json", "solution", "seed", "time", "seconds", "iterations"}
_COST = re.compile(r"^\s*cost\s*:?\s*([-+]?\d+\.?\d*(?:e[-+]?\d+)?)", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class Executable:
    name: str
    command: tuple[str, ...]
    folder: Path
    limits: Limits
    version: str
    """A hash of the command and of the files that it names, so that a rebuilt program makes new runs."""

    @classmethod
    def of(cls, command: list[str], folder: Path, limits: Limits, name: str | None) -> "Executable":
        program = shutil.which(folder / command[0]) if "/" in command[0] else shutil.which(command[0])
        if program is None and (program := shutil.which(folder / command[0])):
            command = [f"./{command[0]}", *command[1:]]
        if program is None:
            raise InputError(f"the program {command[0]!r} is not found, or may not be executed")
        digest = hashlib.sha256(repr(command).encode())
        for path in (Path(program), *(folder / word for word in command[1:])):
            digest.update(path.read_bytes() if os.path.isfile(path) else b"")
        return cls(name or Path(command[0]).name, tuple(command), folder, limits, digest.hexdigest()[:12])

    @property
    def placeholders(self) -> set[str]:
        return {match[1] for word in self.command for match in _PLACEHOLDER.finditer(word) if match[1]}

    def solver(self) -> Solver:
        return _as_solver(self)

    def solve(self, instance: Instance, parameters: Parameters, context: Context) -> Outcome:
        with tempfile.TemporaryDirectory(prefix="routerace-run-") as name:
            scratch = Path(name)
            printed, written = _Printed(instance, scratch / "printed", context), scratch / "solution"
            values = dict(parameters) | self._instance_files(instance, scratch) | {"solution": written}
            # One that writes a file does so when its time is up, so it may use half of the grace.
            seconds, to_file = context.budget.seconds, "solution" in self.placeholders
            allowed = seconds and seconds + to_file * self.limits.grace_after(seconds) / 2
            try:
                ending = run_program(
                    self._arguments(values, context),
                    self.folder,
                    printed.take,
                    lambda: context.stopping.is_set() or context.elapsed() > (allowed or float("inf")),
                )
            except OSError as error:
                raise RunFailedError("error", f"{self.command[0]} cannot start: {error.strerror}") from None
            if ending.code == 0:
                printed.end_solution()
            elif ending.code is not None:
                raise RunFailedError("error", ending.explain())
            if written.exists():
                printed.adopt(written)
        if ending.code is None and (to_file or printed.last is None):
            raise RunFailedError("timeout", ending.explain())
        if printed.last is None and printed.unreadable:
            raise RunFailedError("invalid", printed.unreadable)
        remark = None if printed.last else f"no solution was given: {ending.explain()}"
        return Outcome(printed.last, remark=remark, claimed=printed.claimed)

    def _instance_files(self, instance: Instance, scratch: Path) -> dict[str, Path]:
        """Workers share no files with the driver, so the instance is written where the program runs."""
        files = {}
        for name in self.placeholders & {"instance", "instance_json"}:
            suffix = ".vrp" if name == "instance" and instance.problem == "routing" else ".json"
            files[name] = scratch / (re.sub(r"[^\w.-]", "_", instance.name)[:100] + suffix)
            try:
                files[name].write_text(_text_of(instance, suffix), encoding="utf-8")
            except InputError as error:
                raise UnsupportedError(
                    f"{error.cause}; a program that reads JSON can take {{instance_json}}"
                ) from None
        return files

    def _arguments(self, values: dict[str, Any], context: Context) -> list[str]:
        seconds, iterations = context.budget.seconds, context.budget.iterations
        values |= {"seed": context.seed, "time": seconds, "seconds": seconds, "iterations": iterations}

        def fill(match: re.Match[str]) -> str:
            if match[1] is None:
                return match[0][0]
            if (value := values[match[1]]) is None:
                raise UnsupportedError(f"the command has {match[0]}, which this run has no value for")
            return (
                f"{value:.15g}"
                if isinstance(value, float)
                else str(value).lower()
                if isinstance(value, bool)
                else str(value)
            )

        return [_PLACEHOLDER.sub(fill, word) for word in self.command]


@cache
def _as_solver(executable: Executable) -> Solver:
    fields: dict[str, Any] = dict.fromkeys(sorted(executable.placeholders - _SUPPLIED), (Any, ...))
    parameters = create_model("Parameters", __base__=Parameters, **fields)
    return Solver(executable.name, "", parameters, executable.solve, executable.version)


@lru_cache(maxsize=2)
def _text_of(instance: Instance, suffix: str) -> str:
    return conversion.convert(instance, suffix)[0]


class _Printed:
    """Gathers `Route #k:` lines until a `Cost` line ends them. A line of JSON is a solution by itself."""

    def __init__(self, instance: Instance, file: Path, context: Context) -> None:
        self._instance, self._file, self._context = instance, file, context
        self._lines: list[str] = []
        self.last: Solution | None = None
        self.claimed: float | None = None
        self.unreadable: str | None = None

    def take(self, line: str) -> None:
        if re.match(r"\s*route\s*#?\s*1\s*:", line, re.IGNORECASE):
            self.end_solution()
        if re.match(r"\s*route\s*#?\s*\d+\s*:", line, re.IGNORECASE):
            self._lines.append(line)
        elif (self._lines and _COST.match(line)) or line.startswith('{"'):
            self._lines = [line] if line.startswith("{") else [*self._lines, line]
            self.end_solution()

    def end_solution(self) -> None:
        if self._lines:
            self._file.write_text("\n".join(self._lines), encoding="utf-8")
            self._lines = []
            self.adopt(self._file)

    def adopt(self, file: Path) -> None:
        try:
            self.last = read_solution(self._instance, file)
        except InputError as error:
            self.unreadable = f"the solution cannot be read: {error.cause}"
            return
        claim = _COST.search(Source(file).text)
        self.claimed = float(claim[1]) if claim else None
        self._context.report(self.last)

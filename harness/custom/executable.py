"""Any program as a solver. It writes a solution file, or prints each solution as in the DIMACS challenge."""

import hashlib
import math
import os
import re
import tempfile
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from pydantic import create_model

from routerace.harness.custom import host as hosting
from routerace.harness.custom.files import Declared, Files, named_by
from routerace.harness.custom.host import Host
from routerace.harness.custom.paths import files_below
from routerace.harness.custom.printed import Printed
from routerace.harness.custom.problem import for_solvers
from routerace.harness.custom.program import Program, find_program, run_program
from routerace.harness.runs.job import Link, RunFailedError
from routerace.harness.runs.run import Variant
from routerace.harness.runs.status import Status
from routerace.instances import conversion, native, registry, solutions
from routerace.instances.errors import InputError
from routerace.instances.model import Instance, Solution
from routerace.solvers.context import Context
from routerace.solvers.contract import Outcome, Solver, UnsupportedError
from routerace.solvers.parameters import Parameters, per_worker

_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([A-Za-z_]\w*)\}")
_INSTANCE_FILES = {"instance", "instance_json"}
_SUPPLIED = {*_INSTANCE_FILES, "solution", "seed", "time", "seconds", "iterations"}
_SUPPLIED_UNLESS_SET: dict[str, Any] = {
    "rounding": (Any, None),
    "original": (Any, None),
    "start": (Any, None),
    "cores": (int, per_worker("the processes or threads that it may use")),
}


@dataclass(frozen=True)
class Executable:
    name: str
    command: tuple[str, ...]
    folder: Path
    version: str
    """A hash of the command and of the files that it rests on, so that a rebuilt program makes new runs."""
    program: Program = field(compare=False)

    @classmethod
    def of(cls, command: list[str], folder: Path, name: str | None, declared: Declared) -> "Executable":
        folder = folder.resolve()
        path = find_program(command[0], None, folder)
        if "/" not in command[0] and path == str(folder / command[0]):
            command = [f"./{command[0]}", *command[1:]]
        program = Program.of(path, command[1:], folder, declared)
        digest = hashlib.sha256(repr(command).encode())
        for file in program.named:
            digest.update(Path(file).read_bytes())
        for extra in program.extras:
            digest.update(repr(extra).encode())
        return cls(name or Path(command[0]).name, tuple(command), folder, digest.hexdigest()[:12], program)

    @property
    def placeholders(self) -> set[str]:
        return {match[1] for word in self.command for match in _PLACEHOLDER.finditer(word) if match[1]}

    @property
    def basis(self) -> str:
        return self.program.basis

    @property
    def takes_all_cores(self) -> bool:
        return "cores" in self.placeholders

    def solver(self) -> Solver:
        return _as_solver(self)

    def inputs(self, params: dict[str, Any], source: str | None) -> Files | None:
        paths = named_by(params, self.folder)
        if source and params.get("original", "") is None:
            paths += files_below(source) if os.path.isdir(source) else [source]
        return Files.of_inputs(paths)

    def cargo(self, variant: Variant) -> list[Files]:
        return [self.program.files, *filter(None, [variant.inputs])]

    def prepare(self, variant: Variant, instance: Instance, link: Link) -> None:
        for placeholder in self.placeholders & _INSTANCE_FILES:
            _instance_file(instance, placeholder)
        for_solvers(instance)
        host = hosting.begin(self.folder, self.cargo(variant), variant.limits, variant.threads, link)
        host.original = variant.source and host.place(variant.source)

    def release(self, for_good: bool) -> None:
        hosting.dismiss(for_good)

    def solve(self, instance: Instance, parameters: Parameters, context: Context) -> Outcome:
        host = hosting.current()
        with tempfile.TemporaryDirectory(dir=host.keeper.scratch) as name:
            printed = Printed(instance, Path(name, "printed"), context)
            with host.recording(printed.stats):
                values = self._values(instance, parameters, context, Path(name))
                values["original"] = values.get("original") or host.original
                return host.finish(self._run(host, values, printed, context))

    def _run(self, host: Host, values: dict[str, Any], printed: Printed, context: Context) -> Outcome:
        seconds, to_file = context.budget.seconds, "solution" in self.placeholders
        allowed = host.limits.timeout if seconds is None else seconds
        if seconds is not None and to_file:  # it writes when its time is up, so it may use half of the grace
            allowed = seconds + host.limits.grace_after(seconds) / 2
        ending = run_program(
            host,
            [_filled(word, values) for word in self.command],
            printed.take,
            lambda: context.stopping.is_set() or context.elapsed() > (allowed or math.inf),
        )
        if ending.code == 0:
            printed.end_solution()
        elif ending.code is not None:
            raise RunFailedError(Status.ERROR, ending.explain())
        if values["solution"].exists():
            printed.adopt(values["solution"])
        if ending.code is None and (to_file or printed.last is None or seconds is None):
            raise RunFailedError(Status.TIMEOUT, ending.explain())
        if printed.last is None and printed.unreadable:
            raise RunFailedError(Status.INVALID, printed.unreadable)
        remark = None if printed.last is not None else f"no solution was given: {ending.explain()}"
        return Outcome(printed.last, remark=remark, claimed=printed.claimed, stats=printed.stats)

    def _values(
        self, instance: Instance, parameters: Parameters, context: Context, scratch: Path
    ) -> dict[str, Any]:
        """Workers share no files with the driver, so the instance is written where the program runs."""
        seconds, iterations = context.budget.seconds, context.budget.iterations
        values: dict[str, Any] = dict(parameters) | {"seed": context.seed, "solution": scratch / "solution"}
        values |= {"time": seconds, "seconds": seconds, "iterations": iterations}
        if values.get("rounding") is None:
            values["rounding"] = instance.rounding
        for placeholder in self.placeholders & _INSTANCE_FILES:
            suffix, content = _instance_file(instance, placeholder)
            values[placeholder] = scratch / (re.sub(r"[^\w.-]", "_", instance.name)[:100] + suffix)
            values[placeholder].write_bytes(content)
        if context.start is not None:
            values["start"] = _start_file(instance, context.start, scratch)
        return values


def _start_file(instance: Instance, start: Solution, scratch: Path) -> Path:
    """As `.sol` text where that can state the instance's solutions, and else as JSON."""
    try:
        suffix = solutions.require_format(instance, "start.sol")
    except InputError:
        suffix = ".json"
    solutions.write_solution(instance, start, path := scratch / f"start{suffix}")
    return path


def _filled(word: str, values: dict[str, Any]) -> str:
    def fill(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0][0]
        if (value := values[match[1]]) is None:
            raise UnsupportedError(f"the command has {match[0]}, which this run has no value for")
        if isinstance(value, float):
            return f"{value:.15g}"
        return str(value).lower() if isinstance(value, bool) else str(value)

    return _PLACEHOLDER.sub(fill, word)


@cache
def _as_solver(executable: Executable) -> Solver:
    names = sorted(executable.placeholders - _SUPPLIED)
    fields: dict[str, Any] = {name: _SUPPLIED_UNLESS_SET.get(name, (Any, ...)) for name in names}
    parameters = create_model("Parameters", __base__=Parameters, **fields)
    takes_start = "start" in executable.placeholders
    return Solver(
        executable.name, "", parameters, executable.solve, executable.version, takes_start=takes_start
    )


def _instance_file(instance: Instance, placeholder: str) -> tuple[str, bytes]:
    try:
        return _suffix_and_content(instance, instance.name, placeholder)
    except InputError as error:
        raise UnsupportedError(
            f"{error.cause}; a program that reads JSON can take {{instance_json}}"
        ) from None


@lru_cache(maxsize=2)
def _suffix_and_content(instance: Instance, name: str, placeholder: str) -> tuple[str, bytes]:
    if placeholder == "instance":
        suffix, content = conversion.for_programs(instance)
    elif instance.problem in registry.NAMES:
        suffix, content = ".json", native.write(instance)
    else:
        raise UnsupportedError(f"{instance.problem} has no JSON format; a program can take {{instance}}")
    return suffix, content.encode() if isinstance(content, str) else content

"""The files that `--out` and `--plot` ask for."""

import os
import warnings
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from routerace.harness.cli.arguments import require_writable, save
from routerace.instances.errors import InputError

if TYPE_CHECKING:
    from routerace.instances.model import Instance, Solution, Verdict

Out = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE",
        help="Save the solution: .json, .sol, .res, .csv or .geojson, or drivers' sheets as .xlsx or .html. "
        "May be repeated.",
    ),
]
Plot = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE", help="Draw the solution: .png, .svg or .pdf, or a map as .html. May be repeated."
    ),
]
_SHOW_VIOLATIONS = (".xlsx", ".html")


class Outputs:
    def __init__(self, instance: "Instance", files: list[Path], plots: list[Path], inputs: list[Any]) -> None:
        """Refuses what could not be written, so that a slip is found before the work, not after.

        `inputs` are the words from which the instance was read, some of which name files.
        """
        from routerace.instances.solutions import require_format

        self._instance, self._files, self._plots = instance, files, plots
        paths = [*files, *plots]
        for at, path in enumerate(paths):
            require_writable(path)
            if path in paths[:at]:
                raise InputError("is named for two outputs", path)
            if path.exists() and any(
                os.path.exists(str(each)) and path.samefile(str(each)) for each in inputs
            ):
                raise InputError("is where the instance is read from, and would be overwritten", path)
        for path in files:
            save(path, partial(require_format, instance, path))
        for path in plots:
            save(path, partial(self._require_picture, path))

    def write(self, solution: "Solution") -> None:
        from routerace.instances.solutions import write_solution

        for path in self._files:
            save(path, partial(write_solution, self._instance, solution, path))
        for path in self._plots:
            save(path, partial(self._draw, solution, path))

    def write_checked(self, file: Path, verdict: "Verdict") -> None:
        """Write the solution of a file again. One that is not feasible goes only into formats that say so."""
        from routerace.instances.solutions import read_solution

        if not (paths := [*self._files, *self._plots]):
            return
        if not verdict.feasible and (mute := [p for p in paths if p.suffix.lower() not in _SHOW_VIOLATIONS]):
            warnings.warn(
                f"{mute[0]} is not written, since it could not say that the plan is not feasible",
                stacklevel=1,
            )
            self._files, self._plots = (
                [p for p in each if p not in mute] for each in (self._files, self._plots)
            )
        with warnings.catch_warnings(action="ignore"):  # they were given when it was checked
            solution = read_solution(self._instance, file)
        self.write(solution)

    def _require_picture(self, path: Path) -> None:
        if path.suffix.lower() == ".html":
            self._map({"routes": [], "unserved": []})
        else:
            from routerace.harness.plots.style import picture_format

            picture_format(path)

    def _draw(self, solution: "Solution", path: Path) -> None:
        from routerace.instances.text import write_atomically

        if path.suffix.lower() == ".html":
            write_atomically(path, self._map(solution))
        else:
            from routerace.harness.plots.drawing import picture_of
            from routerace.harness.plots.style import picture_format

            write_atomically(path, picture_of(self._instance, solution, picture_format(path)))

    def _map(self, solution: "Solution") -> str:
        from routerace.instances import registry, solutions

        if (write_map := registry.family(self._instance.problem).write_map) is None:
            raise InputError(f"there are no maps of {self._instance.problem} solutions")
        return write_map(self._instance, solution, solutions.check(self._instance, solution))

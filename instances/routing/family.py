"""The routing family, as the rest of the project sees it."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from routerace.instances.family import Family, Format
from routerace.instances.routing import checker, fleet_numbers, generator, obstacles, plan, programs, start
from routerace.instances.routing.attributes import facts
from routerace.instances.routing.dispatch import comparison, earlier
from routerace.instances.routing.formats import (
    cordeau,
    dabia,
    lilim,
    mixed_fleet,
    sol,
    solomon,
    solution_files,
    spreadsheet,
    vrplib,
    vrplib_writer,
)
from routerace.instances.routing.formats.vroom import problem as vroom
from routerace.instances.routing.model import RoutingInstance, RoutingSolution
from routerace.instances.routing.options import TABLE_OPTIONS, RoutingOptions, configure
from routerace.instances.routing.suites import SUITES


def _on_demand(module: str, writer: str) -> Callable[..., Any]:
    """A writer of `dispatch` that most runs do not need, and so do not wait to import."""
    name = f"routerace.instances.routing.dispatch.{module}"
    return lambda *arguments: getattr(import_module(name), writer)(*arguments)


FAMILY = Family(
    name="routing",
    model=RoutingInstance,
    solution=RoutingSolution,
    check=checker.check,
    warm_up=checker.warm_up,
    describe=plan.describe,
    facts=facts,
    formats=(
        Format(
            "VRPLIB",
            vrplib.matches,
            vrplib.read,
            write=vrplib_writer.write,
            suffix=".vrp",
            cautions=vrplib_writer.cautions,
        ),
        Format("Solomon", solomon.matches, solomon.read),
        Format("Cordeau", cordeau.matches, cordeau.read),
        Format("Li and Lim", lilim.matches, lilim.read),
        Format("Sartori", lilim.matches_sartori, lilim.read_sartori),
        Format("VROOM", vroom.matches, vroom.read, json=True),
        Format("Dabia", dabia.matches, dabia.read, json=True),
        Format("Lacomme", mixed_fleet.matches_lacomme, mixed_fleet.read_lacomme),
        Format("VRPSolver", mixed_fleet.matches_vrpsolver, mixed_fleet.read_vrpsolver),
        Format("Vieira", mixed_fleet.matches_vieira, mixed_fleet.read_vieira),
        Format(
            "a table of clients",
            spreadsheet.matches,
            spreadsheet.read,
            options=TABLE_OPTIONS,
            may_match=spreadsheet.may_match,
        ),
    ),
    suites=SUITES,
    recipe=generator.Recipe,
    generate=generator.generate,
    options=RoutingOptions,
    configure=configure,
    essence=vrplib_writer.essence,
    obstacles=obstacles.obstacles,
    explain=obstacles.explain_unserved,
    for_programs=programs.for_programs,
    shorthand=programs.shorthand,
    as_start=start.as_start,
    remember=earlier.remember,
    earlier_plan=earlier.earlier_plan,
    renumber=fleet_numbers.with_numbers,
    compare=comparison.compare,
    read_solution=solution_files.read,
    foreign_solution=solution_files.read_foreign,
    own_start=solution_files.own_start,
    stated_objective=solution_files.stated_cost,
    solution_writers={
        ".sol": sol.write,
        ".res": cordeau.write_result,
        ".csv": plan.write_table,
        ".geojson": plan.write_geojson,
        ".xlsx": _on_demand("workbook", "write_workbook"),
        ".html": _on_demand("pages", "write_sheets"),
    },
    write_map=_on_demand("pages", "write_map"),
)

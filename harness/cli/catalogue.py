"""The commands that say what there is: `solvers`, `published` and `instances`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from routerace.harness.cli.arguments import (
    InstanceArgument,
    Json,
    Options,
    pairs,
    printable,
    require_writable,
    save,
)
from routerace.instances.errors import InputError, unknown

if TYPE_CHECKING:
    from routerace.instances.model import Instance, Part

instances = typer.Typer(help="List, inspect, generate, convert and fetch instances.", no_args_is_help=True)


def _columns(rows: list[tuple[Any, ...]]) -> None:
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    for row in rows:
        print(
            printable(
                "  ".join(f"{cell!s:{width}}" for cell, width in zip(row, widths, strict=True)).rstrip()
            )
        )


def _fields(model: "type[Part]", title: str) -> None:
    from routerace.solvers.parameters import declared

    tuned, rows = declared(model, "tuning"), [(f"  {title}", "default", "range", "meaning")]
    for name, field in model.model_fields.items():
        span = tuned.get(name, {}).get("span")
        choices = " | ".join(choice for choice in get_args(field.annotation) if isinstance(choice, str))
        shown = f"{span[0]:g} to {span[1]:g}" + ", log" * tuned[name]["log"] if span else choices
        default = (
            "workers" if name in declared(model, "per_worker") else json.dumps(field.default, default=str)
        )
        rows.append((f"  {name}", default.strip('"'), shown, field.description or ""))
    _columns(rows)


def solvers(name: Annotated[str | None, typer.Argument(help="Show this one's parameters.")] = None) -> None:
    """List the solvers, or the parameters of one with the ranges that tuning searches."""
    from routerace.harness.custom.python import registered
    from routerace.harness.runs.methods import parameter_model
    from routerace.instances.registry import NAMES
    from routerace.solvers import registry

    plug_ins = registered()
    if name is not None and name not in (known := [*registry.all_names(), *plug_ins]):
        raise InputError(unknown("solver", name, known))
    found = [(p, registry.find(p, n)) for p in NAMES for n in registry.names(p) if name in (None, n)]
    found += [("registered", load().solver()) for n, load in plug_ins.items() if name in (None, n)]
    if name in (None, "auto"):
        auto = ("auto", "all", "The default: the strongest solver for the instance")
        _columns([("solver", "family", "what it is"), auto, *((s.name, p, s.summary) for p, s in found)])
        return
    for problem, solver in found:
        print(f"{solver.name} ({problem}): {solver.summary}")
        if not solver.repeatable:
            print("It has an inner time limit, so equal seeds and iterations may give different answers.")
        if solver.takes_start:
            print("It searches from the plan that --start gives.")
        _fields(parameter_model(solver), "parameter")


def published(
    name: Annotated[str | None, typer.Argument(help="Describe this table, or all of this paper's.")] = None,
) -> None:
    """List the papers' tables that `report --published` takes by name, or describe some."""
    from routerace.instances.published import published_tables, tables_named

    if name is None:
        rows = [(table.name, table.instances, ", ".join(table.solvers)) for table in published_tables()]
        _columns([("table", "instances", "solvers"), *rows])
        return
    for table in tables_named(name):
        print(f"{table.name}: {table.credit}")
        facts = [
            ("instances", table.instances),
            ("objective", " or ".join(table.objectives)),
            ("rounding", table.rounding),
            *table.solvers.items(),
            *(("caution", text) for text in table.cautions),
            *(("misprint", text) for text in table.misprints),
            ("file", table.file),
        ]
        _columns([(f"  {what}", text) for what, text in facts])


@instances.command("list")
def list_(
    suite: Annotated[str | None, typer.Argument(help="A suite, or a pattern such as solomon/R1*.")] = None,
) -> None:
    """List the suites, or the members of one."""
    from routerace.instances import catalog, registry, suites

    if suite:
        members = suites.matching_members(suite)
        rows = [(m.id, m.size, "yes" if suites.at_hand(m) else "no") for m in members]
        _columns([("id", "size", "at hand"), *rows])
        return
    table: list[tuple[Any, ...]] = [("suite", "family", "at hand", "rounding", "credit")]
    for family in registry.families():
        for each in family.suites:
            members = suites.matching_members(each.name)
            count = f"{sum(map(suites.at_hand, members))} of {len(members)}"
            table.append((each.name, family.name, count, each.rounding, each.credit))
    _columns(table)
    print(f"\nData folder: {catalog.data_folder()}")


@instances.command()
def info(instance: InstanceArgument, option: Options = None, as_json: Json = False) -> None:
    """Say what an instance holds, how it is read, and what is known of it."""
    from routerace.instances import registry, suites
    from routerace.instances.loader import read_instance

    read = read_instance(instance, pairs(option, "--option"))
    family, member, known = registry.family(read.problem), suites.member_of(read), suites.best_known(read)
    facts = {
        "instance": read.name,
        "problem": read.problem,
        **family.facts(read),
        "objective_name": read.objective_name,
        "primary_name": read.primary_name,
        "rounding": read.rounding,
        "suite": member and member.suite,
        "best_known": known and known.value,
        "best_known_primary": known and known.primary,
        "source": known and known.source,
        "hash": read.content_hash,
        "fingerprint": read.fingerprint,
        "obstacles": family.obstacles(read),
    }
    if as_json:
        print(json.dumps(facts))
        return
    shown = {name: "; ".join(map(str, v)) if isinstance(v, list | tuple) else v for name, v in facts.items()}
    _columns([(name.replace("_", " "), value) for name, value in shown.items() if value not in (None, "")])


@instances.command()
def generate(
    family: Annotated[str, typer.Argument(help="The problem family.")] = "routing",
    out: Annotated[
        Path | None, typer.Option(help="A .json or .vrp file. Without it, the settings are listed.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    option: Annotated[
        list[str] | None, typer.Option(metavar="K=V", help="A setting; may be repeated.")
    ] = None,
) -> None:
    """Make a random instance. The same settings and seed give the same one."""
    from routerace.instances import registry

    chosen = registry.family(family)
    recipe = chosen.recipe.parse(pairs(option, "--option"), kind="setting")
    if out is None:
        print("Name a file with --out. The settings, for --option:")
        _fields(chosen.recipe, "setting")
        return
    _write(chosen.generate(recipe, seed), out)


@instances.command()
def convert(
    instance: InstanceArgument,
    out: Annotated[Path, typer.Argument(help="A .json or .vrp file.")],
    option: Options = None,
) -> None:
    """Write an instance in another format. Refused if a constraint would be lost."""
    from routerace.instances.loader import read_instance

    _write(read_instance(instance, pairs(option, "--option")), out)


def _write(instance: "Instance", out: Path) -> None:
    from routerace.instances import conversion
    from routerace.instances.text import write_atomically

    def write() -> None:
        text, notes = conversion.convert(instance, out.suffix.lower())
        write_atomically(out, text)
        for note in notes:
            print(f"warning: {note}", file=sys.stderr)

    require_writable(out)
    save(out, write)


@instances.command()
def fetch(suite: Annotated[list[str], typer.Argument(help="One or more suites.")]) -> None:
    """Download suites into the data folder, and check them."""
    from routerace.harness.progress import Progress
    from routerace.instances import catalog, download

    for name in suite:
        wanted, credits = download.needed_by(name)
        missing = [entry for entry in wanted if not download.is_intact(entry)]
        with Progress() as progress:
            progress.begin("files", len(wanted), len(wanted) - len(missing))
            for entry in missing:
                download.fetch(entry)
                progress.advance()
        print(f"{name} is in {catalog.data_folder()}. Credit: {'; '.join(credits)}.")

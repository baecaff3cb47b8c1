"""Writing an instance in another format, but only if nothing that constrains it is lost."""

import tempfile
from pathlib import Path
from typing import Any

from routerace.instances import native, registry, suites
from routerace.instances.errors import InputError
from routerace.instances.model import Instance
from routerace.instances.text import Source


def convert(instance: Instance, suffix: str) -> tuple[str, list[str]]:
    """The text of a file with this suffix, and notes on what the reader of that file must be told."""
    family = registry.family(instance.problem)
    forms = {form.suffix: form for form in family.formats if form.write}
    if suffix == ".json":
        return native.write(instance), []
    if suffix not in forms:
        raise InputError(f"{instance.problem} instances can be written as {', '.join(['.json', *forms])}")
    form = forms[suffix]
    assert form.write is not None
    text = form.write(instance)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "converted")).write_text(text, encoding="utf-8")
        try:
            again = form.read(Source(path), family.options())
        except InputError as error:
            raise InputError(f"{form.name} cannot state this instance ({error.cause}); use .json") from None
    notes = form.cautions(instance)
    member = suites.recognise(again, None)  # which is read with its suite's rounding, whatever its file says
    rounding = suites.require_suite(member.suite)[1].rounding if member else again.rounding
    if rounding != instance.rounding:
        notes.append(
            f"the file is read with rounding={rounding}, unless with --option rounding={instance.rounding}"
        )
    ours, theirs = family.essence(instance), family.essence(again)
    if lost := _differences(ours, theirs, ""):
        raise InputError(f"{form.name} would lose or change: {', '.join(sorted(lost))}; use .json")
    return text, notes


def for_programs(instance: Instance) -> tuple[str, str | bytes]:
    """The suffix and content of the file that a user's program gets. `InputError` if its format cannot state it."""
    suffix, equivalent = registry.family(instance.problem).for_programs(instance)
    return suffix, equivalent if isinstance(equivalent, bytes) else convert(equivalent, suffix)[0]


def _differences(ours: Any, theirs: Any, name: str) -> set[str]:
    """The names of the fields that differ."""
    if isinstance(ours, dict) and isinstance(theirs, dict):
        pairs = [(ours.get(key), theirs.get(key), key) for key in ours.keys() | theirs.keys()]
    elif isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        pairs = [(one, other, name) for one, other in zip(ours, theirs, strict=True)]
    else:
        return set() if ours == theirs else {name}
    return {found for one, other, key in pairs if one != other for found in _differences(one, other, key)}

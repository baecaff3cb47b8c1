"""Reading an instance from a file, a folder or a suite id."""

import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

from routerace.instances import catalog, native, registry, suites
from routerace.instances.catalog import Member
from routerace.instances.errors import InputError
from routerace.instances.family import Family, Format, Options
from routerace.instances.model import Instance, Solution
from routerace.instances.text import Source

_CONVENTIONS = {"rounding", "objective"}


def read_instance(
    source: str | os.PathLike[str], options: Mapping[str, Any] | None = None, **more_options: Any
) -> Instance:
    """Read `source`: a file or folder, whose format is told from its content, or a suite id such as `x/X-n101-k25`.

    The `options`, which may also be given as keywords, are those of `--option`.
    """
    options = {**(options or {}), **more_options}
    if os.path.exists(source):
        return configure(_read_file(Source(source), options), options)
    suite_name, slash, _ = os.fspath(source).partition("/")
    if not (slash and suites.find_suite(suite_name)):
        raise InputError("no such file, folder or suite member", source)
    members = suites.matching_members(os.fspath(source))
    if len(members) > 1:
        raise InputError(f"{source} names {len(members)} instances, where one is needed")
    return configure(_read_member(members[0], options), options)


def configure(instance: Instance, options: Mapping[str, Any]) -> Instance:
    """Apply `--option` values to an instance."""
    family = registry.family(instance.problem)
    parsed = _parse_options(family, options)
    instance = family.configure(instance, parsed)
    changes = {key: getattr(parsed, key) for key in _CONVENTIONS if getattr(parsed, key) is not None}
    return instance.replace(**changes) if changes else instance


def start_in(path: str | os.PathLike[str], instance: Instance) -> Solution | None:
    """The plan to start from that the file of an instance holds, as VROOM's `steps` are."""
    family = registry.family(instance.problem)
    start = family.own_start(Source(path), instance)
    return None if start is None else family.solution.parse(start, path).model_dump(mode="json")


def detect(source: Source) -> tuple[Family[Any], Format[Any]]:
    is_folder = source.path.is_dir()
    if not is_folder and source.is_text and not source.first_character:
        raise source.error("is empty")
    shape = (is_folder, not is_folder and source.is_json)
    fitting = []
    for family, form in _formats():
        if (form.folder, form.json) == shape:
            if form.matches(source):
                return family, form
            fitting.append((family, form))
    for family, form in fitting:
        if form.may_match(source):
            return family, form
    if shape[1]:
        others = " or ".join(form.name for _, form in fitting)
        raise source.error(
            f'is JSON, but not an instance: it lacks "format": "routerace", and is not in the format of {others}'
        )
    if not is_folder and source.is_text and re.search(r'^\{\s*"', source.head(2000), re.MULTILINE):
        raise source.error("has text before its JSON, such as a comment, which JSON does not allow", 1)
    names = ["routerace JSON", *(form.name for _, form in _formats())]
    raise source.error(f"is in none of the formats that can be read ({', '.join(names)})")


def _formats() -> Iterator[tuple[Family[Any], Format[Any]]]:
    """A family is loaded only when its turn comes."""
    return ((family, form) for family in registry.families() for form in family.formats)


def _parse_options(family: Family[Any], options: Mapping[str, Any]) -> Options:
    return family.options.parse(dict(options), kind=f"{family.name} option")


def _read_file(source: Source, options: Mapping[str, Any], member: Member | None = None) -> Instance:
    if not source.path.is_dir() and source.is_json and native.matches(source):
        instance = native.read(source)
        _refuse_foreign(options, registry.family(instance.problem), None, source)
        return instance
    family, form = detect(source)
    _refuse_foreign(options, family, form, source)
    instance = form.read(source, _parse_options(family, options))
    # Other options may have changed what was read, and then only the parsed content proves membership.
    plain_reading = instance if options.keys() <= _CONVENTIONS else None
    if member is None:
        member = suites.recognise(instance, source if plain_reading else None)
    if member is None:
        return instance
    suite = suites.require_suite(member.suite)[1]
    if suite.adapt and instance.fingerprint != member.fingerprint:
        instance = suite.adapt(instance.replace(name=member.name))
    instance = instance.replace(name=member.name, rounding=suite.rounding)
    if plain_reading and suites.recognise(plain_reading, source) == member:
        suites.learn(instance, member)
    return instance


def _refuse_foreign(
    options: Mapping[str, Any], family: Family[Any], form: Format[Any] | None, source: Source
) -> None:
    for other in family.formats:
        if other is not form and (foreign := options.keys() & set(other.options)):
            raise source.error(f"the option {min(foreign)} is only for {other.name}")


def _read_member(member: Member, options: Mapping[str, Any]) -> Instance:
    suite = suites.require_suite(member.suite)[1]
    if suite.derive:
        instance = suite.derive(member.name, read_instance).replace(name=member.name, rounding=suite.rounding)
        suites.learn(instance, member)
        return instance
    if not (member.path and member.path.exists()):
        raise InputError(
            f"{member.id} is not in {catalog.data_folder()}; "
            f"get it with `routerace instances fetch {member.suite}`"
        )
    return _read_file(Source(member.path), options, member)

"""Suite ids, and telling which suite a file belongs to."""

import fnmatch
from typing import Any

from routerace.instances import catalog, registry
from routerace.instances.catalog import BestKnown, Member
from routerace.instances.errors import InputError, unknown
from routerace.instances.family import Family, Suite
from routerace.instances.model import Instance
from routerace.instances.text import Source

# Members whose file we have never parsed have no fingerprint on record. They are learnt as they are read.
_learnt: dict[str, Member] = {}


def find_suite(name: str) -> tuple[Family[Any], Suite[Any]] | None:
    for family in registry.families():
        for suite in family.suites:
            if suite.name == name.lower():
                return family, suite
    return None


def suite_names() -> list[str]:
    return [suite.name for family in registry.families() for suite in family.suites]


def require_suite(name: str) -> tuple[Family[Any], Suite[Any]]:
    found = find_suite(name)
    if found is None:
        raise InputError(unknown("suite", name, suite_names()))
    return found


def matching_members(pattern: str) -> list[Member]:
    """The members named by `suite`, `suite/name` or `suite/glob`."""
    suite_name, _, name = pattern.partition("/")
    family, suite = require_suite(suite_name)
    members = [member for member in catalog.members(family.name) if member.suite == suite.name]
    found = [member for member in members if fnmatch.fnmatchcase(member.name.lower(), name.lower() or "*")]
    if not found:
        raise InputError(unknown(f"member of suite {suite.name}", name, [m.name for m in members]))
    return found


def at_hand(member: Member) -> bool:
    """Whether its file is in the data folder or, for a derived member, any file that it is built from."""
    if member.path:
        return member.path.exists()
    return all((catalog.data_folder() / name).is_dir() for name in require_suite(member.suite)[1].needs)


def recognise(instance: Instance, source: Source | None) -> Member | None:
    """The member that a file holds: by parsed content or, given its source, by bytes or name and size."""
    members = catalog.members(instance.problem)
    same = [m for m in members if instance.fingerprint in (m.fingerprint, m.file_fingerprint)]
    if same:  # a few published sets hold one instance under two names
        return next((m for m in same if m.name.lower() == instance.name.lower()), same[0])
    if source is None:
        return None
    unparsed = [member for member in members if member.file and not member.fingerprint]
    if source.path.is_file():
        checksum = source.checksum()
        files = {entry.file for entry in catalog.downloads(instance.problem) if entry.sha256 == checksum}
        if found := next((member for member in unparsed if member.file in files), None):
            return found
    for member in (member for member in unparsed if member.size == str(instance.size)):
        suite = require_suite(member.suite)[1]
        names = (member.name.lower(), suite.name_in_file(member.name).lower())
        if instance.name.lower() in names and suite.fits(instance):
            return member
    return None


def learn(instance: Instance, member: Member) -> None:
    if not member.fingerprint:
        _learnt[instance.fingerprint] = member


def member_of(instance: Instance) -> Member | None:
    """The member whose data this instance has. Any change to the data makes it no member."""
    if instance.problem not in registry.NAMES:
        return None
    member = recognise(instance, None)
    if member is not None and member.fingerprint == instance.fingerprint:
        return member
    return _learnt.get(instance.fingerprint)


def best_known(instance: Instance) -> BestKnown | None:
    member = member_of(instance)
    return catalog.best_known(member, instance) if member else None

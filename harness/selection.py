"""From the paths, globs, suite ids and objects of an experiment or scenario to labelled instances."""

import glob
import json
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

from routerace.harness.best_known import Case, solution_beside, value_of_solution
from routerace.harness.custom.problem import OwnProblem
from routerace.harness.progress import Progress
from routerace.harness.runs.methods import Custom, Method, choose_method
from routerace.harness.runs.result import Subject
from routerace.harness.store.reading import object_file, read_manifest
from routerace.harness.validated import Validated, stamp
from routerace.instances import suites
from routerace.instances.errors import InputError, closest
from routerace.instances.loader import configure, read_instance
from routerace.instances.model import Instance
from routerace.solvers import registry

_NOT_INSTANCES = (".sol", ".res", ".md", ".toml")
"""What a glob passes over, since it lies beside the instances in published sets."""


@dataclass(frozen=True)
class Origin:
    """Where an instance comes from."""

    source: str
    """An absolute path, a suite id, or the name and hash of an object."""
    file: Path | None = None
    """None for objects, and for suite members that are built from others."""
    given: Instance | None = None
    problem: OwnProblem | None = None

    def read(self, options: dict[str, Any]) -> Instance:
        """The one place where sweeps and tunings read an instance."""
        if self.problem is not None:
            return self.problem.read(self.source, options)
        if self.given is not None:
            return configure(self.given, options)
        return read_instance(self.source, options)


@dataclass(frozen=True)
class Selected:
    """An instance that has been validated under one set of options. It is not held, but can be read again."""

    origin: Origin
    options: dict[str, Any]
    located_options: dict[str, Any]
    subject: Subject
    name: str
    content_hash: str
    objective: str
    auto: str
    """The solver that `auto` stands for."""
    file_stamp: list[Any] | None
    remarks: list[str]
    """The warnings that reading it gave."""

    @property
    def source(self) -> str:
        return self.origin.source

    @property
    def file(self) -> str | None:
        """For `Variant.source`."""
        return str(self.origin.file) if self.origin.file else None

    @property
    def size(self) -> int:
        return self.subject.size

    @property
    def case(self) -> Case:
        subject = self.subject
        conventions = subject.rounding, self.objective, subject.primary_name
        return Case(subject.instance, self.name, self.source, self.options, self.content_hash, *conventions)

    def read(self) -> Instance:
        """Raises `InputError` if it is no longer the instance that was validated."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they were shown when it was validated
            instance = self.origin.read(self.located_options)
        if instance.content_hash != self.content_hash:
            raise InputError("has changed since it was validated; give the command again", self.source)
        return instance

    def require_unchanged(self) -> None:
        """Quick, unless its file has been written to."""
        if self.origin.file and stamp(self.origin.file) != self.file_stamp:
            self.read()

    def method(self, solver: str | Custom) -> Method:
        is_auto = isinstance(solver, str) and solver.lower() == "auto"
        # But for `auto`, the choice rests on `problem` alone.
        return choose_method(cast(Instance, self.subject), self.auto if is_auto else solver)


def select(
    patterns: Sequence[str | os.PathLike[str] | Instance],
    folder: Path,
    option_sets: list[dict[str, Any]],
    table: Path | None = None,
    problem: OwnProblem | None = None,
) -> list[Selected]:
    """Validate every instance under every set of options. The same content under the same name counts once.

    `table` is a file of best-known values, which a glob passes over.
    """
    origins = {
        origin.source: replace(origin, problem=problem)
        for pattern in patterns
        for origin in _origins(pattern, folder)
    }
    origins.pop(str(table), None)
    validated = Validated((origin.file for origin in origins.values() if origin.file), table)
    chosen: dict[tuple[str, str, int], Selected] = {}
    with Progress(transient=True) as progress:
        progress.begin("instances validated", len(origins) * len(option_sets))
        try:
            for origin in origins.values():
                for number, options in enumerate(option_sets):
                    each = _validate(origin, options, located(options, folder), validated)
                    chosen.setdefault((each.name, each.content_hash, number), each)
                    progress.advance()
        finally:
            validated.save()
    for remark in dict.fromkeys(remark for each in chosen.values() for remark in each.remarks):
        warnings.warn(remark, stacklevel=1)
    labels = _labels([(each.name, each.source) for each in chosen.values()])
    return [
        replace(each, subject=replace(each.subject, instance=labels[each.source])) for each in chosen.values()
    ]


def stored_instance(folder: Path, row: Mapping[str, Any]) -> Instance:
    """The instance of a stored run: an object from the folder's own copy, and a file from where it was."""
    if (copy := object_file(folder, row["instance_hash"])).is_file():
        source, options = str(copy), {}
    elif manifest := read_manifest(folder):
        source = manifest["variants"][row["variant"]]["source"]
        options = located(json.loads(row["options"]), Path(manifest["folder"]))
    else:
        raise InputError("does not say where its instances came from; export as .json", folder)
    instance = Origin(source).read(options)
    if instance.content_hash != row["instance_hash"]:
        raise InputError("has changed since the run; export as .json", source)
    return instance


def _validate(origin: Origin, options: dict[str, Any], in_full: dict[str, Any], known: Validated) -> Selected:
    learn, file_stamp = partial(_facts, origin, in_full), None
    if origin.file:
        named = [
            Path(value) for value in in_full.values() if isinstance(value, str) and os.path.isfile(value)
        ]
        file_stamp = stamp(origin.file)
        facts = known.recall(
            origin.file,
            [origin.source, in_full, origin.problem and origin.problem.version],
            [*named, solution_beside(origin.file)],
            learn,
        )
    else:
        facts = learn()
    subject = Subject(**facts["subject"])
    return Selected(
        origin,
        options,
        in_full,
        subject,
        subject.instance,
        facts["hash"],
        facts["objective"],
        facts["auto"],
        file_stamp,
        facts["warnings"],
    )


def _facts(origin: Origin, options: dict[str, Any]) -> dict[str, Any]:
    """All that planning needs to know of an instance, as JSON data."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        instance = origin.read(options)
        subject = Subject.of(instance)
        if origin.file and str(origin.file) == origin.source:  # a suite id has the catalogue's value
            subject = value_of_solution(solution_beside(origin.file), instance, subject)
    return {
        "subject": asdict(subject),
        "hash": instance.content_hash,
        "objective": instance.objective,
        "auto": registry.choose(instance),
        "warnings": [str(warning.message) for warning in caught],
    }


def _origins(pattern: str | os.PathLike[str] | Instance, folder: Path) -> list[Origin]:
    if isinstance(pattern, Instance):
        return [Origin(f"{pattern.name} #{pattern.content_hash[:12]}", given=pattern)]
    return _expand(os.fspath(pattern), folder.absolute())


def located(options: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Options that name a file name it from the settings file's folder."""
    return {
        key: str(folder / value)
        if isinstance(value, str) and os.path.isfile(folder / value) and "." in value
        else value
        for key, value in options.items()
    }


def natural_key(text: str) -> list[Any]:
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d{1,18})", text))]


def _expand(pattern: str, folder: Path) -> list[Origin]:
    pattern = os.path.expanduser(pattern)
    suite = suites.find_suite(pattern.partition("/")[0])
    if os.path.exists(folder / pattern) and not (
        suite and "/" not in pattern and (folder / pattern).is_dir()
    ):
        return [Origin(path := os.path.normpath(folder / pattern), Path(path))]
    paths = [os.path.normpath(folder / path) for path in glob.glob(pattern, root_dir=folder, recursive=True)]
    paths = [p for p in paths if not p.lower().endswith(_NOT_INSTANCES) and "best-known" not in Path(p).name]
    if paths:
        return [Origin(path, Path(path)) for path in sorted(sorted(paths), key=natural_key)]
    if suite is None:
        match = closest(pattern.partition("/")[0], suites.suite_names(), 0.8)
        hint = f"; did you mean {match!r}?" if match else ""
        raise InputError(f"{pattern!r} matches no file and no suite{hint}")
    members = suites.matching_members(pattern)
    at_hand = [member for member in members if suites.at_hand(member)]
    if at_hand and len(at_hand) < len(members):
        warnings.warn(
            f"{pattern}: only {len(at_hand)} of its {len(members)} instances are at hand, and the rest are "
            f"left out; `routerace instances fetch {members[0].suite}` gets them",
            stacklevel=1,
        )
    return [Origin(member.id, member.path) for member in at_hand or members]


def _labels(named: list[tuple[str, str]]) -> dict[str, str]:
    """An instance's label is its name or, where several have that name, the end of its path."""
    by_name: dict[str, set[str]] = defaultdict(set)
    for name, source in named:
        by_name[name].add(source)
    labels: dict[str, str] = {}
    for name, sources in by_name.items():
        depth = 1
        while len({Path(source).parts[-depth:] for source in sources}) < len(sources):
            depth += 1
        labels |= {
            source: "/".join(Path(source).parts[-depth:]) if len(sources) > 1 else name for source in sources
        }
    return labels

"""From the paths, globs and suite ids of an experiment or scenario to labelled instances."""

import glob
import os
import re
import warnings
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from routerace.harness.runs.result import Subject
from routerace.instances import suites
from routerace.instances.errors import InputError, closest
from routerace.instances.loader import read_instance
from routerace.instances.model import Instance

_NOT_INSTANCES = (".sol", ".res", ".md", ".toml")
"""What a glob passes over, since it lies beside the instances in published sets."""


@dataclass(frozen=True)
class Selected:
    instance: Instance
    subject: Subject
    source: str
    options: dict[str, Any]


def select(patterns: list[str], folder: Path, option_sets: list[dict[str, Any]]) -> list[Selected]:
    """Read every instance under every set of options. The same content under the same name counts once."""
    sources = list(dict.fromkeys(source for pattern in patterns for source in _expand(pattern, folder)))
    chosen: dict[tuple[str, str, int], tuple[Instance, str, dict[str, Any]]] = {}
    for source in sources:
        for number, options in enumerate(option_sets):
            instance = read_instance(source, located(options, folder))
            chosen.setdefault((instance.name, instance.content_hash, number), (instance, source, options))
    labels = _labels([(instance.name, source) for instance, source, _ in chosen.values()])
    return [
        Selected(instance, Subject.of(instance, labels[source]), source, options)
        for instance, source, options in chosen.values()
    ]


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


def _expand(pattern: str, folder: Path) -> list[str]:
    pattern = os.path.expanduser(pattern)
    suite = suites.find_suite(pattern.partition("/")[0])
    if os.path.exists(folder / pattern) and not (
        suite and "/" not in pattern and (folder / pattern).is_dir()
    ):
        return [os.path.normpath(folder / pattern)]
    paths = [os.path.normpath(folder / path) for path in glob.glob(pattern, root_dir=folder, recursive=True)]
    paths = [p for p in paths if not p.lower().endswith(_NOT_INSTANCES) and "best-known" not in Path(p).name]
    if paths:
        return sorted(paths, key=natural_key)
    if suite is None:
        match = closest(pattern.partition("/")[0], suites.suite_names(), 0.8)
        raise InputError(
            f"{pattern!r} matches no file and no suite" + f"; did you mean {match!r}?" * bool(match)
        )
    members = suites.matching_members(pattern)
    at_hand = [member for member in members if suites.at_hand(member)]
    if at_hand and len(at_hand) < len(members):
        warnings.warn(
            f"{pattern}: only {len(at_hand)} of its {len(members)} instances are at hand, and the rest are "
            f"left out; `routerace instances fetch {members[0].suite}` gets them",
            stacklevel=1,
        )
    return [member.id for member in at_hand or members]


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

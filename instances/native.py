"""The project's own JSON format, which can state any instance of any family."""

import json
from typing import Any

from routerace.instances import registry
from routerace.instances.errors import InputError
from routerace.instances.model import Instance
from routerace.instances.text import Source

VERSION = 1


def matches(source: Source) -> bool:
    """Of a file that holds a JSON object."""
    return source.document.get("format") == "routerace"


def read(source: Source) -> Instance:
    data = dict(source.document)
    if data.pop("format", None) != "routerace":
        raise source.error('is JSON, but not an instance: it lacks "format": "routerace"')
    version = data.pop("version", None)
    if version != VERSION:
        raise source.error(f"has format version {version!r}; this release reads version {VERSION}")
    try:
        family = registry.family(str(data.pop("problem", "")))
    except InputError as error:
        raise source.error(error.cause) from None
    data = {"name": source.path.stem} | data
    # `write` always states the objective. The default one is no choice, and must not outlast a `replace`.
    if data.get("objective") == family.model.model_fields["objective"].default:
        objective = data.pop("objective")
        instance = family.model.parse(data, source.path)
        return instance if instance.objective == objective else instance.replace(objective=objective)
    return family.model.parse(data, source.path)


def write(instance: Instance) -> str:
    head = {"format": "routerace", "version": VERSION, "problem": instance.problem, "name": instance.name}
    data = head | {"rounding": instance.rounding, "objective": instance.objective} | instance.dump()
    for name, field in type(instance).model_fields.items():
        # What is only for people to read is in no dump, so that it is in no hash.
        if field.exclude and (labels := {k: v for k, v in getattr(instance, name).dump().items() if v}):
            data[name] = labels
    return "{\n" + ",\n".join(f' "{key}": {_one_item_a_line(value)}' for key, value in data.items()) + "\n}\n"


def _one_item_a_line(value: Any) -> str:
    if isinstance(value, list) and value and isinstance(value[0], dict | list):
        return "[\n" + ",\n".join(f"  {json.dumps(item, ensure_ascii=False)}" for item in value) + "\n ]"
    return json.dumps(value, ensure_ascii=False)

"""Writes api.md from the docstrings of the public API: `python docs/make_api.py`.

A field's description is the string that follows it in its class. Python drops those, so they are read from the source.
"""

import ast
import dataclasses
import inspect
import sys
import textwrap
import types
import typing
from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import BaseModel, PlainValidator
from pydantic.fields import FieldInfo

import routerace
from routerace.instances import registry
from routerace.instances.model import Part
from routerace.tuning.settings import Settings

PAGE = Path(__file__).with_name("api.md")
_INTRODUCTION = """\
# API reference

<!-- Made from the docstrings by `python docs/make_api.py`. Edit those, and not this page. -->

All of this is public and typed; anything else may change. Import it from `routerace` or, for a model, from
`routerace.instances.FAMILY.model`. A class with another path is one that you are handed, and may move.

The fields of an instance or a solution are also the keys of its JSON, in which a pair or a list is an array and None is
`null`. A *matrix* is a list of rows or a NumPy array. The numbers of an instance may not pass 10¹² in size.
"""
_PLAIN = {int: "integer", float: "number", str: "text", bool: "bool"}
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def sections() -> dict[str, list[Any]]:
    """All that is public, by title: the names in `__all__`, the models, and the classes that any of them hand out."""
    exported = [getattr(routerace, name) for name in routerace.__all__]
    functions = [each for each in exported if inspect.isfunction(each)]
    models = [
        each
        for family in registry.NAMES
        for name, each in vars(import_module(f"routerace.instances.{family}.model")).items()
        if _is_ours(each) and not name.startswith("_")
    ]
    returned = [each for function in functions for each in _classes_in(function.__annotations__["return"])]
    classes = _with_their_parts([*filter(_is_ours, exported), *returned, *models])
    found = {
        "Functions": functions,
        "Results and errors": [each for each in classes if not issubclass(each, Part)],
    }
    for family in (None, *registry.NAMES):
        parts = [each for each in classes if issubclass(each, Part) and _family(each) == family]
        found[f"The {family} model" if family else "What all models share"] = sorted(
            parts, key=lambda part: ("problem" not in vars(part), part.__name__)
        )
    return found | {"Tuning": [Settings]}


def undescribed(things: Iterable[Any]) -> list[str]:
    """The functions, parameters, classes, fields and methods among these that have no description."""
    lacking = []
    for thing in things:
        texts = {"": thing.__doc__ or ""}
        if inspect.isclass(thing):
            texts = {"": _own_docstrings(thing)[""]}
            texts |= {f".{name}": _description(thing, name) for name in [*_fields(thing), *_methods(thing)]}
        else:
            for name, parameter in inspect.signature(thing).parameters.items():
                if parameter.kind is not parameter.VAR_KEYWORD and f"`{name}`" not in texts[""]:
                    texts[f"({name})"] = ""
        lacking += [thing.__name__ + name for name, text in texts.items() if not text]
    return lacking


def page() -> str:
    """The text of api.md."""
    blocks, found = [_INTRODUCTION.strip()], sections()
    blocks.append("\n".join(f"- {title}: {', '.join(map(_link, things))}" for title, things in found.items()))
    for title, things in found.items():
        blocks.append(f"## {title}")
        for thing in things:
            blocks.append(f"### {_heading(thing)}")
            blocks += _class_blocks(thing) if inspect.isclass(thing) else _function_blocks(thing)
    return "\n\n".join(blocks) + "\n"


def _is_ours(thing: Any) -> bool:
    return inspect.isclass(thing) and thing.__module__.startswith("routerace.")


def _family(thing: Any) -> str | None:
    return next((part for part in thing.__module__.split(".") if part in registry.NAMES), None)


def _classes_in(annotation: Any) -> list[type]:
    inner = [each for argument in typing.get_args(annotation) for each in _classes_in(argument)]
    return [annotation] if _is_ours(annotation) else inner


def _with_their_parts(classes: list[type]) -> list[type]:
    """These, their base classes, and the classes of their fields."""
    found = list(dict.fromkeys(classes))
    for each in found:
        for kind in [*each.__bases__, *(kind for kind, _ in _fields(each).values())]:
            found += [part for part in dict.fromkeys(_classes_in(kind)) if part not in found]
    return found


@cache
def _own_docstrings(cls: type) -> dict[str, str]:
    """Of each field and method that the class itself states, and under "" its own. Dataclasses would make one up."""
    (node,) = ast.parse(textwrap.dedent(inspect.getsource(cls))).body
    found = {"": ast.get_docstring(node) or ""}
    for statement, following in pairwise([*node.body, None]):
        match statement, following:
            case ast.FunctionDef(name=name), _:
                found[name] = ast.get_docstring(statement) or ""
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = text
    return found


def _description(cls: type, name: str) -> str:
    """On one line. A member without its own has that of the one which it overrides."""
    owners = [each for each in cls.__mro__ if each is cls or _is_ours(each)]
    return " ".join(next(filter(None, (_own_docstrings(each).get(name) for each in owners)), "").split())


def _fields(cls: type) -> dict[str, tuple[Any, str]]:
    """The type and the default of each, with those that it inherits."""
    if issubclass(cls, BaseModel):
        return {
            name: (
                typing.Annotated[field.annotation, None, *field.metadata],
                "required" if field.is_required() else _value(field.get_default(call_default_factory=True)),
            )
            for name, field in cls.model_fields.items()
        }
    return (
        {field.name: (field.type, "") for field in dataclasses.fields(cls)}
        if dataclasses.is_dataclass(cls)
        else {}
    )


def _methods(cls: type) -> dict[str, Any]:
    """The public methods and properties that the class itself states."""
    kinds = (types.FunctionType, classmethod, staticmethod, property, cached_property)
    return {name: each for name, each in vars(cls).items() if name[0] != "_" and isinstance(each, kinds)}


def _value(value: Any) -> str:
    if isinstance(value, BaseModel):
        return f"`{type(value).__name__}()`"
    if value in ((), [], {}, ""):
        return "empty"
    return f"`{value:g}`" if isinstance(value, float) else f"`{value!r}`".replace("'", '"')


def _in_words(annotation: Any, limits: Iterable[Any] = ()) -> str:
    """A type with its limits, such as "list of integer ≥ 0"."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        own = [
            each
            for note in arguments[1:]
            for each in (note.metadata if isinstance(note, FieldInfo) else [note])
        ]
        is_matrix = any(isinstance(each, PlainValidator) for each in own)
        return "matrix" if is_matrix else _in_words(arguments[0], [*own, *limits])
    if origin in (typing.Union, types.UnionType):
        kinds = " or ".join(_in_words(each, limits) for each in arguments if each is not type(None))
        return f"{kinds}, or None" if type(None) in arguments else kinds
    if origin is typing.Literal:
        return ", ".join(map(_value, arguments))
    stated = {
        key: getattr(each, key) for each in limits for key in (*_BOUNDS, "max_length") if hasattr(each, key)
    }
    if origin is dict:
        keys, values = arguments
        return "dict" if values is Any else f"dict from {_grouped(keys)} to {_grouped(values)}"
    if origin is list or (origin is tuple and arguments[-1] is ...):
        most = f"up to {stated['max_length']:,} " if "max_length" in stated else ""
        return f"list of {most}{_grouped(arguments[0])}"
    if origin is tuple:
        is_pair = len(arguments) == 2 and arguments[0] == arguments[1]
        return f"pair of {_grouped(arguments[0])}" if is_pair else f"({'; '.join(map(_in_words, arguments))})"
    if _is_ours(annotation):
        return _link(annotation)
    bounds = [f"{_BOUNDS[key]} {at:,.10g}" for key, at in stated.items() if key in _BOUNDS and abs(at) < 1e12]
    return f"{_PLAIN.get(annotation) or annotation.__name__} {' and '.join(bounds)}".strip()


def _grouped(annotation: Any) -> str:
    words = _in_words(annotation)
    return f"({words})" if " or " in words and not words.startswith(("list", "pair", "dict", "(")) else words


def _heading(thing: Any) -> str:
    """Families use the same names, as for `Route`."""
    return f"{thing.__name__} ({family})" if (family := _family(thing)) else thing.__name__


def _link(thing: Any) -> str:
    anchor = _heading(thing).lower().replace(" (", "-").removesuffix(")")
    return f"[{thing.__name__}](#{anchor})"


def _import_path(thing: Any) -> str:
    model = f"routerace.instances.{_family(thing)}.model"
    homes = ("routerace", model, thing.__module__)
    home = next(each for each in homes if getattr(sys.modules.get(each), thing.__name__, None) is thing)
    return f"{home}.{thing.__name__}"


def _parameters(function: Any) -> str:
    signature = inspect.signature(function)
    plain = [
        each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"
    ]
    return str(inspect.Signature(plain)).replace("'", '"')


def _function_blocks(function: Any) -> Iterator[str]:
    yield f"`{_import_path(function)}{_parameters(function)}`"
    yield inspect.getdoc(function) or ""
    if _classes_in(returned := function.__annotations__["return"]):
        yield f"Returns: {_in_words(returned)}."


def _class_blocks(cls: type) -> Iterator[str]:
    bases = [_link(base) for base in cls.__bases__ if _is_ours(base)]
    yield f"`{_import_path(cls)}`" + (f", a kind of {', '.join(bases)}" if bases else "")
    yield _own_docstrings(cls)[""]
    if fields := _fields(cls):
        rows = [["Field", "Type", "Default", "Meaning"], ["---"] * 4]
        rows += [
            [f"`{name}`", _in_words(kind), default, _description(cls, name)]
            for name, (kind, default) in fields.items()
        ]
        if not issubclass(cls, BaseModel):  # a result is only read
            rows = [[name, kind, meaning] for name, kind, _, meaning in rows]
        yield "\n".join(f"| {' | '.join(row)} |" for row in rows)
    lines = []
    for name, member in _methods(cls).items():
        call = "" if isinstance(member, property | cached_property) else _parameters(getattr(cls, name))
        lines.append(f"- `{name}{call}`: {_description(cls, name)}")
    if lines:
        yield "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

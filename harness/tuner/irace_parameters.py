"""irace's `parameters.txt`, forbidden file and table of configurations."""

import contextlib
import dataclasses
import re
import shlex
from collections.abc import Iterator
from typing import Any

from routerace.instances.errors import unknown
from routerace.instances.text import Source, is_number
from routerace.tuning import expressions
from routerace.tuning.errors import TuningError
from routerace.tuning.expressions import Expression
from routerace.tuning.space import Parameter, Space, Values

_HEAD = re.compile(r"""([\w.]+)\s+"([^"]*)"\s+([A-Za-z]+)(\s*,\s*log)?\s*\(""", re.IGNORECASE)
_KINDS: dict[str, Any] = {"c": "categorical", "o": "ordinal", "i": "integer", "r": "real"}


@contextlib.contextmanager
def blaming(source: Source, line: int | None = None) -> Iterator[None]:
    try:
        yield
    except TuningError as error:
        raise source.error(error.cause, error.line or line) from None


def content_lines(source: Source) -> list[tuple[int, str]]:
    lines = ((number, text.partition("#")[0].strip()) for number, text in source.lines())
    return [(number, text) for number, text in lines if text]


def read_space(source: Source, forbidden_file: Source | None, digits: int) -> Space:
    sections: dict[str, list[tuple[int, str]]] = {"": [], "forbidden": [], "global": []}
    current = ""
    for line, text in content_lines(source):
        if heading := re.fullmatch(r"\[\s*(\w+)\s*\]", text):
            if (current := heading[1].lower()) not in sections:
                raise source.error(unknown("section", current, ["forbidden", "global"]), line)
        else:
            sections[current].append((line, text))
    for line, text in sections["global"]:
        if not (match := re.fullmatch(r"digits\s*(?:=|<-)\s*(1[0-5]|[1-9])", text, re.IGNORECASE)):
            raise source.error("[global] takes only `digits = N`, with N from 1 to 15", line)
        digits = int(match[1])
    parameters = []
    for line, text in sections[""]:
        with blaming(source, line):
            parameters.append(dataclasses.replace(_parameter(text, digits), line=line))
    with blaming(source):
        space = Space(parameters)
    rules = [(source, *entry) for entry in sections["forbidden"]]
    for file, line, text in (
        rules + [(forbidden_file, *e) for e in content_lines(forbidden_file)] if forbidden_file else rules
    ):
        with blaming(file, line):
            space = Space(parameters, [*space.forbidden, expressions.parse(text)])
    return space


def _parameter(text: str, digits: int) -> Parameter:
    head = _HEAD.match(text)
    if head is None:
        raise TuningError('expected `name "switch" type (domain) | condition`')
    name, switch, kind, log = head[1], head[2], _KINDS.get(head[3].lower()), bool(head[4])
    if kind is None or (log and kind in ("categorical", "ordinal")):
        raise TuningError(f"parameter {name!r}: the type must be c, o, i, r, i,log or r,log")
    items, rest = _domain(text[head.end() :])
    if rest and not rest.startswith("|"):
        raise TuningError(f"parameter {name!r}: only `| condition` may follow the domain, not {rest[:30]!r}")
    condition = expressions.parse(rest[1:]) if rest else None
    if kind in ("categorical", "ordinal"):
        numbers = [float(item) for item in items if is_number(item) and "," not in item]
        if kind == "ordinal" and len(numbers) == len(items) and numbers != sorted(numbers):
            raise TuningError(f"parameter {name!r}: the numbers of an ordinal must ascend")
        return Parameter(name, kind, tuple(items), condition=condition, switch=switch)
    if len(items) != 2:
        raise TuningError(f"parameter {name!r}: a range has two bounds, not {len(items)}")
    return Parameter(name, kind, (), _bound(items[0]), _bound(items[1]), log, digits, condition, switch)


def _domain(text: str) -> tuple[list[str], str]:
    """The items up to the closing bracket, without their quotes, and what follows it."""
    items, depth = [""], 0
    for token in re.finditer(r""""[^"]*"|'[^']*'|.""", text):
        if token[0] == ")" and depth == 0:
            stripped = (item.strip() for item in items)
            return [i[1:-1] if i[:1] in "\"'" and len(i) > 1 else i for i in stripped], text[
                token.end() :
            ].strip()
        depth += (token[0] == "(") - (token[0] == ")")
        if token[0] == "," and depth == 0:
            items.append("")
        else:
            items[-1] += token[0]
    raise TuningError("the domain's bracket is not closed")


def _bound(text: str) -> float | Expression:
    expression = expressions.parse(text)
    if expression.names:
        return expression
    if not isinstance(value := expression.value({}), int | float):
        raise TuningError(f"the bound {text!r} is not a number")
    return float(value)


def read_configurations(source: Source, space: Space) -> list[Values]:
    by_name, rows = {parameter.name: parameter for parameter in space.parameters}, []
    for line, text in content_lines(source):
        try:
            rows.append((line, shlex.split(text)))
        except ValueError:
            raise source.error("a quote is not closed", line) from None
    header = rows[0][1] if rows else []
    for name in header:
        if name not in by_name:
            raise source.error(unknown("parameter", name, by_name), rows[0][0])
    found = []
    for line, words in rows[1:]:
        if len(words) not in (len(header), len(header) + 1):  # R may put a row's name first
            raise source.error(f"has {len(words)} values for {len(header)} parameters", line)
        pairs = zip(header, words[-len(header) :], strict=True)
        given = {
            n: float(w.replace(",", ".")) if by_name[n].numeric and is_number(w) else w
            for n, w in pairs
            if w not in ("NA", "<NA>")
        }
        with blaming(source, line):
            found.append(space.validated(given))
    return found

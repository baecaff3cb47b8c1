"""The R expressions of conditions, forbidden settings and dependent bounds. They are parsed, never run.

None stands for R's NA.
"""

import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from routerace.tuning.errors import TuningError

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)L?|(?P<name>[A-Za-z.][\w.]*)|`(?P<quoted>[^`]+)`"""
    r"""|"(?P<double>[^"]*)"|'(?P<single>[^']*)'|(?P<sign>%in%|%/%|%%|[=!<>]=|&&|\|\||[-+*/^<>!&|(),:]))"""
)
_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%%": operator.mod,
    "%/%": operator.floordiv,
    "^": math.pow,
}
_PRECEDENCE = {
    "|": 1,
    "&": 2,
    **dict.fromkeys(_COMPARISONS, 4),
    "+": 5,
    "-": 5,
    "*": 6,
    "/": 6,
    "%%": 7,
    "%/%": 7,
    "%in%": 7,
    ":": 8,
    "^": 10,
}
_NOT, _NEGATE = 3, 9
_CONSTANTS = {"TRUE": True, "FALSE": False, "NA": None, "NULL": None, "Inf": math.inf}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
    "round": lambda value, digits=0: round(value, int(digits)),
    "floor": math.floor,
    "ceiling": math.ceil,
    "trunc": math.trunc,
    "abs": abs,
    "sqrt": math.sqrt,
    "log": math.log,
    "exp": math.exp,
    "as.numeric": float,
    "as.integer": math.trunc,
}
_MOST_TOKENS = 2000
_MOST_DEPTH = 200

Node = tuple[Any, ...]


@dataclass(frozen=True)
class Expression:
    text: str
    tree: Node
    names: frozenset[str]

    def value(self, values: Mapping[str, Any]) -> Any:
        """A name that `values` lacks is NA."""
        return _evaluate(self.tree, values)

    def holds(self, values: Mapping[str, Any]) -> bool:
        return _truth(self.value(values)) is True


def parse(text: str) -> Expression:
    parser = _Parser(text)
    tree = parser.expression(0, 0)
    if parser.tokens:
        raise parser.error(f"unexpected {parser.tokens[-1][1]!r}")
    return Expression(text.strip(), tree, frozenset(parser.names))


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.names = text.strip(), set[str]()
        self.tokens: list[tuple[str, str]] = []
        at = 0
        while at < len(self.text):
            match = _TOKEN.match(self.text, at)
            if match is None or len(self.tokens) > _MOST_TOKENS:
                raise self.error(
                    f"cannot read {self.text[at:].strip()[:20]!r}" if match is None else "it is too long"
                )
            kind, at = str(match.lastgroup), match.end()
            self.tokens.append(
                (
                    kind,
                    {"&&": "&", "||": "|"}.get(match[kind], match[kind]) if kind == "sign" else match[kind],
                )
            )
        self.tokens.reverse()

    def error(self, cause: str) -> TuningError:
        return TuningError(f"in the expression {self.text[:80]!r}: {cause}")

    def _accept(self, sign: str) -> bool:
        if self.tokens and self.tokens[-1] == ("sign", sign):
            return bool(self.tokens.pop())
        return False

    def expression(self, least: int, depth: int) -> Node:
        left = self._operand(depth)
        while (
            self.tokens and self.tokens[-1][0] == "sign" and _PRECEDENCE.get(self.tokens[-1][1], -1) > least
        ):
            sign, depth = self.tokens.pop()[1], depth + 1
            left = (sign, left, self.expression(_PRECEDENCE[sign] - (sign == "^"), depth))
        return left

    def _operand(self, depth: int) -> Node:
        if not self.tokens or depth > _MOST_DEPTH:
            raise self.error("it nests too deeply" if self.tokens else "it ends too soon")
        kind, word = self.tokens.pop()
        if kind in ("number", "double", "single"):
            return "constant", float(word) if kind == "number" else word
        if kind == "name" and self._accept("("):
            return self._call(word, depth + 1)
        if kind == "name" and word in _CONSTANTS:
            return "constant", _CONSTANTS[word]
        if kind != "sign":
            self.names.add(word)
            return "name", word
        if word == "!":
            return "!", self.expression(_NOT, depth + 1)
        if word in "+-":
            return word, ("constant", 0.0), self.expression(_NEGATE, depth + 1)
        if word != "(":
            raise self.error(f"unexpected {word!r}")
        inner = self.expression(0, depth + 1)
        if not self._accept(")"):
            raise self.error("a bracket is not closed")
        return inner

    def _call(self, name: str, depth: int) -> Node:
        if name not in (*_FUNCTIONS, "c", "is.na"):
            raise self.error(f"the function {name} is not supported")
        arguments = [self.expression(0, depth)]
        while self._accept(","):
            arguments.append(self.expression(0, depth))
        if not self._accept(")"):
            raise self.error("a bracket is not closed")
        return "call", name, arguments


def as_text(value: Any) -> str:
    """As R writes a value when it compares it with a string."""
    if isinstance(value, bool):
        return str(value).upper()
    return value if isinstance(value, str) else f"{value:.15g}"


def _truth(value: Any) -> bool | None:
    if isinstance(value, str):
        return {"TRUE": True, "FALSE": False}.get(value.upper())
    return None if value is None else bool(value)


def _compare(sign: str, left: Any, right: Any) -> bool | None:
    if left is None or right is None or isinstance(left, list) or isinstance(right, list):
        return None
    if isinstance(left, str) or isinstance(right, str):
        left, right = as_text(left), as_text(right)
    return _COMPARISONS[sign](left, right)


def _calculate(function: Callable[..., Any], values: list[Any]) -> Any:
    try:
        return function(*map(float, values))
    except (TypeError, ValueError, ArithmeticError):
        return None


def _flat(values: list[Any]) -> list[Any]:
    return [item for value in values for item in (value if isinstance(value, list) else [value])]


def _evaluate(node: Node, values: Mapping[str, Any]) -> Any:
    kind = node[0]
    if kind in ("constant", "name"):
        return node[1] if kind == "constant" else values.get(node[1])
    if kind == "call":
        arguments = _flat([_evaluate(argument, values) for argument in node[2]])
        if node[1] in ("c", "is.na"):
            return arguments if node[1] == "c" else arguments[:1] == [None]
        return _calculate(_FUNCTIONS[node[1]], arguments)
    left = _evaluate(node[1], values)
    if kind == "!":
        return None if _truth(left) is None else not _truth(left)
    right = _evaluate(node[2], values)
    if kind in "&|":
        decisive, truths = kind == "|", (_truth(left), _truth(right))
        return decisive if decisive in truths else None if None in truths else not decisive
    if kind == "%in%":
        return any(_compare("==", left, item) or left is item is None for item in _flat([right]))
    if kind == ":":
        return _calculate(
            lambda a, b: [min(a, b) + step for step in range(min(10_000, int(abs(b - a)) + 1))], [left, right]
        )
    return (
        _compare(kind, left, right) if kind in _COMPARISONS else _calculate(_ARITHMETIC[kind], [left, right])
    )

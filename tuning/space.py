"""Parameter spaces. A configuration maps each active parameter to its value."""

import difflib
import graphlib
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from routerace.tuning.errors import TuningError
from routerace.tuning.expressions import Expression

Values = dict[str, Any]
Bounds = tuple[float, float]
Kind = Literal["real", "integer", "ordinal", "categorical"]
MOST_PARAMETERS = 500


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Kind
    choices: tuple[Any, ...] = ()
    low: float | Expression = 0.0
    high: float | Expression = 1.0
    log: bool = False
    digits: int = 4
    condition: Expression | None = None
    switch: str = ""
    """What stands before the value on a target runner's command line."""
    line: int | None = None

    def __post_init__(self) -> None:
        if cause := self._fault():
            raise TuningError(f"parameter {self.name!r}: {cause}", self.line)

    def _fault(self) -> str | None:
        if not self.numeric:
            distinct = self.choices and len(set(map(repr, self.choices))) == len(self.choices)
            return None if distinct else "it needs values, and none of them twice"
        fixed = [bound for bound in (self.low, self.high) if not isinstance(bound, Expression)]
        if not all(abs(bound) < 1e15 for bound in fixed) or (len(fixed) == 2 and fixed[0] >= fixed[1]):
            return "its bounds must be finite, and the lower one below the upper one"
        if self.log and (len(fixed) < 2 or fixed[0] <= 0):
            return "a log scale needs positive, constant bounds"
        if any(round(bound, self.digits if self.kind == "real" else 0) != bound for bound in fixed):
            return (
                f"its bounds need more than {self.digits} digits"
                if self.kind == "real"
                else "its bounds must be whole"
            )
        return None

    @property
    def numeric(self) -> bool:
        return self.kind in ("real", "integer")

    @property
    def varies(self) -> bool:
        return self.numeric or len(self.choices) > 1

    @property
    def parents(self) -> set[str]:
        parts = (self.low, self.high, self.condition)
        return {name for part in parts if isinstance(part, Expression) for name in part.names}

    def bounds(self, values: Values) -> Bounds | None:
        """Given the parameters before it; None if it is inactive. For choices, the range of their positions."""
        if self.condition and not self.condition.holds(values):
            return None
        if not self.numeric:
            return 0, len(self.choices) - 1
        low, high = (b.value(values) if isinstance(b, Expression) else b for b in (self.low, self.high))
        if not all(isinstance(bound, int | float) and math.isfinite(bound) for bound in (low, high)):
            return None
        return (low, high) if self.kind == "real" else (math.trunc(low), math.trunc(high))

    def from_unit(self, unit: float, bounds: Bounds) -> Any:
        """The value at a point of [0, 1]. Whole numbers and choices each own an equal stretch of it."""
        low, top = bounds[0], bounds[1] + (self.kind != "real")
        value = low * (top / low) ** unit if self.log else low + unit * (top - low)
        if self.kind == "real":
            return float(min(max(round(value, self.digits), low), top))
        whole = int(min(max(math.floor(value), low), bounds[1]))
        return whole if self.numeric else self.choices[whole]

    def to_unit(self, value: Any, bounds: Bounds) -> float:
        low, top = bounds[0], bounds[1] + (self.kind != "real")
        middle = (value if self.numeric else self.choices.index(value)) + (self.kind != "real") / 2
        if top <= low:
            return 0.5
        return math.log(middle / low) / math.log(top / low) if self.log else (middle - low) / (top - low)


class Space:
    def __init__(
        self,
        parameters: Sequence[Parameter],
        forbidden: Iterable[Expression] = (),
        admits: Callable[[Values], bool] = lambda values: True,
    ) -> None:
        self.parameters, self.forbidden, self._admits = list(parameters), list(forbidden), admits
        by_name: dict[str, Parameter] = {}
        for parameter in parameters:
            if by_name.setdefault(parameter.name, parameter) is not parameter:
                raise TuningError(f"parameter {parameter.name!r} stands twice", parameter.line)
        for names, line in [(p.parents, p.line) for p in parameters] + [
            (set(e.names), None) for e in self.forbidden
        ]:
            for name in sorted(names - by_name.keys()):
                hint = "".join(
                    f"; did you mean {match!r}?" for match in difflib.get_close_matches(name, by_name, 1)
                )
                raise TuningError(f"an expression names {name!r}, which is no parameter{hint}", line)
        try:
            order = graphlib.TopologicalSorter({p.name: sorted(p.parents) for p in parameters}).static_order()
            self.in_order = [by_name[name] for name in order]
            """Each after those that it depends on."""
        except graphlib.CycleError as error:
            cycle = error.args[1]
            raise TuningError(
                f"parameters depend on each other: {', '.join(cycle)}", by_name[cycle[0]].line
            ) from None
        self.varying = [parameter for parameter in self.in_order if parameter.varies]
        if not 1 <= len(self.varying) <= MOST_PARAMETERS:
            raise TuningError(
                f"there must be from 1 to {MOST_PARAMETERS} parameters to tune, not {len(self.varying)}"
            )

    def build(self, choose: Callable[[Parameter, Bounds], Any]) -> Values | None:
        """A configuration from a value for each active parameter; None if it is forbidden or a range is empty."""
        values: Values = {}
        for parameter in self.in_order:
            if (bounds := parameter.bounds(values)) is not None:
                if bounds[0] > bounds[1]:
                    return None
                values[parameter.name] = (
                    choose(parameter, bounds) if parameter.varies else parameter.choices[0]
                )
        if any(expression.holds(values) for expression in self.forbidden) or not self._admits(values):
            return None
        return {
            parameter.name: values[parameter.name]
            for parameter in self.parameters
            if parameter.name in values
        }

    def from_unit(self, point: Sequence[float]) -> Values | None:
        """`point` has a number in [0, 1] for each of the `varying` parameters."""
        units = {parameter.name: float(unit) for parameter, unit in zip(self.varying, point, strict=True)}
        return self.build(lambda parameter, bounds: parameter.from_unit(units[parameter.name], bounds))

    def to_unit(self, values: Values) -> list[float]:
        """NaN for an inactive parameter."""
        pairs = ((p, p.bounds(values) if p.name in values else None) for p in self.varying)
        return [p.to_unit(values[p.name], bounds) if bounds else math.nan for p, bounds in pairs]

    def validated(self, given: Values) -> Values:
        """A user's configuration, without the values of inactive parameters."""

        def take(parameter: Parameter, bounds: Bounds) -> Any:
            value: Any = given.get(parameter.name)
            if not parameter.numeric and value in parameter.choices:
                return value
            is_number = parameter.numeric and isinstance(value, int | float)
            if (
                is_number
                and bounds[0] <= value <= bounds[1]
                and (parameter.kind == "real" or value == int(value))
            ):
                return float(value) if parameter.kind == "real" else int(value)
            raise TuningError(f"{value!r} is not a value that {parameter.name!r} can take")

        if (values := self.build(take)) is None:
            raise TuningError("this configuration is forbidden")
        return values


def key_of(values: Values) -> str:
    return repr(sorted(values.items()))

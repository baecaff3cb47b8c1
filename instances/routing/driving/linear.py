"""Small mixed-integer programs, written as expressions and solved by SciPy's HiGHS."""

import math
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csc_array

MOST_NODES = 2000
"""A limit on nodes, unlike one on time, gives the same answer on every machine."""


class Sum:
    """A constant plus multiples of variables."""

    def __init__(self, constant: float = 0.0, terms: dict[int, float] | None = None) -> None:
        self.constant, self.terms = constant, terms or {}

    def __add__(self, other: "Sum | float") -> "Sum":
        return total([self, other]) if isinstance(other, Sum) else Sum(self.constant + other, self.terms)

    def __sub__(self, other: "Sum | float") -> "Sum":
        return self + other * -1.0

    def __mul__(self, factor: float) -> "Sum":
        return Sum(self.constant * factor, {key: value * factor for key, value in self.terms.items()})

    def value(self, values: np.ndarray) -> float:
        return float(self.constant + sum(factor * values[key] for key, factor in self.terms.items()))


def total(parts: Iterable[Sum]) -> Sum:
    result = Sum()
    for part in parts:
        result.constant += part.constant
        for key, factor in part.terms.items():
            result.terms[key] = result.terms.get(key, 0.0) + factor
    return result


ALWAYS = Sum(1.0)


class Program:
    """Bounded variables, and constraints on sums of them that may hold only when a flag is set."""

    def __init__(self) -> None:
        self._high: list[float] = []
        self.flags: list[int] = []
        self._rows: list[tuple[Sum, float]] = []

    def number(self, low: float, high: float) -> Sum:
        """A new variable. It is counted from `low`, so that times since 1970 are as precise as any."""
        self._high.append(max(0.0, high - low))
        return Sum(low, {len(self._high) - 1: 1.0})

    def flag(self) -> Sum:
        """A new variable that is 0 or 1."""
        self.flags.append(len(self._high))
        return self.number(0.0, 1.0)

    def one_of(self, count: int, when: Sum = ALWAYS) -> list[Sum]:
        """Flags of which one is set if `when` is, and otherwise none."""
        if count == 1:
            return [when]
        flags = [self.flag() for _ in range(count)]
        self.equal(total(flags), when)
        return flags

    def span(self, amount: Sum) -> tuple[float, float]:
        """The least and the most that the bounds of its variables allow."""
        reach = [factor * self._high[key] for key, factor in amount.terms.items()]
        low, high = sum(each for each in reach if each < 0), sum(each for each in reach if each > 0)
        return amount.constant + low, amount.constant + high

    def at_most(self, amount: Sum, limit: Sum | float, when: Sum = ALWAYS) -> None:
        excess = amount - limit
        if (most := self.span(excess)[1]) > 0:
            self._rows.append((excess if when is ALWAYS else excess - (ALWAYS - when) * most, -math.inf))

    def equal(self, amount: Sum, other: Sum | float, when: Sum = ALWAYS) -> None:
        if when is ALWAYS:
            self._rows.append((amount - other, 0.0))
        else:
            self.at_most(amount - other, 0.0, when)
            self.at_most((amount - other) * -1.0, 0.0, when)

    def positive_part(self, amount: Sum) -> Sum:
        """A variable that is max(0, amount) where it is minimised."""
        part = self.number(0.0, self.span(amount)[1])
        self.at_most(amount, part)
        return part

    def piecewise(self, amount: Sum, kinks: Iterable[float]) -> Callable[[Callable[[float], float]], Sum]:
        """Gives the value at `amount` of any function that is linear between the kinks."""
        low, high = self.span(amount)
        pieces = list(pairwise(sorted({low, high, *(kink for kink in kinks if low < kink < high)})))
        if len(pieces) > 1:
            fills = [self.number(0.0, end - start) for start, end in pieces]
            self.equal(amount, total(fills) + low)
        else:
            fills = [amount - low for _ in pieces]
        for (fill, following), (start, end) in zip(pairwise(fills), pieces, strict=False):
            full = self.flag()
            self.at_most(full * (end - start), fill)
            self.at_most(following, 0.0, ALWAYS - full)

        def value(function: Callable[[float], float]) -> Sum:
            slopes = [(function(end) - function(start)) / (end - start) for start, end in pieces]
            return total(fill * slope for fill, slope in zip(fills, slopes, strict=True)) + function(low)

        return value

    def minimise(self, goal: Sum, tie_break: Sum) -> tuple[np.ndarray | None, bool]:
        """The values of the variables, if any were found, and whether the search came to its end."""
        cells = [(row, *term) for row, (each, _) in enumerate(self._rows) for term in each.terms.items()]
        rows, columns, factors = np.array(cells).reshape(-1, 3).T
        shape = len(self._rows), len(self._high)
        matrix = csc_array((factors, (rows.astype(np.int32), columns.astype(np.int32))), shape)
        upper = np.array([-each.constant for each, _ in self._rows])
        constraint = LinearConstraint(matrix, upper + [below for _, below in self._rows], upper)
        low, high, is_proven = np.zeros(len(self._high)), np.array(self._high), True
        if self.flags:
            whole = np.isin(np.arange(len(low)), self.flags)
            options = {"mip_rel_gap": 0.0, "node_limit": MOST_NODES}
            found = milp(
                self._vector(goal),
                integrality=whole,
                bounds=Bounds(low, high),
                constraints=constraint,
                options=options,
            )
            is_proven = found.status in (0, 2)
            if found.x is None:
                return None, is_proven
            # A flag that is nearly whole lets its constraints slip, so solve again with all flags fixed.
            low[self.flags] = high[self.flags] = found.x[self.flags].round()
        found = milp(self._vector(goal + tie_break), bounds=Bounds(low, high), constraints=constraint)
        return found.x, is_proven and (found.x is not None or not self.flags)

    def _vector(self, amount: Sum) -> np.ndarray:
        vector = np.zeros(len(self._high))
        vector[list(amount.terms)] = list(amount.terms.values())
        return vector

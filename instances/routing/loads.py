"""Loads, which are plain numbers or amounts in named dimensions."""

import math
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Discriminator, Tag

from routerace.instances.model import Amount

PLAIN = ""
"""The name of the one dimension of an instance whose loads are plain numbers."""

if TYPE_CHECKING:
    Load = Any  # Which of the two it is holds for a whole instance, and a type checker cannot follow that.
else:
    Load = Annotated[
        Annotated[Amount, Tag("")] | Annotated[dict[str, Amount], Tag("by name")],
        Discriminator(lambda value: "by name" if isinstance(value, dict) else ""),
    ]


def amounts(load: Load, dimensions: tuple[str, ...]) -> tuple[float, ...]:
    """What is carried in each dimension. One that is not named is 0."""
    if isinstance(load, dict):
        return tuple(load.get(name, 0.0) for name in dimensions)
    return (load,) * len(dimensions)


def ceilings(limit: Load | None, dimensions: tuple[str, ...]) -> tuple[float, ...]:
    """The most that may be carried in each dimension. One that is not named has no limit."""
    if isinstance(limit, dict):
        return tuple(limit.get(name, math.inf) for name in dimensions)
    return (math.inf if limit is None else limit,) * len(dimensions)

"""A road network with its towns, and a choice of links that get a counter."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from routerace.instances import limits
from routerace.instances.model import Amount, Id, Instance, Number, Part

LINKS = 5 * limits.NODES

# Spreadsheets and data frames write 12 as 12.0. Leading zeros mark a code, which stays text.
_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,17})(?:[.,]0{1,2})?")


def as_id(value: Any) -> Id:
    """One spelling for each id, so that 12, "12" and 12.0 name the same node."""
    if type(value) is int:
        return value
    if not isinstance(value, str | float) or not (text := str(value).strip()):
        raise ValueError("an id must be a whole number or a name")
    whole = _WHOLE.fullmatch(text)
    return int(whole[1]) if whole else unicodedata.normalize("NFC", text)


Name = Annotated[Id, BeforeValidator(as_id)]


class Link(Part):
    """A road, which can be driven both ways."""

    id: Name
    """A whole number or a name; 12, "12" and 12.0 are one id, for nodes too."""
    ends: tuple[Name, Name]
    """The ids of its two nodes."""
    cost: Amount = 1.0
    """What a counter on this link costs."""
    length: Amount = 1.0
    """Used only by `pca` with `spread=distance`."""
    forbidden: bool = False
    """Whether it must stay without a counter."""
    connector: bool = False
    """Whether it ties a zone to the roads, rather than being one."""
    aliases: tuple[Name, ...] = ()
    """The ids of other rows of the file that stand for the same road, such as its reverse."""


class Node(Part):
    """Links name their own nodes. This places one on the map, or declares one that is on no link."""

    id: Name
    """A whole number or a name."""
    position: tuple[Number, Number] | None = None
    """Its x and y, for the picture."""


class Network(Instance):
    """Roads, and towns such that every path between two of them must cross a counter."""

    problem: ClassVar[str] = "counting"

    rounding: Literal["none"] = "none"
    """Nothing is rounded here."""
    objective: Literal["cost", "counters"] = "cost"
    """The sum of the costs of the links with a counter, or their number."""
    links: tuple[Link, ...] = Field(max_length=LINKS)
    """The roads. Parallel links and loops are allowed."""
    towns: tuple[Name, ...] = Field(max_length=limits.NODES)
    """The ids of the nodes that are to be separated."""
    nodes: tuple[Node, ...] = Field((), max_length=limits.NODES)
    """Needed only for positions, or for a town on no link."""
    budget: int | None = Field(None, ge=0, le=int(limits.MAGNITUDE))
    """With at most so many counters, whatever they cost, leave the fewest town pairs joined."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _refuse_repeats("link", (name for link in self.links for name in (link.id, *link.aliases)))
        _refuse_repeats("town", self.towns)
        _refuse_repeats("node", (node.id for node in self.nodes))
        if len(self.index) > limits.NODES:
            raise ValueError(f"{len(self.index):,} nodes are beyond the limit of {limits.NODES:,}")
        for town in self.towns:
            if town not in self.index:
                raise ValueError(f"town {town!r} is on no link, and not listed under nodes")
        return self

    @cached_property
    def index(self) -> dict[Id, int]:
        """Every node's number, from 0 in order of first mention."""
        names = [*(node.id for node in self.nodes), *(end for link in self.links for end in link.ends)]
        return {name: number for number, name in enumerate(dict.fromkeys(names))}

    @property
    def size(self) -> int:
        return len(self.towns)

    @property
    def objective_name(self) -> str:
        if self.budget is not None:
            return "town pairs left joined"
        return self.objective if any(link.cost != 1 for link in self.links) else "counters"


def _refuse_repeats(kind: str, names: Iterable[Id]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{kind} {name!r} is listed {count} times")


class Site(Part):
    """A link with a counter. Either field is enough, unless several links have those ends."""

    id: Name | None = None
    """The link's id, or one of its aliases."""
    ends: tuple[Name, Name] | None = None
    """The ids of its two nodes."""

    @model_validator(mode="after")
    def _names_a_link(self) -> Self:
        if self.id is None and self.ends is None:
            raise ValueError("a link needs its id or its ends")
        return self


class Placement(Part):
    """The shape of a solution, which functions take and return as plain JSON data."""

    links: tuple[Site, ...]
    """Those that get a counter."""

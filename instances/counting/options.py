"""The `--option` values of counter location."""

from typing import Any, Literal

from pydantic import Field

from routerace.instances import limits
from routerace.instances.counting.model import Network
from routerace.instances.counting.towns import chosen_towns
from routerace.instances.family import Options


class CountingOptions(Options):
    towns: str | int | list[int | str] | None = Field(
        None, description="the towns: ids and ranges such as 1-10,15, or a file that lists them"
    )
    connectors: Literal["allow", "forbid"] | None = Field(
        None, description="whether zone connectors may have a counter"
    )
    budget: int | None = Field(
        None,
        ge=0,
        le=int(limits.MAGNITUDE),
        description="separate as many town pairs as possible with so many counters",
    )


def configure(network: Network, options: CountingOptions) -> Network:
    changes: dict[str, Any] = {}
    if options.towns is not None:
        changes["towns"] = chosen_towns(options.towns, network.index)
    if options.connectors is not None:
        forbidden = {"forbidden": options.connectors == "forbid"}
        changes["links"] = [
            link.model_copy(update=forbidden) if link.connector else link for link in network.links
        ]
    if options.budget is not None:
        changes["budget"] = options.budget
    return network.replace(**changes) if changes else network

"""A planner's table of stops, as CSV or a workbook. docs/spreadsheets.md explains the columns.

`reader` leads through the steps. Its modules are loaded only when a file may be a table.
"""

from routerace.instances.routing.formats.spreadsheet.place_headings import PLACES
from routerace.instances.routing.formats.spreadsheet.vocabulary import DEFAULT_KMH
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.routing.options import RoutingOptions
from routerace.instances.text import Source

__all__ = ["COLUMNS", "DEFAULT_KMH", "matches", "may_match", "read"]

COLUMNS = PLACES.synonyms


def matches(source: Source) -> bool:
    """Whether some sheet has a header that is plainly one of stops."""
    from routerace.instances.routing.formats.spreadsheet import book

    return book.matches(source)


def may_match(source: Source) -> bool:
    """Whether it is a table at all, whatever its headings are."""
    from routerace.instances.routing.formats.spreadsheet import book

    return book.may_match(source)


def read(source: Source, options: RoutingOptions) -> RoutingInstance:
    """Its `labels.account` says how it was read, as does the logger `routerace.reading`."""
    from routerace.instances.routing.formats.spreadsheet import reader

    return reader.read(source, options)

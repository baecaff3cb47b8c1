"""The former home of the reader of depots and clients, which is now in the package `spreadsheet`."""

from routerace.instances.routing.formats.spreadsheet.clients import PlaceReader

__all__ = ["PlaceReader"]

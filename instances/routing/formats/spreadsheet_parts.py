"""The former home of the readers of fleets and matrices, which are now in the package `spreadsheet`."""

from routerace.instances.routing.formats.spreadsheet.vocabulary import FLEET

FLEET_COLUMNS = {meaning.replace(" ", "_"): synonyms for meaning, synonyms in FLEET.synonyms.items()}

"""The units in which planners state quantities, under the names that they use for them.

Most of what is needed here is vocabulary (`Kgs`, `cbm`, `Std`, `roll cages`), which a library of physical units
lacks, and in which pallets and crates must stay unlike. The factors are the exact ones that define the units.
"""

import re
import unicodedata
from dataclasses import dataclass

WEIGHT, VOLUME, LENGTH, TIME, SPEED, MONEY = "weight", "volume", "length", "time", "speed", "money"
PIECES = "pieces"
"""The kind of a count that does not say what it counts."""


@dataclass(frozen=True)
class Unit:
    """Only units of one `kind` convert. Each thing that is counted, and each currency, converts to no other."""

    name: str
    kind: str
    size: float = 1.0
    """In kg, m³, km, minutes or km/h."""

    @property
    def is_load(self) -> bool:
        return self.kind not in (LENGTH, TIME, SPEED, MONEY)

    def to(self, other: "Unit", value: float) -> float:
        """A value in this unit, in another of its kind. 1.1 t is 1100 kg, not a hair more."""
        if (self.kind, self.size) == (other.kind, other.size):
            return value
        if self.kind != other.kind:
            raise ValueError(f"{self.name} cannot be converted to {other.name}")
        return float(f"{value * self.size / other.size:.14g}")


_MILE, _POUND, _FOOT = 1.609344, 0.45359237, 0.0003048
_MEASURES = (
    ("kg", WEIGHT, 1, "kgs kilo kilos kilogram kilograms kilogramm кг"),
    ("t", WEIGHT, 1000, "tonne tonnes tonnen mt metricton metrictons toneladas т"),
    ("tons", WEIGHT, 1000, "ton"),
    ("short tons", WEIGHT, 2000 * _POUND, "shortton uston ustons"),
    ("long tons", WEIGHT, 2240 * _POUND, "longton"),
    ("g", WEIGHT, 0.001, "gram grams gramm gr"),
    ("lb", WEIGHT, _POUND, "lbs pound pounds"),
    ("oz", WEIGHT, _POUND / 16, "ounce ounces"),
    ("m3", VOLUME, 1, "cbm cum cubicmetre cubicmetres cubicmeter cubicmeters м3"),
    ("l", VOLUME, 0.001, "ltr ltrs litre litres liter liters litros dm3 л"),
    ("hl", VOLUME, 0.1, "hectolitres hectoliters"),
    ("ml", VOLUME, 1e-6, "cm3"),
    ("ft3", VOLUME, (1000 * _FOOT) ** 3, "cuft cft cubicfeet cubicfoot"),
    ("yd3", VOLUME, (3000 * _FOOT) ** 3, "cuyd cubicyards"),
    ("gal", VOLUME, 0.003785411784, "gals gallon gallons usgal usgallons"),
    ("imp gal", VOLUME, 0.00454609, "ukgal imperialgallons"),
    ("km", LENGTH, 1, "kms kilometre kilometres kilometer kilometers км"),
    ("m", LENGTH, 0.001, "metre metres meter meters"),
    ("cm", LENGTH, 1e-5, ""),
    ("mi", LENGTH, _MILE, "mile miles"),
    ("ft", LENGTH, _FOOT, "foot feet"),
    ("min", TIME, 1, "mins minute minutes minuten minutos minuti mn мин"),
    ("h", TIME, 60, "hr hrs hour hours std stunden heures horas ore uur"),
    ("s", TIME, 1 / 60, "sec secs second seconds sek sekunden secondes segundos"),
    ("ms", TIME, 1 / 60_000, "millis milliseconds"),
    ("days", TIME, 1440, "day"),
    ("km/h", SPEED, 1, "kmh kph kmph km/hr kmperhour"),
    ("mph", SPEED, _MILE, "mi/h miles/h miles/hour milesperhour"),
    ("m/s", SPEED, 3.6, "mps"),
    ("km/min", SPEED, 60, ""),
    ("EUR", MONEY, 1, "€ euro euros"),
    ("GBP", MONEY, 1, "£"),
    ("$", MONEY, 1, "usd dollar dollars us$"),
    *(
        (code, MONEY, 1, "")
        for code in ("CHF", "SEK", "NOK", "DKK", "PLN", "CZK", "CAD", "AUD", "INR", "JPY")
    ),
)
_COUNTS = {
    "pallets": "pallet plt plts pal palette paletten palettes palets pales epal europallets skids palletspaces "
    "palletplaces palletpositions skidpositions stellplatze palettenstellplatze bancali palety paletes",
    "roll cages": "rollcage cage cages rollcontainers rolcontainers rollbehalter trolleys",
    "stillages": "stillage",
    "dollies": "dolly",
    "loading metres": "ldm loadingmeters lademeter",
    "seats": "seat passengers passenger pax",
    "wheelchairs": "wheelchair",
    "crates": "crate kisten kratten",
    "boxes": "box cartons carton ctn ctns cases kartons cajas",
    "parcels": "parcel packages package pkgs pakete colli colis bultos",
    "kegs": "keg barrels drums",
    "bags": "bag sacks",
    "totes": "tote",
    "trays": "tray",
    "bins": "bin",
    "bottles": "bottle",
    PIECES: "piece pcs pc units unit items item each ea stk stuck",
}


def folded(text: str) -> str:
    """In lower case and without accents, with ³ as 3."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def _key(text: str) -> str:
    return re.sub(r"[\s.^_-]", "", folded(text))


_UNITS = {
    _key(spelling): Unit(name, kind, size)
    for name, kind, size, others in (*_MEASURES, *((name, name, 1, more) for name, more in _COUNTS.items()))
    for spelling in (name, *others.split())
}
KM, MILES, SECONDS, MINUTES, HOURS, DAYS = (_UNITS[name] for name in ("km", "mi", "s", "min", "h", "days"))


def find_unit(text: str, kind: str | None = None) -> Unit | None:
    """The unit that is so written. Where a time is expected, `m` is minutes."""
    key = _key(text[:40])
    return MINUTES if kind == TIME and key == "m" else _UNITS.get(key)


def counted(things: str) -> Unit:
    """The unit of this name or else, for a word that is none, a count of such things."""
    return find_unit(things) or Unit(things, things)

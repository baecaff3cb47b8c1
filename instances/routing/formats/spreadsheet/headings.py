"""What a column's heading says: its meaning, and the unit of its cells."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.vocabulary import Vocabulary, key
from routerace.instances.units import LENGTH, MONEY, PIECES, SPEED, TIME, Unit, counted, find_unit, folded

_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
_NOTATIONS = {
    "mmss": "mm:ss",
    "minsec": "mm:ss",
    "hhmm": "hh:mm",
    "hmm": "hh:mm",
    "hhmmss": "hh:mm",
    "24h": "hh:mm",
}
_REPEATABLE = ("window", "earliest", "latest", "break", "break window", "break earliest", "break latest")
_UNIT_KINDS = {v.MOMENT: TIME, v.WINDOW: TIME, v.PLACE: LENGTH}
_NO_LOAD_ALONE = ("max", "maximum", "limit", "initial", "drop", "dropoff", "delivered")
_LAST = 10_000


@dataclass(frozen=True)
class Heading:
    """A heading as it is understood."""

    meaning: str
    kind: str
    rank: int = 0
    """Of two columns with one meaning, the lower rank is used."""
    unit: Unit | None = None
    per: Unit | None = None
    """What a cost is paid for."""
    notation: str = ""
    """`mm:ss` or `hh:mm`, where the heading says how times are written."""
    measure: str | None = None
    """What a load is measured in, if the heading says so: weight, volume, pallets."""
    number: int = 1
    """It is 2 for a second window or break."""
    remark: str = ""
    """What stands in brackets and is no unit, such as the vehicle type for which a service time holds."""

    @cached_property
    def slot(self) -> str:
        """No two columns of a table fill the same one."""
        if self.kind == v.LOAD:
            return f"{self.meaning}: {self.measure or ''}"
        return self.meaning if self.number == 1 else f"{self.meaning} {self.number}"


def tokens(text: str) -> list[str]:
    """The words of a heading, be it `Gross weight`, `gross_weight` or `grossWeight`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:200])
    joined = re.sub(r"\b(pick|drop|set)[\s_-]+(up|off)(?![a-z])", r"\1\2", folded(spaced))
    return re.findall(r"[^\W_]+|[€£$]", joined)


def understand(text: str, vocabulary: Vocabulary) -> Heading | None:
    """None for a heading that is not known, or whose unit does not fit its meaning."""
    text = text[:200]
    names = tokens(_BRACKETS.sub(" ", text))
    notes = [(one or other).strip() for one, other in _BRACKETS.findall(text)]
    if heading := _rate(_BRACKETS.sub(r" \1\2 ", text), vocabulary):
        return heading
    load_units = [note for note in notes if (unit := find_unit(note)) and unit.is_load]
    as_load = _load(names, vocabulary) or _load([*names, *tokens(" ".join(load_units))], vocabulary)
    for heading in (_named(names, vocabulary), as_load):
        if heading is not None and heading.meaning in ("lat", "lon") and any(map(find_unit, notes)):
            return None  # Breite and Länge are also a parcel's width and length
        for note in filter(None, notes):
            heading = heading and _with_note(heading, note)
        if heading is not None and heading.kind == MONEY and heading.per is None:
            return replace(heading, per=_paid_for(names))
        if heading is not None:
            return heading
    return None


def _named(names: list[str], vocabulary: Vocabulary) -> Heading | None:
    """A synonym as it stands or else, in turn, without a unit at its end, a number, and words that add nothing."""
    if heading := _looked_up(names, vocabulary):
        own = _unit_for(heading, names[-1]) if names[-1] not in ("hours", "day") else None
        return replace(heading, unit=own if heading.kind in (TIME, SPEED) else None)
    for length in (3, 2, 1):
        rest = [name for name in names[:-length] if name != "in"]
        tail = "".join(names[-length:])
        if rest == ["max"] and (unit := find_unit(tail)) and unit.kind == LENGTH:
            rest = ["max", "distance"]
        if (heading := _looked_up(rest, vocabulary)) and (unit := _unit_for(heading, tail)):
            return replace(heading, unit=unit, rank=heading.rank + _LAST)
    numbered = re.fullmatch(r"(\D+)([1-9])(\D*)", " ".join(names))
    if numbered and (heading := _named(f"{numbered[1]} {numbered[3]}".split(), vocabulary)):
        return replace(heading, number=int(numbered[2])) if heading.meaning in _REPEATABLE else None
    lean = [name for name in names if name not in (*v.FILLERS, "delivery", "dropoff", "drop", "utc", "local")]
    heading = _named(lean, vocabulary) if lean and lean != names else None
    if heading is None or heading.kind in (v.TEXT, v.COUNT) or lean in (["hours"], ["max"], ["by"]):
        return None
    return replace(heading, rank=heading.rank + _LAST)


def _looked_up(names: list[str], vocabulary: Vocabulary) -> Heading | None:
    meaning, rank = vocabulary.index.get(key("".join(names)), ("", 0))
    return Heading(meaning, vocabulary.kind(meaning), rank) if meaning else None


def _unit_for(heading: Heading, text: str) -> Unit | None:
    kind = _UNIT_KINDS.get(heading.kind, heading.kind)
    unit = find_unit(text, kind)
    return unit if unit and (unit.kind == kind or (kind == v.LOAD and unit.is_load)) else None


def _load(names: list[str], vocabulary: Vocabulary) -> Heading | None:
    """Loads are named freely, by a role, a measure and a unit: `Returns kg`, `max pallets`, `demand frozen`."""
    roles = {word: role for role, spellings in vocabulary.roles.items() for word in spellings.split(",")}
    meaning, measure, unit, others, at = next(iter(vocabulary.roles)), None, None, [], 0
    is_load = False
    names = re.sub(r"\b(demand|capacity|pickup)(\d)\b", r"\1 \2", " ".join(names)).split()
    while at < len(names):
        name, pair = names[at], find_unit("".join(names[at : at + 2])) if at + 1 < len(names) else None
        kinds = [kind for kind, spellings in v.LOAD_WORDS.items() if name in spellings]
        if (found := pair or find_unit(name)) and found.is_load:
            if (unit is not None and found.kind != PIECES) or (name in ("each", "ea") and len(names) > 1):
                return None  # `kg per pallet` is no load of its own
            unit, is_load, at = unit or found, True, at + bool(pair)
        elif kinds:
            measure, is_load = kinds[0] or measure, True
        elif name in roles:
            meaning = roles[name] if roles[name] != next(iter(vocabulary.roles)) else meaning
            is_load = is_load or name not in _NO_LOAD_ALONE
        elif name not in v.FILLERS:
            others.append(name)
        at += 1
    is_qualified = len(others) == 1 and others[0] not in v.DESCRIPTIVE
    if others and not (is_qualified and {"demand", "capacity", "pickup"} & set(names)):
        return None
    if not is_load or names[-1] in ("no", "nr", "number") or (unit and measure and unit.kind != measure):
        return None
    measure = unit.kind if unit else measure
    if others:
        measure = f"{others[0]} {measure}" if measure else others[0]
    plain = "".join(names)
    rank = v.PLAIN_LOADS.index(plain) if plain in v.PLAIN_LOADS else len(v.PLAIN_LOADS)
    if plain in vocabulary.roles:
        rank = -1
    return Heading(meaning, v.LOAD, rank, unit, measure=measure)


def _rate(text: str, vocabulary: Vocabulary) -> Heading | None:
    """A cost that is named by its unit, as `€/km` and `Cost (EUR per hour)` are, or followed by it."""
    names = tokens(text.replace("/", " per "))
    currency = next((unit for name in names if (unit := find_unit(name)) and unit.kind == MONEY), None)
    names = [name for name in names if (unit := find_unit(name)) is None or unit.kind != MONEY]
    if len(names) < 2 or names[-2] != "per" or (per := find_unit(names[-1])) is None:
        return None
    spelt = {"km": "km", "mi": "mile", "h": "hour", "min": "minute", "days": "day"}.get(per.name, "")
    what = ["cost", "per", spelt] if set(names[:-2]) <= {"cost", "costs", "rate", "price"} else names[:-2]
    heading = _looked_up(what, vocabulary)
    return replace(heading, unit=currency, per=per) if heading and heading.kind == MONEY else None


def _paid_for(names: list[str]) -> Unit | None:
    units = (find_unit("hour" if name in ("hourly", "stunde") else name) for name in names)
    return next((unit for unit in units if unit and unit.kind in (LENGTH, TIME)), None)


def _with_note(heading: Heading, note: str) -> Heading | None:
    """Take in what stands in a pair of brackets."""
    text = re.sub(r"^(?:in|max\.?|decimal)\s+|\s+(?:from|since|after)\s.*", "", folded(note))
    if heading.kind in (v.TEXT, v.COUNT):
        return heading
    named = (
        [unit for name in tokens(text) if (unit := find_unit(name))] if key(text) not in _NOTATIONS else []
    )
    is_scaled = named and re.search(r"(?<![a-z^])\d", text) and heading.kind in (v.LOAD, TIME, LENGTH, MONEY)
    if is_scaled or (heading.kind == v.LOAD and len(named) > 1 and not find_unit(text)):
        return None  # `100 kg` and `kg each` would need a factor
    if key(text) in _NOTATIONS:
        return replace(heading, notation=_NOTATIONS[key(text)])
    if heading.kind == MONEY:
        paid, *per = re.split(r"\s*(?:/|\bper\b)\s*", text, maxsplit=1)
        currency, rate = _unit_for(heading, paid), find_unit(per[0]) if per else None
        if (currency or not paid) and (rate or not per):
            return replace(heading, unit=currency, per=rate or heading.per)
    elif heading.kind == v.LOAD:
        return _load_with_note(heading, text)
    elif unit := next(filter(None, (_unit_for(heading, part) for part in (text, *tokens(text)))), None):
        return replace(heading, unit=unit)
    elif find_unit(text):
        return None
    return replace(heading, remark=note)


def _load_with_note(heading: Heading, text: str) -> Heading | None:
    unit = find_unit(text) or next(filter(None, map(find_unit, tokens(text))), None)
    if unit is None:
        if heading.measure is not None:
            return replace(heading, remark=text)
        named = [kind for kind, spellings in v.LOAD_WORDS.items() if key(text) in spellings]
        return replace(heading, measure=named[0] if named else counted(text).kind)
    if not unit.is_load or (heading.measure in ("weight", "volume") and heading.measure != unit.kind):
        return None
    if heading.unit is not None and unit.kind == PIECES:
        return heading
    qualifier = heading.measure if heading.measure not in (None, unit.kind) and not heading.unit else None
    measure = f"{qualifier} {unit.kind}" if qualifier and unit.kind not in qualifier else qualifier
    return replace(heading, unit=unit, measure=measure or unit.kind)

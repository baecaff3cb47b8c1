"""The columns that are not used. One that looks like a constraint stops the reading."""

import re
import shlex
from collections.abc import Sequence

from routerace.instances import numerals, times
from routerace.instances.errors import closest
from routerace.instances.routing.formats.spreadsheet import notation
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.account import Account, listed, on_lines
from routerace.instances.routing.formats.spreadsheet.fleet_headings import FLEET
from routerace.instances.routing.formats.spreadsheet.headings import tokens
from routerace.instances.routing.formats.spreadsheet.sheet import Column, Sheet
from routerace.instances.routing.formats.spreadsheet.vocabulary import key
from routerace.instances.units import LENGTH, MONEY, PIECES, find_unit

_CONSTRAINING = v.words(
    "weight,mass,volume,cube,load,demand,capacity,payload,pickup,collection,collect,returns,backhaul,window,time,"
    "times,hours,deadline,earliest,latest,before,after,until,opens,closes,closed,appointment,slot,duration,wait,"
    "waiting,shift,break,lunch,rest,overtime,max,maximum,min,minimum,limit,skill,skills,require,required,requires,"
    "requirement,requirements,needs,needed,must,only,allowed,forbidden,banned,restriction,restrictions,restricted,"
    "access,priority,urgent,hazmat,hazardous,adr,dangerous,chilled,frozen,refrigerated,refrigeration,fridge,reefer,"
    "cooled,cooling,temperature,temp,lift,taillift,liftgate,tailgate,crane,forklift,height,locked,fixed,speed,range,"
    "battery,penalty,frequency,crew,precedence,curfew,cutoff,cold,man,men,person,persons,carers,"
    "helper,helpers,moffett,hiab,stackable,teu,m2,space,spaces,cancelled,canceled,active,inactive,include,exclude,"
    "skip,done,hold,mon,tue,wed,thu,fri,monday,tuesday,wednesday,thursday,friday,poids,peso,heure,hora,hayon,"
    "hebebühne,ladebordwand,laadklep,sponda,liefertag"
)
_COMPOUND = re.compile(r"(?:zeit|zeiten|tijd|fenster|gewicht|dauer)$|^(?:tief)?kuhl|^koel")
_PHRASES = v.words("cut off,first drop,last drop,first stop,last stop,off road,in workshop,out of service")
_CONSTRAINING_CELLS = {
    "parts of the day": v.words("am,pm,morning,afternoon,evening,vormittag,nachmittag,matin,ochtend,middag"),
    "days of the week": v.words("mon,tue,wed,thu,fri,monday,tuesday,wednesday,thursday,friday"),
    "temperatures of goods": v.words("frozen,chilled,fridge,freezer,refrigerated,reefer"),
}
_FILING = v.words(
    "zone,route,round,run,tour,sequence,seq,drop,stop,region,area,district,territory,week,month,group,class,"
    "category,rating,rank,rep,account,branch,line,level,dock,door,gate,bay"
)
"""The words of headings under which small numbers are labels."""
_WEAKLY_DESCRIPTIVE = v.words("actual,last,floor,contact,code")
_OF_STOPS = v.words("driver,vehicle,truck,van,fahrzeug,fahrer,chauffeur,véhicule,vehículo,voertuig")
_OF_A_FLEET = v.words("cost,costs,rate,reload,trips,depot,home,start,end,return")
_LIMITS = v.words("max,maximum,limit,must,only,required,window,deadline")
_EMPTY = v.words("0,no,n,false,nein,non,any,all,ambient,normal,standard,00")
_IN_REMARKS = {
    "times": re.compile(
        r"\b(?:\d{1,2}(?::\d\d|\s?(?:[ap]\.?m|h|uhr)\b|h\d\d)|(?:before|after|until|by) \d|(?-i:AM|PM)\b"
        r"|(?:noon|midday|lunch|morning|afternoon|closed|(?:mon|tues|wednes|thurs|fri)day)s?\b)",
        re.IGNORECASE,
    ),
    "what a vehicle needs or lacks": re.compile(
        r"\b(?:tail.?lift|lift.?gate|(?:vans?|vehicles?|trucks?) only|no (?:hgv|truck|lorr|artic)|(?:2|two).man"
        r"|(?:height|weight) (?:limit|restriction)|workshop|off.road|out of service)",
        re.IGNORECASE,
    ),
}


def option_for(sheet: Sheet, column: Column, meaning: str) -> str:
    """The words to type, to give a column this meaning."""
    return f"--option {shlex.quote(f'{sheet.vocabulary.option}={_name(column)}={meaning}')}"


def option_to_ignore(*columns: Column) -> str:
    """The words to type, to leave these columns out."""
    return f"--option {shlex.quote('ignore=' + ','.join(map(_name, columns)))}"


def _name(column: Column) -> str:
    return f"#{column.index + 1}" if re.search(r"[,;=\n]", column.title) else column.title


def account_for_unused(
    sheet: Sheet, others: Sequence[Sheet], account: Account, load_is_missing: bool
) -> None:
    """`others` are the fleet or the stops. `load_is_missing` says that they have loads, and this sheet none."""
    harmless, suspects = [], []
    for column in sheet.columns:
        texts = sheet.texts(column)
        if column.heading or column.mapped or column.note or (not texts and column.title.startswith("#")):
            continue
        if why := _why_it_constrains(sheet, column, others, load_is_missing):
            column.note = "not understood"
            suspects.append((column, why))
        elif not _is_plainly_for_drivers(column):
            match = _resembles(sheet, column)
            harmless.append(f"{column.title!r} (did you mean {match!r}?)" if match else repr(column.title))
        if not v.REMARKS.isdisjoint(tokens(column.title)):
            _tell_of_remarks(sheet, column, account)
    if harmless:
        account.doubt(f"columns not used: {listed(harmless)}", sheet.header.file)
    for column, why in suspects:
        account.fault(
            sheet.header.error(
                f"the column {column.title!r} is not used, but {why}. Say what it means, with "
                f"{option_for(sheet, column, _resembles(sheet, column) or 'MEANING')}, or give {option_to_ignore(column)}"
            )
        )
    if len(suspects) > 1:
        account.doubt(
            f"an option is given once, with commas between its columns: {option_to_ignore(*(c for c, _ in suspects))}",
            sheet.header.file,
        )


def _is_plainly_for_drivers(column: Column) -> bool:
    is_a_label = column.passed_over is not None and column.passed_over.meaning in ("id", "name", "order")
    return is_a_label or key(column.title) in v.REMARKS | {"address"}


def _tell_of_remarks(sheet: Sheet, column: Column, account: Account) -> None:
    for what, pattern in _IN_REMARKS.items():
        if rows := [row for row in sheet.rows if pattern.search(" ".join(row.words[column.index :][:1]))]:
            account.doubt(
                f"{column.title!r} mentions {what}, which the plan does not heed: {on_lines(rows)}",
                sheet.header.file,
            )


def _resembles(sheet: Sheet, column: Column) -> str | None:
    """The known heading of which its own may be a misspelling."""
    if not (_CONSTRAINING | v.DESCRIPTIVE).isdisjoint(tokens(column.title)):
        return None
    known = [*sheet.vocabulary.meanings, *sheet.vocabulary.roles, "weight", "volume", "pallets", "quantity"]
    free = [
        name for name in known if not sheet.has(name) and len(name) > 4 and key(name) != key(column.title)
    ]
    return closest(key(column.title), free, cutoff=0.8)


def _why_it_constrains(
    sheet: Sheet, column: Column, others: Sequence[Sheet], load_is_missing: bool
) -> str | None:
    texts = [text for text in sheet.texts(column)[:1000] if key(text) not in _EMPTY]
    rival = column.passed_over
    if not texts or (rival and rival.meaning in ("id", "name", "order", "status", "unit")):
        return None
    if rival and (winner := sheet.column(rival.slot)):
        is_count = rival.kind == v.LOAD and rival.rank > 0 and not rival.measure
        if (
            is_count
            or sheet.texts(winner) == sheet.texts(column)
            or (rival.meaning == "type" and not any(key(text) in v.TYPES["pickup"] for text in texts))
        ):
            return None
        return f"it would be the {rival.meaning}, as {winner.title!r} is"
    if _is_an_address_to_start_from(sheet, column):
        return "addresses are not looked up: a vehicle's home needs `home lat` and `home lon`"
    if _only_describes(column.title, texts):
        return None
    if rival:
        return f"its cells do not fit the {rival.meaning} that its heading suggests"
    if any(
        key(each.title) == key(column.title)
        for other in others
        for each in other.columns
        if other.texts(each)
    ):
        return "the stops and the fleet both have it"
    return _by_heading(sheet, column) or _by_cells(sheet, column, texts, load_is_missing)


def _is_an_address_to_start_from(sheet: Sheet, column: Column) -> bool:
    names = set(tokens(column.title))
    return (
        sheet.vocabulary is FLEET
        and bool(names & {"home", "start", "end"} and names & {"address", "postcode", "zip", "town", "city"})
        and not any(each.heading and each.heading.kind == v.PLACE for each in sheet.columns)
    )


def _only_describes(title: str, texts: list[str]) -> bool:
    """`Last order` does, but not `Last delivery` over times of day, nor `Actual weight`."""
    names = tokens(title)
    if names[-1:] in (["no"], ["nr"]) or title.startswith("Unnamed") or key(title) == "timezone":
        return True
    describing = v.DESCRIPTIVE.intersection(names)
    if describing and describing <= _WEAKLY_DESCRIPTIVE:
        loads = (name for name in names if (unit := find_unit(name)) and unit.is_load and len(name) > 1)
        is_load = any(loads) or not {"weight", "volume", "space", "temperature"}.isdisjoint(names)
        is_time = "actual" not in names and times.is_time(texts[0]) and not times.is_date(texts[0])
        if is_load or is_time or key(title) in _PHRASES:
            return False
    return bool(describing) and _LIMITS.isdisjoint(names)


def _by_heading(sheet: Sheet, column: Column) -> str | None:
    names = set(tokens(column.title))
    spelt = [*(name for name in names if len(name) > 1), *re.findall(r"[(\[](\w)[)\]]", column.title)]
    units = [unit for name in spelt if (unit := find_unit(name))]
    if any(unit.kind not in (MONEY, PIECES, LENGTH) and unit.name != "days" for unit in units):
        return "its heading has a unit of load, time or speed"
    if names & {"lat", "latitude", "lon", "lng", "longitude"}:
        return "it holds the coordinates of another place"
    words = _CONSTRAINING | (_OF_A_FLEET if sheet.vocabulary is FLEET else _OF_STOPS)
    if names & words or key(column.title) in _PHRASES or any(map(_COMPOUND.search, names)):
        return "its heading looks like a constraint"
    return None


def _by_cells(sheet: Sheet, column: Column, texts: list[str], load_is_missing: bool) -> str | None:
    in_hhmm = any(map(notation.is_plainly_hhmm, texts)) and notation.could_be_hhmm(texts)
    if in_hhmm or _mostly([times.is_time(text) or _is_hours(text) for text in texts]):
        return "it holds times"
    words = set(map(key, texts))
    for what, known in _CONSTRAINING_CELLS.items():
        if 3 * sum(key(text) in known for text in texts) > len(texts) or (words & known and len(words) < 5):
            return f"it holds {what}"
    if words in ({"p", "d"}, {"c", "d"}) and words == set(tokens(column.title)):
        return "it seems to tell deliveries from pickups"
    quantities = [numerals.split_quantity(text) for text in texts]
    units = [each[1] if each else None for each in quantities]
    if _mostly([unit is not None and unit.kind != MONEY and len(unit.name) > 1 for unit in units]):
        return "it holds quantities"
    is_fleet = sheet.vocabulary is FLEET
    if not _mostly([each is not None for each in quantities]) or (len(texts) == 1 and not is_fleet):
        return None  # one number is too little to go by
    if _resembles(sheet, column):
        return "its heading is near to a known one"
    if column.title.startswith("#"):
        return None
    if load_is_missing:
        return f"it holds numbers, and no column is known to hold {'capacities' if is_fleet else 'loads'}"
    are_small = max(map(len, texts)) < 5 and texts != [str(at) for at in range(1, len(texts) + 1)]
    if are_small and _is_strange(column) and _is_foreign(sheet):
        return "it holds numbers, and its heading is not known"
    return None


def _is_strange(column: Column) -> bool:
    is_known = column.heading or column.passed_over or column.title.startswith("#")
    return not is_known and (v.DESCRIPTIVE | _FILING).isdisjoint(tokens(column.title))


def _is_foreign(sheet: Sheet) -> bool:
    """Whether so few of its headings are known that they must be in another language."""
    strange = sum(map(_is_strange, sheet.columns))
    known = sum(bool(each.heading and each.heading.kind != v.PLACE) for each in sheet.columns)
    return sum(bool(each.read_as) for each in sheet.columns) > 2 or strange >= max(3, known)


def _is_hours(text: str) -> bool:
    """Whether it is like 8-12 or 0800-1200."""
    ends = re.fullmatch(r"(\d\d?) ?- ?(\d\d?)|(\d\d)[03]0 ?- ?(\d\d)[03]0", text)
    return ends is not None and 4 <= int(ends[1] or ends[3]) < int(ends[2] or ends[4]) <= 24


def _mostly(tests: list[bool]) -> bool:
    return 2 * sum(tests) > len(tests)

"""The columns that are not used. One that looks like a constraint stops the reading."""

import re
import shlex
from collections.abc import Sequence

from routerace.instances import numerals, times
from routerace.instances.errors import closest
from routerace.instances.routing.formats.spreadsheet import notation
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.account import Account, listed, on_lines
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
    "battery,penalty,frequency,crew,precedence,gewicht,zeit,uhrzeit,poids,peso,heure,hora"
)
_OF_STOPS = v.words("driver,vehicle,truck,van")
_OF_A_FLEET = v.words("cost,costs,rate,reload,trips,depot,home,start,end,return")
_LIMITS = v.words("max,maximum,limit,must,only,required,window,deadline")
_EMPTY = v.words("0,no,n,false,nein,non,any,all,ambient,normal,standard,00")
_TIME_IN_TEXT = re.compile(r"\b\d{1,2}(?::\d\d|\s?[ap]\.?m\b)", re.IGNORECASE)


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
        elif not (column.passed_over and column.passed_over.meaning in ("id", "name", "order")):
            match = _resembles(sheet, column)
            harmless.append(f"{column.title!r} (did you mean {match!r}?)" if match else repr(column.title))
        if not v.REMARKS.isdisjoint(tokens(column.title)):
            timed = [
                row for row in sheet.rows if _TIME_IN_TEXT.search(" ".join(row.words[column.index :][:1]))
            ]
            if timed:
                account.doubt(
                    f"{column.title!r} mentions times, which the plan does not heed: {on_lines(timed)}",
                    sheet.header.file,
                )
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
    if _only_describes(column.title):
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


def _only_describes(title: str) -> bool:
    names = tokens(title)
    is_a_number = names[-1:] in (["no"], ["nr"]) or title.startswith("Unnamed")
    return (
        is_a_number
        or key(title) == "timezone"
        or (not v.DESCRIPTIVE.isdisjoint(names) and _LIMITS.isdisjoint(names))
    )


def _by_heading(sheet: Sheet, column: Column) -> str | None:
    names = set(tokens(column.title))
    spelt = [*(name for name in names if len(name) > 1), *re.findall(r"[(\[](\w)[)\]]", column.title)]
    units = [unit for name in spelt if (unit := find_unit(name))]
    if any(unit.kind not in (MONEY, PIECES, LENGTH) and unit.name != "days" for unit in units):
        return "its heading has a unit of load, time or speed"
    if names & (_CONSTRAINING | (_OF_A_FLEET if sheet.vocabulary is v.FLEET else _OF_STOPS)):
        return "its heading looks like a constraint"
    return None


def _by_cells(sheet: Sheet, column: Column, texts: list[str], load_is_missing: bool) -> str | None:
    in_hhmm = any(map(notation.is_plainly_hhmm, texts)) and notation.could_be_hhmm(texts)
    if in_hhmm or _mostly([times.is_time(text) or _is_hours(text) for text in texts]):
        return "it holds times"
    quantities = [numerals.split_quantity(text) for text in texts]
    units = [each[1] if each else None for each in quantities]
    if _mostly([unit is not None and unit.kind != MONEY and len(unit.name) > 1 for unit in units]):
        return "it holds quantities"
    is_fleet = sheet.vocabulary is v.FLEET
    if not _mostly([each is not None for each in quantities]) or (len(texts) == 1 and not is_fleet):
        return None  # one number is too little to go by
    if _resembles(sheet, column):
        return "its heading is near to a known one"
    if column.title.startswith("#"):
        return None
    if load_is_missing:
        return f"it holds numbers, and no column is known to hold {'capacities' if is_fleet else 'loads'}"
    is_foreign = sum(bool(each.read_as) for each in sheet.columns) > 2
    return (
        "it holds numbers, and its heading is not known" if is_foreign and max(map(len, texts)) < 5 else None
    )


def _is_hours(text: str) -> bool:
    """Whether it is like 8-12 or 0800-1200."""
    ends = re.fullmatch(r"(\d\d?) ?- ?(\d\d?)|(\d\d)[03]0 ?- ?(\d\d)[03]0", text)
    return ends is not None and 4 <= int(ends[1] or ends[3]) < int(ends[2] or ends[4]) <= 24


def _mostly(tests: list[bool]) -> bool:
    return 2 * sum(tests) > len(tests)

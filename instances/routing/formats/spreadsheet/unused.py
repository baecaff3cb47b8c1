"""The columns that are not used. One that looks like a constraint stops the reading."""

import re
import shlex

from routerace.instances import numerals, times
from routerace.instances.errors import closest
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.account import Account, listed, on_lines
from routerace.instances.routing.formats.spreadsheet.headings import tokens
from routerace.instances.routing.formats.spreadsheet.sheet import Column, Sheet
from routerace.instances.routing.formats.spreadsheet.vocabulary import key
from routerace.instances.units import LENGTH, MONEY, PIECES, find_unit

_REMARKS = v.words(
    "note,notes,comment,comments,remark,remarks,instruction,instructions,bemerkung,hinweis,info"
)
_DESCRIPTIVE = _REMARKS | v.words(
    "address,street,city,town,postcode,postal,zip,plz,country,county,state,phone,telephone,tel,mobile,fax,email,"
    "mail,contact,name,description,id,no,nr,ref,reference,code,sku,invoice,price,value,revenue,sales,created,"
    "updated,modified,entered,placed,ordered,printed,timestamp,last,previous,actual,year,make,model,colour,color,"
    "vin,odometer,url,index,unnamed,row,house,floor,telefon,adresse,strasse,ort,fuel,timezone,zone"
)
_CONSTRAINING = v.words(
    "weight,mass,volume,cube,load,demand,capacity,payload,pickup,collection,collect,returns,backhaul,window,time,"
    "times,hours,deadline,earliest,latest,before,after,until,opens,closes,closed,appointment,slot,duration,wait,"
    "waiting,shift,break,lunch,rest,overtime,max,maximum,min,minimum,limit,skill,skills,require,required,requires,"
    "requirement,requirements,needs,needed,must,only,allowed,forbidden,banned,restriction,restrictions,restricted,"
    "access,priority,urgent,hazmat,hazardous,adr,dangerous,chilled,frozen,refrigerated,refrigeration,fridge,reefer,"
    "cooled,cooling,temperature,temp,lift,taillift,liftgate,tailgate,crane,forklift,height,locked,fixed,speed,range,"
    "battery,penalty,frequency,driver,vehicle,truck,van,crew,precedence,gewicht,zeit,uhrzeit,poids,peso,heure,hora"
)
_LIMITS = v.words("max,maximum,limit,must,only,required,window,deadline")
_EMPTY = v.words("0,no,n,false,nein,non,any,all,ambient,normal,standard,00")
_TIME_IN_TEXT = re.compile(r"\b\d{1,2}(?::\d\d|\s?[ap]\.?m\b)", re.IGNORECASE)


def option_for(sheet: Sheet, column: Column, meaning: str) -> str:
    """The words to type, to give a column this meaning."""
    return f"--option {shlex.quote(f'{sheet.vocabulary.option}={_name(column)}={meaning}')}"


def option_to_ignore(*columns: Column) -> str:
    return f"--option {shlex.quote('ignore=' + ','.join(map(_name, columns)))}"


def _name(column: Column) -> str:
    return f"#{column.index + 1}" if re.search(r"[,;=\n]", column.title) else column.title


def account_for_unused(sheet: Sheet, account: Account, load_is_missing: bool) -> None:
    """`load_is_missing` says that the other table has loads or capacities and this one none."""
    harmless, suspects = [], []
    for column in sheet.columns:
        texts = sheet.texts(column)
        if column.heading or column.mapped or column.note or (not texts and column.title.startswith("#")):
            continue
        if why := _why_it_constrains(sheet, column, texts, load_is_missing):
            column.note = "not understood"
            suspects.append((column, why))
        elif not (column.passed_over and column.passed_over.meaning in ("id", "name", "order")):
            match = _resembles(sheet, column)
            harmless.append(f"{column.title!r} (did you mean {match!r}?)" if match else repr(column.title))
        if not _REMARKS.isdisjoint(tokens(column.title)):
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
    known = [*sheet.vocabulary.meanings, *sheet.vocabulary.roles, "weight", "volume", "pallets", "quantity"]
    free = [name for name in known if not sheet.has(name) and len(name) > 4 and name != key(column.title)]
    return closest(key(column.title), free, cutoff=0.8)


def _why_it_constrains(sheet: Sheet, column: Column, texts: list[str], load_is_missing: bool) -> str | None:
    texts = [text for text in texts[:1000] if key(text) not in _EMPTY]
    names, rival = set(tokens(column.title)), column.passed_over
    if not texts or (rival and rival.meaning in ("id", "name", "order", "type", "status", "unit")):
        return None
    if rival and (winner := sheet.column(rival.slot)):
        is_count = rival.kind == v.LOAD and rival.rank > 0 and not rival.measure
        if is_count or sheet.texts(winner) == sheet.texts(column):
            return None
        return f"it would be the {rival.meaning}, as {winner.title!r} is"
    if not names.isdisjoint(_DESCRIPTIVE) and names.isdisjoint(_LIMITS):
        return None
    units = [unit for name in names if len(name) > 1 and (unit := find_unit(name))]
    is_fleet = sheet.vocabulary is v.FLEET
    if any(unit.kind not in (MONEY, PIECES, LENGTH) and unit.name != "days" for unit in units):
        return "its heading has a unit of load, time or speed"
    if not names.isdisjoint(
        _CONSTRAINING - v.words("driver,vehicle,truck,van") if is_fleet else _CONSTRAINING
    ):
        return "its heading looks like a constraint"
    if _mostly(list(map(times.is_time, texts))):
        return "it holds times"
    quantities = [numerals.split_quantity(text) for text in texts]
    if _mostly(
        [bool(each and each[1] and each[1].kind != MONEY and len(each[1].name) > 1) for each in quantities]
    ):
        return "it holds quantities"
    if not _mostly([each is not None for each in quantities]):
        return None
    if is_fleet and not names.isdisjoint(("cost", "costs", "rate")):
        return "it looks like a cost"
    if len(texts) == 1 and not is_fleet:
        return None  # one number is too little to go by
    if _resembles(sheet, column):
        return "its heading is near to a known one"
    if load_is_missing and not column.title.startswith("#"):
        return f"it holds numbers, and no column is known to hold {'capacities' if is_fleet else 'loads'}"
    return None


def _mostly(tests: list[bool]) -> bool:
    return 2 * sum(tests) > len(tests)

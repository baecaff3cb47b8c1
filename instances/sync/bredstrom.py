"""The home-care files of Bredström and Rönnqvist (2008), as AMPL data."""

import re
import warnings
from dataclasses import dataclass

import numpy as np

from routerace.instances.family import Options
from routerace.instances.matrices import row_entries
from routerace.instances.sync.model import MAX_PLACES, MAX_VEHICLES, Link, SyncInstance, Visit
from routerace.instances.text import Row, Source, words_of

NO_ARC = 10_000
HOURS_A_DAY = 9
# Sets 8 and 9, by visits and length of day. With the durations in the public copies their proven optima
# can be beaten by a tenth; with these factors, rounded down, they are met.
DURATION_FACTORS = {(50, 704): 1.4, (80, 718): 1.4}

_HEAD = re.compile(r'"?(?:set|param)[\s;]+(\w+)(.*)', re.IGNORECASE)
_USED = ("kn", "T", "s_id", "t_ij", "e_id", "l_id", "prefer_id", "Shared_Visited")
# N0 to Shared2 repeat what the tables and the pairs say; dn and w_id belong to a three-day variant.
_IGNORED = ("N0", "N1", "N2", "Shared1", "Shared2", "dn", "w_id")


@dataclass
class _Statement:
    head: Row
    """Its first line, with the words before `:=`: the labels of a table's columns."""
    rows: list[Row]
    closed: bool = False


def matches(source: Source) -> bool:
    pattern = r"^\W*(?:param[\s;]+(?:kn|t_ij|s_id)|set[\s;]+Shared_Visited)\b"
    return source.is_text and bool(re.search(pattern, source.head(200_000), re.M | re.I))


def read(source: Source, options: Options) -> SyncInstance:
    statements = _statements(source)
    staff = _scalar(statements["kn"], "kn").integer(0, "the number of staff (kn)", 1, MAX_VEHICLES)
    day = _scalar(statements["T"], "T").number(0, "the length of the day (T)", 1e-6)
    ids = _node_ids(statements["t_ij"])
    place_of = {node: place for place, node in enumerate(ids)}
    travel = np.empty((len(ids), len(ids)))
    for node, row in _table(statements.pop("t_ij"), "t_ij", ids).items():
        travel[place_of[node]] = row_entries(row, 1, "a travel time") + 0.0
    blocked = travel >= NO_ARC
    travel[blocked] = 0
    np.fill_diagonal(blocked, False)
    tables = {name: _table(statements[name], name, ids) for name in ("s_id", "e_id", "l_id")}
    if liking := statements.get("prefer_id"):
        liking.head.expect(staff, "one column for each of the kn staff")
        tables["prefer_id"] = _table(liking, "prefer_id", [node for node in ids if node])
    shift = {
        "release": tables["e_id"][0].number(1, "the start of the day"),
        "deadline": min(day, tables["l_id"][0].number(1, "the end of the day")),
    }
    data = {
        "name": source.path.stem,
        "report_scale": HOURS_A_DAY / day,
        "distances": travel,
        "forbidden_arcs": np.argwhere(blocked).tolist(),
        "vehicle_types": [{"count": staff, "start_place": place_of[0], **shift}],
        "visits": [_visit(node, place_of[node], tables) for node in ids if node],
        "links": _pairs(statements["Shared_Visited"], set(ids) - {0}),
    }
    return SyncInstance.parse(data, source.path)


def as_published(instance: SyncInstance) -> SyncInstance:
    """Undo what the public copies changed in the set that the published values belong to, and say so.

    Besides the durations, 9M and 10M list pairs whose windows do not meet. The true pairs still show as
    the visits with no arc between them.
    """
    changes = []
    if factor := DURATION_FACTORS.get((instance.size, round(HOURS_A_DAY / instance.report_scale))):
        longer = [
            v.model_copy(update={"duration": (v.duration * factor + 1e-9) // 1}) for v in instance.visits
        ]
        instance = instance.replace(visits=longer)
        changes.append(f"durations are multiplied by {factor} and rounded down")
    ids = {visit.place: visit.id for visit in instance.visits}
    marked = [(ids[a], ids[b]) for a, b in instance.forbidden_arcs if a < b and a in ids and b in ids]
    listed = {frozenset((link.first, link.second)) for link in instance.links}
    if len(marked) == len(listed) and set(map(frozenset, marked)) != listed:
        instance = instance.replace(links=[Link(first=first, second=second) for first, second in marked])
        changes.append("pairs are taken from t_ij, not from Shared_Visited")
    if changes:
        warnings.warn(f"{instance.name}: to match the published instance, {'; '.join(changes)}", stacklevel=2)
    return instance


def _statements(source: Source) -> dict[str, _Statement]:
    names = {name.lower(): name for name in _USED + _IGNORED}
    found: dict[str, _Statement] = {}
    current = None
    for number, line in source.all_lines():
        line = body = line.partition("#")[0].strip()
        if head := _HEAD.match(line):
            name = names.get(head[1].lower())
            if name is None or name in found:
                raise source.error(f"{head[1][:40]} {'stands twice' if name else 'is not known'}", number)
            labels, _, body = head[2].partition("=")
            current = found[name] = _Statement(_row(source, number, labels.replace(":", " ")), [])
        if current is not None and line:  # what stands above the first statement is a title
            if row := _row(source, number, body):
                current.rows.append(row)
            current.closed = ";" in line
    if current is not None and not current.closed:
        raise source.error("the last statement does not end with ';'; is it cut off?", current.head.line)
    if missing := [name for name in _USED if name not in found and name != "prefer_id"]:
        raise source.error(f"lacks {', '.join(missing)}")
    return found


def _row(source: Source, number: int, text: str) -> Row:
    return Row(source.path, number, words_of(text))


def _scalar(statement: _Statement, name: str) -> Row:
    if len(statement.rows) != 1 or len(statement.rows[0]) != 1:
        raise statement.head.error(f"{name} must be one number")
    return statement.rows[0]


def _node_ids(travel: _Statement) -> list[int]:
    head = travel.head
    if len(head) > MAX_PLACES:
        raise head.error(f"there are {len(head):,} nodes, beyond the limit of {MAX_PLACES:,}")
    ids = [head.integer(column, "a node id") for column in range(len(head))]
    if 0 not in ids or len(set(ids)) < len(ids):
        raise head.error("t_ij must list each node once, with the depot as node 0")
    return ids


def _table(statement: _Statement, name: str, ids: list[int]) -> dict[int, Row]:
    """A table's rows by node, in the order of `ids`."""
    rows: dict[int, Row] = {}
    known = set(ids)
    for row in statement.rows:
        row.expect(len(statement.head) + 1, f"a node id and a row of {name}")
        node = row.integer(0, "the node id")
        if node in rows or node not in known:
            raise row.error(f"node {node} {'stands twice' if node in rows else 'has no place'} in {name}")
        rows[node] = row
    if missing := [node for node in ids if node not in rows]:
        raise statement.head.error(f"{name} has no row for node {missing[0]}")
    return {node: rows[node] for node in ids}


def _visit(node: int, place: int, tables: dict[str, dict[int, Row]]) -> Visit:
    liking = tables["prefer_id"][node] if "prefer_id" in tables else None
    closing = tables["l_id"][node]
    data = {
        "id": node,
        "place": place,
        "duration": tables["s_id"][node].number(1, "the duration", 0),
        "earliest": tables["e_id"][node].number(1, "the earliest start"),
        "latest": closing.number(1, "the latest start"),
        "preferences": [liking.number(k, "a preference") for k in range(1, len(liking))] if liking else [],
    }
    return Visit.parse(data, closing.file, closing.line)


def _pairs(statement: _Statement, visits: set[int]) -> list[Link]:
    pair = re.compile(r"\( ?([0-9]{1,12}) ?[, ] ?([0-9]{1,12}) ?\)")
    links = []
    for row in statement.rows:
        text = " ".join(row.words)
        if rest := pair.sub("", text).strip(', "'):
            raise row.error(f"Shared_Visited must hold pairs such as (12,19), not {rest[:40]!r}")
        for first, second in ((int(a), int(b)) for a, b in pair.findall(text)):
            if first == second or not {first, second} <= visits:
                raise row.error(f"({first},{second}) is not a pair of two visits")
            links.append(Link(first=first, second=second))
    return links

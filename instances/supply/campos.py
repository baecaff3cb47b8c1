"""The text format of the Campos Basin instances (Cruz et al. 2019; Vieira et al. 2021)."""

from typing import Any

from routerace.instances import limits
from routerace.instances.supply import model
from routerace.instances.supply.model import SupplyInstance
from routerace.instances.text import Row, Rows, Source

KM_A_DAY_PER_KNOT = 1.852 * 24


def matches(source: Source) -> bool:
    """Five counts, then a vessel type of nine values. Other formats of five counts have shorter rows."""
    rows = source.numeric_rows(limit=7)
    if not rows or len(rows[0]) != 5 or not rows[0].numeric:
        return False
    return any(len(row) == 9 for row in rows[1:2])


def read(source: Source, options: Any) -> SupplyInstance:
    rows = Rows(source.path, source.numeric_rows())
    head = rows.take("the header")
    types = head.integer(0, "the number of vessel types", 1, model.MOST_VESSEL_TYPES)
    berths = head.integer(1, "the number of berths", 1, model.MOST_BERTHS)
    units = head.integer(2, "the number of units", 1, model.MOST_UNITS)
    days = head.integer(3, "the number of days", 1, limits.PERIODS)
    clusters = head.integer(4, "the number of clusters", 1)
    data: dict[str, Any] = {"name": source.path.stem, "days": days}
    data["vessel_types"] = [_vessel_type(rows.take(f"vessel type {k + 1} of {types}")) for k in range(types)]
    data |= _berths([rows.take(f"berth {k + 1} of {berths}") for k in range(berths)])
    unit_rows = [rows.take(f"unit {k + 1} of {units}") for k in range(units)]
    data["units"] = [_unit(row, days, clusters) for row in unit_rows]
    data["patterns"] = _patterns(rows, days)
    rows.finish()
    _check_units(unit_rows, data["units"], {len(pattern) for pattern in data["patterns"]})
    return SupplyInstance.parse(data, source.path)


def _vessel_type(row: Row) -> dict[str, float]:
    row.expect(9, "a vessel type: id, slots, fleet, fixed cost, cost per km, deck, two unused, knots")
    return {
        "fixed_cost": row.number(3, "the fixed cost", 0),
        "distance_cost": row.number(4, "the cost per km", 0),
        "capacity": row.number(5, "the deck area", model.LEAST_AMOUNT),
        "speed": row.number(8, "the speed", model.LEAST_AMOUNT) * KM_A_DAY_PER_KNOT,
    }


def _berths(rows: list[Row]) -> dict[str, Any]:
    base, berths = None, []
    for row in rows:
        row.expect(5, "a berth: id, x, y, set-up days, days per m²")
        place = {"x": row.number(1, "x"), "y": row.number(2, "y")}
        if place != (base := base or place):
            raise row.error("this berth is not where the first one is; all berths belong to one base")
        setup, rate = row.number(3, "the set-up time", 0), row.number(4, "the loading time per m²", 0)
        berths.append({"setup_time": setup, "time_per_cargo": rate})
    return {"base": base, "berths": berths}


def _unit(row: Row, days: int, clusters: int) -> dict[str, Any]:
    row.expect(
        11, "a unit: id, cluster, x, y, m², unused, service days, days per 1000 m², visits, two unused"
    )
    return {
        "id": row.integer(0, "the unit's id"),
        "cluster": row.integer(1, "the cluster", 0, clusters),
        "x": row.number(2, "x"),
        "y": row.number(3, "y"),
        "demand": row.number(4, "the demand", 0),
        "service_time": row.number(6, "the service time", 0),
        "time_per_cargo": row.number(7, "the service time per 1000 m²", 0) / 1000,
        "visits": row.integer(8, "the number of visits", 1, days),
    }


def _patterns(rows: Rows, days: int) -> list[tuple[int, ...]]:
    head = rows.take("the number of frequencies")
    head.expect(1, "the number of frequencies")
    patterns = []
    for _ in range(head.integer(0, "the number of frequencies", 1, days)):
        row = rows.take("the patterns of a frequency")
        visits = row.integer(0, "the frequency", 1, days)
        count = row.integer(1, "the number of patterns", 1, model.MOST_PATTERNS)
        row.expect(2 + count, f"frequency, count and {count} day masks")
        for column in range(2, len(row)):
            mask = row.integer(column, "a day mask", 1, 2**days - 1)
            if mask.bit_count() != visits:
                raise row.error(f"the mask {mask} has {mask.bit_count()} days, not {visits}")
            patterns.append(tuple(day for day in range(days) if mask >> (days - 1 - day) & 1))
    return patterns


def _check_units(rows: list[Row], units: list[dict[str, Any]], frequencies: set[int]) -> None:
    lines: dict[int, int] = {}
    for row, unit in zip(rows, units, strict=True):
        if lines.setdefault(unit["id"], row.line) != row.line:
            raise row.error(f"unit {unit['id']} already stands on line {lines[unit['id']]}")
        if unit["visits"] not in frequencies:
            raise row.error(f"the file has no patterns for {unit['visits']} visits")

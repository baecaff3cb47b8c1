"""Option values with units, such as `8:00`, `30 mph` and `1.2 t, 8 pallets`, in an instance's own units."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from routerace.instances import numerals, times
from routerace.instances.errors import InputError
from routerace.instances.routing.loads import PLAIN, Load
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.text import Row
from routerace.instances.units import (
    HOURS,
    KM,
    LENGTH,
    MILES,
    MINUTES,
    SECONDS,
    SPEED,
    TIME,
    VOLUME,
    WEIGHT,
    Unit,
    counted,
    find_unit,
)

_LIMIT = re.compile(r"(?:([^\W\d][\w ]*?)\s*[:=]\s*)?([-+]?[\d.,]*\d)\s*(\D.*)?")


@dataclass(frozen=True)
class Limit:
    """One part of `--option capacity`. `measure` is None for a plain number."""

    measure: str | None
    value: float
    unit: Unit | None


def _number(text: str, option: str) -> float:
    try:
        return numerals.number(Row(Path(), 0, []), text, option, ".")
    except InputError as error:
        raise InputError(error.cause) from None


def limits_in(capacity: float | str) -> list[Limit]:
    """Those of `1200`, `1.2 t, 8 pallets` or `frozen=40, dry=60`."""
    if not isinstance(capacity, str):
        return [Limit(None, capacity, None)]
    if capacity == "unlimited":
        return [Limit(None, math.inf, None)]
    found = []
    for part in re.split(r"\s*(?:[;+]|,(?!\d)|(?<!\d),|\band\b)\s*", capacity[:500].strip()):
        if (parts := _LIMIT.fullmatch(part)) is None:
            raise InputError(
                f"capacity is written as 1200, or as '1200 kg, 8 pallets', not {capacity[:60]!r}"
            )
        name, unit = (parts[1] or parts[3] or "").lower(), counted(parts[3].lower()) if parts[3] else None
        if unit and not unit.is_load:
            raise InputError(f"a capacity cannot be in {unit.name}")
        measure = counted(name).kind if name else None
        found.append(
            Limit(
                measure,
                _number(parts[2], "capacity"),
                None if unit and unit.name in (WEIGHT, VOLUME) else unit,
            )
        )
    return found


def capacity_of(instance: RoutingInstance, capacity: float | str) -> Load:
    """For an instance with named dimensions, only those that the option names."""
    stated = instance.labels.units
    units = {name: counted(text) for name in instance.dimensions if (text := stated.get(name or "load"))}
    found: dict[str, float] = {}
    for limit in limits_in(capacity):
        fitting = [
            name
            for name in instance.dimensions
            if (name == PLAIN and not (limit.measure and name in units))
            or limit.measure in (counted(name).kind, name in units and units[name].kind)
        ]
        fitting = [name for name in fitting if name == limit.measure] or fitting
        if len(fitting) != 1 or fitting[0] in found:
            known = ", ".join(
                units[name].name if name in units else name or "plain numbers" for name in instance.dimensions
            )
            raise InputError(
                f"capacity {capacity!r} must say which load each number limits; the loads are in {known}"
            )
        own = units.get(fitting[0])
        found[fitting[0]] = (
            limit.unit.to(own, limit.value)
            if limit.unit and own and own.kind == limit.unit.kind
            else limit.value
        )
    return found if instance.named_loads else found[PLAIN]


def is_hourly(instance: RoutingInstance) -> bool:
    """Whether it is of a real day, in which speeds are stated by the hour."""
    labels = instance.labels
    in_km = not labels.distances_are_times and labels.units.get("distance") != "m"
    return instance.clock or (instance.metric == "great-circle" and in_km)


def unit_of(instance: RoutingInstance, what: str) -> Unit | None:
    """That of `distance` or `time`, if it is known."""
    if name := instance.labels.units.get(what):
        unit = find_unit(name)
        return unit if unit and (unit.kind == TIME) == (what == "time") else None  # distances may be times
    return {"distance": KM, "time": MINUTES}[what] if is_hourly(instance) else None


def amount_of(instance: RoutingInstance, option: str, value: float | str, kind: str) -> float:
    """A duration, a distance or a speed."""
    length, time = unit_of(instance, "distance"), unit_of(instance, "time")
    unit = None
    if isinstance(value, str):
        parts = times.split_duration(value) if kind == TIME else numerals.split_quantity(value, kind)
        if parts is None or (parts[1] and parts[1].kind != kind):
            example = {TIME: "480, 8:00 or 8h", LENGTH: "200 or 120mi", SPEED: "50 or 30mph"}[kind]
            raise InputError(f"{option} is written as {example}, not {value[:60]!r}")
        worked_out = numerals.split_quantity(value, kind) is None
        value, unit = float(parts[0]) if worked_out else _number(parts[0], option), parts[1]
    own = {TIME: time, LENGTH: length, SPEED: length and time}[kind]
    if unit and own is None:
        raise InputError(f"{option} cannot have a unit, since the instance states none; give a plain number")
    if kind == SPEED:
        return speed_in(value, unit, length, time, is_hourly(instance))
    return unit.to(own, value) if unit and own else value


def speed_parts(unit: Unit) -> tuple[Unit, Unit]:
    """The length and the time of which a unit of speed is made."""
    return {"mph": (MILES, HOURS), "m/s": (counted("m"), SECONDS), "km/min": (KM, MINUTES)}.get(
        unit.name, (KM, HOURS)
    )


def speed_in(value: float, unit: Unit | None, length: Unit | None, time: Unit | None, hourly: bool) -> float:
    """In so much `length` for each unit of `time`. A plain speed is in that length already."""
    its_length, its_time = speed_parts(unit) if unit else (length, HOURS if hourly else time)
    if its_length and length:
        value = its_length.to(length, value)
    return value / (its_time.size / time.size) if its_time and time else value

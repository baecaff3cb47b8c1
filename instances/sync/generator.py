"""Tug instances like those of Cavalcanti et al. (2019), built round a plan that proves them feasible.

Times are days, distances nautical miles and costs dollars. Only `Random.random` is drawn from, since
Python promises that its sequence never changes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Any, Self

from pydantic import Field, model_validator

from routerace.instances.model import Part, Solution
from routerace.instances.sync.model import MAX_SEATS, SyncInstance, VehicleType, Visit

FIELD_MILES = 300
MILES_A_DAY = (240, 288)  # 10 and 12 knots, by class
DOLLARS_A_MILE = (40, 60)

# Table 1: tasks, those with a team, mean days a task, tugs of each class, mean and largest team.
_COLUMNS = ("tasks", "team_tasks", "mean_duration", "light_tugs", "heavy_tugs", "mean_team", "max_team")
# fmt: off
TABLE = (
    (10, 8, 9.9, 8, 4, 2.4, 4), (10, 10, 9.9, 8, 4, 2.6, 4), (10, 9, 10.1, 9, 4, 2.8, 4),
    (10, 9, 11.9, 8, 5, 2.4, 4), (10, 9, 12.1, 8, 4, 2.6, 4), (10, 9, 12.0, 11, 5, 2.8, 4),
    (10, 10, 10.1, 8, 3, 2.4, 4), (10, 8, 9.9, 8, 4, 2.6, 4), (10, 9, 10.1, 9, 4, 2.8, 4),
    (10, 8, 12.0, 8, 4, 2.4, 4), (10, 7, 12.0, 10, 4, 2.6, 4), (10, 10, 12.0, 10, 5, 2.8, 4),
    (20, 15, 9.9, 16, 6, 2.4, 5), (20, 17, 9.9, 11, 9, 2.6, 4), (20, 19, 9.9, 14, 9, 2.8, 4),
    (20, 15, 12.0, 20, 7, 2.4, 4), (20, 17, 12.0, 22, 7, 2.6, 4), (20, 18, 12.1, 20, 7, 2.8, 4),
    (20, 16, 10.0, 11, 6, 2.4, 4), (20, 18, 9.5, 11, 5, 2.6, 5), (20, 20, 9.1, 20, 7, 2.8, 4),
    (20, 15, 12.0, 14, 7, 2.4, 4), (20, 17, 12.1, 16, 6, 2.6, 4), (20, 19, 12.0, 18, 8, 2.8, 4),
    (30, 24, 9.9, 14, 6, 2.4, 5), (30, 25, 10.1, 14, 7, 2.6, 4), (30, 27, 10.1, 15, 8, 2.8, 4),
    (30, 26, 12.0, 15, 9, 2.4, 4), (30, 26, 12.0, 16, 9, 2.6, 4), (30, 28, 12.1, 17, 9, 2.8, 4),
    (30, 24, 10.0, 14, 7, 2.4, 4), (30, 24, 10.0, 16, 6, 2.6, 4), (30, 25, 10.0, 16, 8, 2.8, 4),
    (30, 24, 12.1, 16, 8, 2.4, 4), (30, 26, 12.0, 19, 9, 2.6, 4), (30, 27, 12.0, 19, 10, 2.8, 4),
)
# fmt: on


class Recipe(Part):
    """Settings that are left out come from the row of the table; counts grow with `tasks`."""

    row: int = Field(
        default=1, ge=1, le=len(TABLE), description="the row of the paper's Table 1 to start from"
    )
    tasks: int | None = Field(default=None, ge=1, le=1000, description="number of tasks")
    team_tasks: int | None = Field(default=None, ge=0, description="tasks that need more than one tug")
    mean_duration: float | None = Field(default=None, ge=1, le=1000, description="mean days a task")
    light_tugs: int | None = Field(default=None, ge=0, le=2000, description="tugs of the lower class")
    heavy_tugs: int | None = Field(default=None, ge=0, le=2000, description="tugs of the higher class")
    mean_team: float | None = Field(default=None, ge=1, le=100, description="mean tugs a task")
    max_team: int | None = Field(default=None, ge=1, le=100, description="most tugs a task")
    horizon: float = Field(
        default=30, ge=1, le=10_000, description="days within which tasks are due, if they fit"
    )
    window: float = Field(default=12, ge=0, le=10_000, description="mean days from earliest to latest start")

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        self.figures()
        return self

    def figures(self) -> "Figures":
        row: dict[str, Any] = dict(zip(_COLUMNS, TABLE[self.row - 1], strict=True))
        share = (self.tasks or row["tasks"]) / row["tasks"]
        row |= {key: math.ceil(row[key] * share) for key in ("team_tasks", "light_tugs", "heavy_tugs")}
        given = self.model_dump(include=set(_COLUMNS), exclude_none=True)
        row |= given
        tasks, fleet = row["tasks"], row["light_tugs"] + row["heavy_tugs"]
        if not fleet:
            raise ValueError("there must be at least one tug")
        largest = given.get("max_team", min(row["max_team"], fleet))
        teams = given.get("team_tasks", min(row["team_tasks"], tasks) if largest > 1 else 0)
        if largest > fleet or teams > tasks or (teams and largest == 1):
            raise ValueError(f"{teams} teams of up to {largest} do not suit {tasks} tasks and {fleet} tugs")
        least, most, seats = tasks + teams, tasks + teams * (largest - 1), round(row.pop("mean_team") * tasks)
        if "mean_team" in given and not least <= seats <= most:
            raise ValueError(f"with these teams, mean_team must lie in [{least / tasks:g}, {most / tasks:g}]")
        seats = min(max(seats, least), most)
        if seats > MAX_SEATS:
            raise ValueError(f"the teams add up to {seats:,} tugs, beyond the limit of {MAX_SEATS:,}")
        return Figures(**row | {"team_tasks": teams, "max_team": largest, "seats": seats})


@dataclass(frozen=True)
class Figures:
    tasks: int
    team_tasks: int
    mean_duration: float
    light_tugs: int
    heavy_tugs: int
    max_team: int
    seats: int


@dataclass(frozen=True)
class _Task:
    size: int
    duration: float
    place: int
    end_place: int


def generate(recipe: Recipe, seed: int) -> SyncInstance:
    return generate_with_plan(recipe, seed)[0]


def derive(name: str, load: Callable[[str], Any]) -> SyncInstance:
    """Member `tug07` of the suite is row 7 with seed 7."""
    row = int(name.removeprefix("tug"))
    return generate(Recipe(row=row), row)


def generate_with_plan(recipe: Recipe, seed: int) -> tuple[SyncInstance, Solution]:
    """An instance, and the feasible routes that its windows and classes were drawn round."""
    draw, figures = Random(seed).random, recipe.figures()
    places = [
        (round(draw() * FIELD_MILES, 1), round(draw() * FIELD_MILES, 1)) for _ in range(figures.tasks + 5)
    ]
    tugs = [
        VehicleType(
            start_place=int(draw() * len(places)),
            open_route=True,
            release=round(max(0.0, draw() * 5 - 3), 1),
            speed=MILES_A_DAY[level],
            distance_cost=DOLLARS_A_MILE[level],
            vehicle_class=level,
        )
        for level in [0] * figures.light_tugs + [1] * figures.heavy_tugs
    ]
    tasks = _draw_tasks(figures, len(places), draw)
    # A crowded month fits only if tasks follow each other closely and the long ones reach beyond its end.
    for effort in range(21):
        planted = _plant(tasks, tugs, places, recipe.horizon, effort / 20, draw)
        if max(start for _, start, _ in planted) <= recipe.horizon:
            break
    visits = [
        _visit(index + 1, tasks[index], start, [tugs[tug] for tug in team], recipe, draw)
        for index, start, team in sorted(planted)
    ]
    routes: list[list[int]] = [[] for _ in tugs]
    for index, _, team in planted:
        for tug in team:
            routes[tug].append(index + 1)
    instance = SyncInstance(
        name=f"tugs-{figures.tasks}-s{seed}",
        objective="cost",
        coordinates=tuple(places),
        vehicle_types=tuple(tugs),
        visits=tuple(visits),
    )
    return instance, {"routes": [{"vehicle": tug, "visits": route} for tug, route in enumerate(routes)]}


def _draw_tasks(figures: Figures, places: int, draw: Callable[[], float]) -> list[_Task]:
    sizes = [2] * figures.team_tasks + [1] * (figures.tasks - figures.team_tasks)
    for _ in range(figures.seats - sum(sizes)):
        room = [index for index in range(figures.team_tasks) if sizes[index] < figures.max_team]
        sizes[room[0] if sizes[0] < figures.max_team else room[int(draw() * len(room))]] += 1
    sizes.sort(key=lambda _: draw())
    shares = [0.2 + 2.4 * draw() ** 2 for _ in sizes]
    days = figures.mean_duration * len(sizes) / math.fsum(shares)
    tasks = []
    for size, share in zip(sizes, shares, strict=True):
        place = int(draw() * places)
        # One task in three is a tow, if it lasts long enough to cross the field.
        tow = draw() < 1 / 3 and share * days >= 2
        tasks.append(_Task(size, round(share * days, 2), place, int(draw() * places) if tow else place))
    return tasks


def _plant(
    tasks: list[_Task],
    tugs: list[VehicleType],
    places: list[tuple[float, float]],
    horizon: float,
    effort: float,
    draw: Callable[[], float],
) -> list[tuple[int, float, list[int]]]:
    """(task, start, team) in the order of planning: each task takes the tugs that can be there first."""
    longest = max(task.duration for task in tasks)
    order = sorted(
        range(len(tasks)), key=lambda i: (1 - effort) * draw() + effort * tasks[i].duration / longest
    )
    free, where = [tug.release for tug in tugs], [tug.start_place for tug in tugs]
    planted = []
    for rank, index in enumerate(order):
        task = tasks[index]
        arrivals = sorted(
            (free[k] + math.dist(places[where[k]], places[task.place]) / tug.speed, k)
            for k, tug in enumerate(tugs)
        )[: task.size]
        wish = horizon * (1 - effort) * 0.8 * rank / len(tasks)
        start = math.ceil(max(wish, arrivals[-1][0]) * 10) / 10
        for _, tug in arrivals:
            free[tug], where[tug] = start + task.duration, task.end_place
        planted.append((index, start, [tug for _, tug in arrivals]))
    return planted


def _visit(
    name: int, task: _Task, start: float, team: list[VehicleType], recipe: Recipe, draw: Callable[[], float]
) -> Visit:
    heavy = sum(tug.vehicle_class == 1 and draw() < 0.7 for tug in team)
    width = recipe.window * (0.5 + draw())
    earliest = min(start, round(max(0.0, start - width * 0.6 * draw()), 1))
    latest = max(start, round(earliest + width, 1))
    due = round(earliest + (latest - earliest) * 0.4 * draw(), 1)
    return Visit(
        id=name,
        place=task.place,
        end_place=None if task.end_place == task.place else task.end_place,
        duration=task.duration,
        earliest=earliest,
        latest=latest,
        due=max(earliest, min(due, recipe.horizon)),
        late_penalty=10_000 * (1 + int(draw() * 10)),
        team=(task.size - heavy, heavy),
    )

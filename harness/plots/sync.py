"""A schedule chart with the synchronised visits tied, beside a map where places have coordinates."""

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from routerace.harness.plots.style import GREY, colour
from routerace.instances.model import Solution
from routerace.instances.sync.checker import Schedule, Tour, schedule
from routerace.instances.sync.model import SyncInstance

ALONE, TOGETHER, LATE = colour(5), colour(1), colour(3)
BAR = 0.3  # half the height of a visit, in rows
LABELLED_ROWS = 60


def draw(instance: SyncInstance, solution: Solution, figure: Figure) -> None:
    plan = schedule(instance, solution)
    tours = sorted(plan.tours, key=lambda tour: tour.vehicle)
    height = min(14.0, max(4.5, 1.5 + 0.3 * len(tours)))
    figure.set_size_inches(16 if instance.coordinates else 11, height)
    figure.set_layout_engine("constrained")
    if instance.coordinates:
        chart, ground = figure.subplots(1, 2, width_ratios=(2.2, 1))
        _draw_map(instance, tours, ground)
    else:
        chart = figure.subplots()
    _draw_schedule(instance, plan, tours, chart)
    chart.set_title(instance.name, loc="left", parse_math=False)


def _draw_schedule(instance: SyncInstance, plan: Schedule, tours: list[Tour], axes: Axes) -> None:
    rows: dict[int, list[int]] = {}
    for row, tour in enumerate(tours):
        for index in tour.visits:
            rows.setdefault(index, []).append(row)
    ties = [[(plan.starts[index], row) for row in team] for index, team in rows.items() if len(team) > 1]
    tied = {index for index, team in rows.items() if len(team) > 1}
    for link in instance.links:
        ends = instance.index_of[str(link.first)], instance.index_of[str(link.second)]
        tied.update(ends)
        ties.append([(plan.starts[index], rows[index][0]) for index in ends if index in rows])
    _draw_visits(instance, plan, rows, tied, axes)
    axes.add_collection(LineCollection(_journeys(instance, plan, tours), colors=GREY, linewidths=2))
    axes.add_collection(LineCollection(ties, colors="black", linewidths=0.6, alpha=0.6, zorder=3))
    axes.plot(
        [x for tie in ties for x, _ in tie], [y for tie in ties for _, y in tie], "ko", ms=2.5, zorder=4
    )
    every = 1 + len(tours) // LABELLED_ROWS
    names = [f"{tour.vehicle} {_kind(instance, tour)}".strip() for tour in tours]
    axes.set_yticks(range(0, len(tours), every), names[::every], fontsize=8, parse_math=False)
    if instance.coordinates:  # the names are the key to the map
        for label, row in zip(axes.get_yticklabels(), range(0, len(tours), every), strict=True):
            label.set_color(colour(row))
    axes.autoscale_view()
    axes.set(xlabel="time", ylabel="vehicle", ylim=(len(tours) - 0.3, -0.7))
    axes.spines[["top", "right"]].set_visible(False)
    key = [
        Patch(color=ALONE, label="visit"),
        Patch(color=TOGETHER, label="synchronised"),
        Line2D([], [], color=GREY, lw=2, label="travel"),
        Line2D([], [], color="black", lw=0.6, marker="o", ms=2.5, label="tie"),
    ]
    if any(visit.due is not None for visit in instance.visits):
        key.append(Patch(facecolor="white", edgecolor=LATE, lw=1.5, label="late"))
    axes.legend(
        handles=key, loc="lower right", bbox_to_anchor=(1, 1), ncols=len(key), frameon=False, fontsize=8
    )


def _draw_visits(
    instance: SyncInstance, plan: Schedule, rows: dict[int, list[int]], tied: set[int], axes: Axes
) -> None:
    span = max((plan.starts[i] + instance.visits[i].duration for i in rows), default=0) - min(plan.starts)
    boxes, faces, edges = [], [], []
    for index, team in rows.items():
        visit, start = instance.visits[index], plan.starts[index]
        end, name = start + max(visit.duration, span / 400), str(visit.id)
        for row in team:
            boxes.append([(start, row - BAR), (end, row - BAR), (end, row + BAR), (start, row + BAR)])
            faces.append(TOGETHER if index in tied else ALONE)
            edges.append(LATE if visit.due is not None and start > visit.due + 1e-6 else "white")
            if visit.duration >= span * 0.008 * len(name) and max(team) < LABELLED_ROWS:
                axes.text(
                    (start + end) / 2, row, name, ha="center", va="center", fontsize=7, parse_math=False
                )
    widths = [1.5 if edge == LATE else 0.4 for edge in edges]
    axes.add_collection(
        PolyCollection(boxes, facecolors=faces, edgecolors=edges, linewidths=widths, zorder=2)
    )


def _journeys(instance: SyncInstance, plan: Schedule, tours: list[Tour]) -> list[list[tuple[float, float]]]:
    """A vehicle leaves for its first visit just in time, and for every other at once."""
    lines = []
    for row, tour in enumerate(tours):
        departures = [plan.starts[tour.visits[0]] - tour.travel_time(0)]
        departures += [plan.starts[index] + instance.visits[index].duration for index in tour.visits]
        lines += [
            [(time, float(row)), (time + tour.travel_time(k), row)] for k, time in enumerate(departures)
        ]
    return lines


def _kind(instance: SyncInstance, tour: Tour) -> str:
    has_classes = any(kind.vehicle_class for kind in instance.vehicle_types)
    return f"{tour.kind.role} {f'class {tour.kind.vehicle_class}' if has_classes else ''}".strip()


def _draw_map(instance: SyncInstance, tours: list[Tour], axes: Axes) -> None:
    places = instance.coordinates
    for row, tour in enumerate(tours):
        arcs = [[places[origin], places[target]] for origin, target in tour.arcs]
        style = "solid" if tour.kind.role == instance.vehicle_types[0].role else "dashed"
        axes.add_collection(LineCollection(arcs, colors=colour(row), linewidths=1, linestyles=style))
    tows = [[places[v.place], places[v.exit_place]] for v in instance.visits if v.exit_place != v.place]
    axes.add_collection(LineCollection(tows, colors=GREY, linewidths=1.5, linestyles="dotted"))
    axes.plot(*zip(*(places[visit.place] for visit in instance.visits), strict=True), "o", color=GREY, ms=3)
    axes.plot(
        *zip(*(places[kind.start_place] for kind in instance.vehicle_types), strict=True),
        "ks",
        ms=5,
        mfc="none",
    )
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_title("squares: starts" + ("; dotted: tasks that move" if tows else ""), fontsize=8)
    axes.tick_params(labelsize=8)

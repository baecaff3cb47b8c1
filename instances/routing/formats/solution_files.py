"""Telling which format a solution file has, if it is not our JSON."""

import warnings

from routerace.instances.model import Solution
from routerace.instances.routing.dispatch import plan_table
from routerace.instances.routing.formats import dabia, sol, tour
from routerace.instances.routing.formats.json_values import Value
from routerace.instances.routing.formats.vroom import problem as vroom_problem
from routerace.instances.routing.formats.vroom import routes as vroom_routes
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.text import Source


def read(instance: RoutingInstance, source: Source) -> Solution:
    """Of a file that is no JSON object."""
    if source.is_text and not source.first_character:
        raise source.error("is empty")
    if source.is_text and source.first_character == "[":
        if not dabia.is_solution(data := source.json()):
            raise source.error('is a JSON list, where a solution is an object: {"routes": [...]}')
        return dabia.read_solution(instance, Value(data, source.path))
    if source.is_text and tour.matches(source):
        return tour.read(instance, source)
    if table := plan_table.read_plan(instance, source):
        return table
    if plan_table.has_headings(source):
        raise source.error("is no plan: a table needs a column `vehicle` and one of stops, `id`")
    return sol.read(instance, source)


def read_foreign(instance: RoutingInstance, source: Source) -> Solution | None:
    """Of a JSON object that another program wrote, or our GeoJSON. None for any other."""
    file = Value(source.document, source.path)
    if vroom_routes.is_output(file.data):
        return vroom_routes.read_output(instance, file)
    if dabia.is_solution(file.data):
        return dabia.read_solution(instance, file)
    if file.data.get("type") == "FeatureCollection":
        if (points := plan_table.read_plan(instance, source)) is None:
            raise source.error("is GeoJSON, but not that of a plan")
        return points
    if not vroom_problem.matches(source):
        _doubt_positions(instance, source)
        return None
    if (steps := vroom_routes.read_steps(instance, file)) is None:
        raise source.error("is VROOM's input, in which no vehicle has `steps`")
    return steps


def _doubt_positions(instance: RoutingInstance, source: Source) -> None:
    """Our JSON knows a vehicle type by its position, which changes when a row is taken out of the fleet."""
    plan, kinds = source.document.get("solution", source.document), instance.vehicle_types
    routes = plan.get("routes") if isinstance(plan, dict) else None
    stated = (
        [r.get("vehicle_type") for r in routes if isinstance(r, dict)] if isinstance(routes, list) else []
    )
    if len(kinds) > 1 and any(isinstance(index, int) and index >= len(kinds) for index in stated):
        warnings.warn(
            f"{source.path}: it knows vehicle types by position, and the fleet is shorter than it was, so routes may "
            "fall to the wrong ones; keep the whole fleet and give --option gone, or use the plan as .csv or .xlsx",
            stacklevel=1,
        )


def own_start(source: Source, instance: RoutingInstance) -> Solution | None:
    """The warm start that the file of an instance holds."""
    if (
        instance.labels.vehicles
        and source.path.is_file()
        and source.is_json
        and vroom_problem.matches(source)
    ):
        return vroom_routes.read_steps(instance, Value(source.document, source.path))
    return None


def stated_cost(source: Source) -> str | None:
    """A tour states none that we could use: LKH's is a sum of scaled and rounded lengths."""
    if plan_table.has_headings(source) or source.first_character == "[" or tour.matches(source):
        return None
    return sol.stated_cost(source)

"""Telling which format a solution file has, if it is not our JSON."""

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
    """Of a JSON object that another program wrote. None for any other."""
    file = Value(source.document, source.path)
    if vroom_routes.is_output(file.data):
        return vroom_routes.read_output(instance, file)
    if dabia.is_solution(file.data):
        return dabia.read_solution(instance, file)
    if not vroom_problem.matches(source):
        return None
    if (steps := vroom_routes.read_steps(instance, file)) is None:
        raise source.error("is VROOM's input, in which no vehicle has `steps`")
    return steps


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

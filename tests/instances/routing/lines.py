"""Instances on a line, whose plans can be worked out by hand."""

from routerace.instances.routing.checker import follow
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.solutions import check, well_formed

A_TO_C = [{"pickup": "a", "delivery": "c", "amount": 5}]
LUNCH = {"breaks": [{"duration": 8, "windows": [[12, 15]], "name": "lunch"}]}
REST = {"rest": {"after": 25, "duration": 7}}
TWO_TRIPS = {"max_trips": 2, "reload_depots": ["home", "far"]}


def line(a=None, b=None, c=None, kind=None, home=None, far=None, **fields):
    """The depot `home` at 0, the clients a, b and c at 10, 20 and 30, and the depot `far` at 35."""

    def place(name, x, changes):
        return {"id": name, "x": x, "y": 0} | (changes or {})

    return RoutingInstance(
        depots=[place("home", 0, home), place("far", 35, far)],
        clients=[place("a", 10, a), place("b", 20, b), place("c", 30, c)],
        **{"vehicle_types": [{"depot": "home"} | (kind or {})]} | fields,
    )


def plan(instance, *routes, unserved=""):
    """A route is its clients, as in "ab|c" for two trips, or that and a dict of further fields."""
    pairs = [(route, {}) if isinstance(route, str) else route for route in routes]
    routes = [{"trips": [list(trip) for trip in stops.split("|")]} | more for stops, more in pairs]
    return well_formed(instance, {"routes": routes, "unserved": list(unserved)})


def judged(instance, *routes):
    return check(instance, plan(instance, *routes))


def scheduled(instance, route):
    return follow(instance, plan(instance, route), [])[0].schedule


def lock(clients, **fields):
    return {"clients": list(clients)} | fields

"""What was inferred is inferred afresh in a changed copy, and what was stated stays."""

import pickle

import pytest

from routerace.instances import conversion
from routerace.instances.loader import configure, read_instance
from routerace.instances.routing.generator import Recipe, generate
from routerace.instances.routing.model import Client
from routerace.instances.routing.obstacles import explain_unserved

REQUIRED = generate(Recipe(clients=4), 1)
OPTIONAL = [client.replace(optional=True) for client in REQUIRED.clients]


def through(suffix):
    def saved(instance, folder):
        (path := folder / f"saved{suffix}").write_text(conversion.convert(instance, suffix)[0])
        return read_instance(path)

    return saved


COPIES = {
    "itself": lambda instance, folder: instance,
    "replace": lambda instance, folder: instance.replace(name="other"),
    "model_copy": lambda instance, folder: instance.model_copy(deep=True),
    "pickle": lambda instance, folder: pickle.loads(pickle.dumps(instance)),
    "options": lambda instance, folder: configure(instance, {"rounding": "none", "vehicles": 3}),
    "json": through(".json"),
    "vrplib": through(".vrp"),
}


@pytest.mark.parametrize("copy", COPIES)
def test_clients_that_become_optional_are_still_to_be_served(copy, tmp_path):
    instance = COPIES[copy](REQUIRED, tmp_path)
    assert instance.objective == "cost"
    assert instance.replace(clients=OPTIONAL).objective == "served"
    assert instance.model_copy(update={"clients": OPTIONAL}).objective == "served"


def test_clients_that_become_required_or_get_prizes_go_by_cost_again():
    instance = REQUIRED.replace(clients=OPTIONAL)
    again = instance.replace(clients=REQUIRED.clients)
    assert again == REQUIRED and not again.is_optional(again.clients[0])
    assert instance.replace(clients=[client.replace(prize=9) for client in OPTIONAL]).objective == "cost"


@pytest.mark.parametrize("copy", [name for name in COPIES if name != "vrplib"])
@pytest.mark.parametrize("objective", ["cost", "vehicles", "served"])
def test_a_stated_objective_stays(copy, objective, tmp_path):
    stated = configure(REQUIRED, {"objective": objective}).replace(clients=OPTIONAL)
    assert COPIES[copy](stated, tmp_path).replace(periods=2).objective == objective


def test_a_client_is_optional_as_long_as_its_prize_makes_it_so():
    client = Client(id=1, x=0, y=0)
    for changed in (client.replace(prize=5), client.model_copy(update={"prize": 5})):
        assert changed.optional and changed == Client(id=1, x=0, y=0, prize=5, optional=True).replace()
        assert not changed.replace(prize=0).optional
        assert not changed.model_copy(update={"prize": 0}).optional
    assert Client(id=1, x=0, y=0, prize=5, optional=True).replace(prize=0).optional


def test_a_format_with_no_objective_states_none(data):
    instance = read_instance("cordeau-mdvrp/p01")
    assert (
        instance.replace(clients=[c.replace(optional=True) for c in instance.clients]).objective == "served"
    )


def test_serving_nobody_at_least_cost_is_explained():
    instance = REQUIRED.replace(clients=OPTIONAL, objective="cost")
    assert all("objective=served" in note for note in explain_unserved(instance, {"routes": []}))
    assert len(explain_unserved(instance, {"routes": []})) == 4

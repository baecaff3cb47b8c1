"""No field of the routing model is without a feature, or a place in the manual."""

import json
import typing
from pathlib import Path

from routerace.instances.model import Part
from routerace.instances.routing import features
from routerace.instances.routing.model import Client, Depot, Pause, Route, RoutingInstance, VehicleType
from routerace.instances.solutions import check, well_formed


def test_every_field_of_the_model_belongs_to_a_feature():
    claimed = {path for feature in features.FEATURES for path in feature.fields}
    wanted = set(RoutingInstance.model_fields)
    for name in ("depots", "clients", "vehicle_types"):
        part = typing.get_args(RoutingInstance.model_fields[name].annotation)[0]
        wanted |= {f"{name}.{field}" for field in part.model_fields}
    assert wanted - claimed == set()
    # A part that is one feature as a whole may not grow unnoticed either: solvers that take it would ignore the field.
    assert {part.__name__: " ".join(part.model_fields) for part in _whole_parts()} == {
        "Resource": "name limit renewable",
        "Profile": "name distances durations costs forbidden_legs",
        "Traffic": "starts speeds classes",
        "Shipment": "pickup delivery amount max_ride",
        "Group": "clients optional",
        "Tie": "rule clients",
        "Lock": "clients vehicle_type vehicle order period price",
        "Balance": "measure cost dimension",
        "Break": "duration windows max_load name",
        "Rest": "after duration counts",
    }


def _whole_parts(model=RoutingInstance):
    for field in model.model_fields.values():
        for part in typing.get_args(field.annotation):
            if isinstance(part, type) and issubclass(part, Part):
                yield from _whole_parts(part)
                if part.__name__ not in ("Depot", "Client", "VehicleType"):
                    yield part


def test_the_manual_names_every_field_and_its_example_costs_what_it_says():
    text = (Path(__file__).parents[3] / "docs" / "model.md").read_text()
    parts = [RoutingInstance, Depot, Client, VehicleType, Route, Pause, *_whole_parts()]
    assert [field for part in parts for field in part.model_fields if f"`{field}`" not in text] == []
    example = json.loads(text.split("```json")[1].split("```")[0])
    instance = RoutingInstance(
        **{key: value for key, value in example.items() if key in RoutingInstance.model_fields}
    )
    assert check(instance, well_formed(instance, {"routes": [{"trips": [["mill", "shop"]]}]})).rank == (0, 86)

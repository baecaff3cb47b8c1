"""A solution file that states another objective than the checker finds."""

import json
from pathlib import Path

import pytest

from routerace.instances.loader import read_instance
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.solutions import check, read_solution, remarks_on_file

# Its legs are sqrt(5) = 2.236, sqrt(2) = 1.414 and 3: in all 6.650, rounded 6, cut to tenths 6.6, rounded up 8.
TRIANGLE = RoutingInstance(
    rounding="round",
    depots=[{"id": 0, "x": 0, "y": 0}],
    clients=[{"id": 1, "x": 2, "y": 1}, {"id": 2, "x": 3, "y": 0}],
    vehicle_types=[{}],
)


def remarks(instance, path):
    return remarks_on_file(instance, path, check(instance, read_solution(instance, path)))


@pytest.mark.parametrize(
    ("text", "stated", "ending"),
    [
        ("Route #1: 1 2\nCost 6.65028\n", "6.65028", "it fits rounding=none"),
        ("Route #1: 1 2\r\nCOST: 6,65\r\n", "6.65", "it fits rounding=none or rounding=milli"),
        ("Cost;8\nRoute #1: 1 2\n", "8", "it fits rounding=ceil"),
        ("Route #1: 1 2\nCost: 66\n", "66", "it fits rounding=dimacs times 10"),
        ("Route #1: 1 2\nCost 6650\n", "6650", "it fits rounding=milli times 1000"),
        ("Route #1: 1 2\nCost 5.5\n", "5.5", "no rounding gives that"),
        ("6.60\n1 1 6.60 0 0 1 2 0\n", "6.60", "it fits rounding=dimacs"),
        ('{"objective": 8.0, "solution": {"routes": [{"trips": [[1, 2]]}]}}', "8.0", "it fits rounding=ceil"),
    ],
)
def test_another_cost_is_named_with_the_rounding_that_gives_it(tmp_path, text, stated, ending):
    (tmp_path / "plan").write_text(text)
    assert remarks(TRIANGLE, tmp_path / "plan") == [
        f"the file states {stated}, but the distance is 6 with rounding=round; {ending}"
    ]


@pytest.mark.parametrize(
    "cost", ["", "Cost 6.65", "Cost 6.7", "Cost 6.65028e+00", "Cost unknown", "Cost 1e99999999999"]
)
def test_a_cost_that_is_right_to_its_digits_or_absent_needs_no_remark(tmp_path, cost):
    (tmp_path / "plan").write_text(f"Route #1: 1 2\n{cost}\n")
    assert remarks(TRIANGLE.replace(rounding="none"), tmp_path / "plan") == []


@pytest.mark.parametrize("family", ["routing", "sync", "supply", "counting"])
def test_the_record_of_a_run_is_compared_in_every_family(tmp_path, family):
    folder = Path(__file__).parents[1] / "released/families"
    instance, path = read_instance(folder / f"{family}.json"), folder / f"{family}.result.json"
    assert remarks(instance, path) == []
    (tmp_path / "plan").write_text(json.dumps(json.loads(path.read_text()) | {"objective": 0.123}))
    assert remarks(instance, tmp_path / "plan")[0].endswith("no rounding gives that")


def test_published_solutions(data):
    assert remarks(read_instance("x/X-n599-k92"), data / "x/X-n599-k92.sol") == []
    unrounded = read_instance("solomon/RC204", rounding="none")
    assert remarks(unrounded, data / "solomon/RC204.sol")[0].endswith("it fits rounding=dimacs")

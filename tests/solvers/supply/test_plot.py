from matplotlib.figure import Figure

from routerace.harness.plots.style import render
from routerace.harness.plots.supply import draw
from routerace.instances.supply.model import SupplyInstance


def test_a_voyage_over_the_end_of_the_week_is_drawn_in_two_pieces():
    unit = {"id": "$\\rig$", "x": 1, "y": 0, "demand": 1}
    fleet, berths = [{"capacity": 1, "speed": 1}], [{"setup_time": 0.5}]
    instance = SupplyInstance.parse({"vessel_types": fleet, "berths": berths, "units": [unit]})
    voyage = {"vessel": 0, "vessel_type": 0, "day": 6, "berth": 0, "position": 0, "units": [unit["id"]]}
    figure = Figure(layout="constrained")
    draw(instance, {"voyages": [voyage]}, figure)
    at_sea = figure.axes[0].collections[-1].get_paths()
    assert [tuple(path.get_extents().intervalx) for path in at_sea] == [(6.5, 7), (0, 1.5)]
    assert render(figure, "png").startswith(b"\x89PNG")  # the unit's name is not read as a formula

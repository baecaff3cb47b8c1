import pytest
from matplotlib.figure import Figure

from routerace.harness.plots.style import render
from routerace.harness.plots.sync import draw
from routerace.instances.sync.generator import Recipe, generate_with_plan


@pytest.mark.parametrize("with_map", [True, False])
def test_the_chart_has_a_bar_for_each_team_member_and_a_tie_for_each_team(with_map):
    instance, plan = generate_with_plan(Recipe(), 0)
    if not with_map:
        instance = instance.replace(name=r"$\bad", coordinates=(), distances=[[1] * 15] * 15)
    figure = Figure()
    draw(instance, plan, figure)
    bars, _, ties = figure.axes[0].collections
    assert (len(bars.get_paths()), len(ties.get_paths()), len(figure.axes)) == (24, 8, 1 + with_map)
    assert render(figure, "png").startswith(b"\x89PNG")

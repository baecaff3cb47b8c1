"""The family as users meet it: solve, check and the picture."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from routerace import check, solve
from routerace.harness.plots.counting import draw
from routerace.harness.plots.network_layout import layout
from routerace.harness.plots.style import render
from routerace.instances.counting.generator import Recipe, generate
from tests.solvers.counting.networks import highs_optimum, messy_network, solved

NETWORK = generate(Recipe(nodes=60, towns=8), 0)


@pytest.mark.parametrize("solver", ["auto", "pca", "local-search"])
def test_solve_and_check_agree_with_an_independent_model(solver):
    result = solve(NETWORK, solver=solver, iterations=1000)
    assert (result.status, result.objective_name) == ("optimal", "counters")
    assert result.objective == check(NETWORK, result.solution).objective == round(highs_optimum(NETWORK))
    assert not check(NETWORK, {"links": result.solution["links"][1:]}).feasible


@pytest.mark.parametrize("network", [NETWORK, *(messy_network(seed).replace(budget=2) for seed in range(6))])
def test_the_picture_shows_every_link_town_and_counter(network):
    solution, figure = solved("local-search", network, 50)[0].solution, Figure()
    draw(network.replace(name=r"$\nonsense{$"), solution, figure)
    roads, towns, counters = figure.axes[0].collections
    assert len(roads.get_paths()) == len(network.links)
    assert (len(towns.get_offsets()), len(counters.get_offsets())) == (network.size, len(solution["links"]))
    assert render(figure, "svg").startswith(b"<?xml")


def test_a_ring_without_positions_is_laid_out_round():
    points = layout(30, np.array([[node, (node + 1) % 30] for node in range(30)]))
    radii = np.hypot(*(points - points.mean(axis=0)).T)
    assert radii.min() > 0.9 * radii.max()

"""The picture of a solution, for the families that have one."""

from functools import cache
from importlib import import_module
from importlib.util import find_spec

from matplotlib.figure import Figure

from routerace.harness.plots.style import render
from routerace.instances import registry
from routerace.instances.errors import InputError
from routerace.instances.model import Instance, Solution


@cache
def can_draw(problem: str) -> bool:
    return problem in registry.NAMES and find_spec(f"{__package__}.{problem}") is not None


def picture_of(instance: Instance, solution: Solution, form: str, dpi: int = 150) -> bytes:
    """The content of a PNG, SVG or PDF file."""
    if not can_draw(instance.problem):
        raise InputError(f"there are no pictures of {instance.problem} solutions")
    figure = Figure(figsize=(9, 7), layout="constrained")
    import_module(f"{__package__}.{instance.problem}").draw(instance, solution, figure)
    return render(figure, form, dpi)

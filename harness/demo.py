"""The experiment of `routerace demo`: generated instances, so nothing is downloaded."""

from pathlib import Path

from routerace.instances import native
from routerace.instances.routing.generator import Recipe, generate

_RECIPES = {
    "capacity-100": Recipe(clients=100),
    "capacity-400": Recipe(clients=400, route_size=15),
    "windows-150": Recipe(clients=150, windows=True),
    "mixed-fleet-150": Recipe(clients=150, vehicle_types=3, site_dependence=True),
    "depots-200": Recipe(clients=200, depots=4),
    "prizes-200": Recipe(clients=200, prizes=True),
}
_EXPERIMENT = """\
instances = ["instances/*.json"]
seeds = 2

[budget]
seconds = 1

[[solvers]]
name = "sisr"

[[solvers]]
name = "ortools"
"""


def write_demo(folder: Path) -> Path:
    """Returns the experiment file. Files that are there already, perhaps edited by the user, are kept."""
    (folder / "instances").mkdir(parents=True, exist_ok=True)
    files = {
        f"instances/{name}.json": native.write(generate(recipe, 1).replace(name=name))
        for name, recipe in _RECIPES.items()
    }
    for name, text in (files | {"demo.toml": _EXPERIMENT}).items():
        if not (folder / name).exists():
            (folder / name).write_text(text, encoding="utf-8")
    return folder / "demo.toml"

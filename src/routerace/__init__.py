"""Run, tune and check vehicle-routing and logistics solvers, on one core or a cluster.

The names in `__all__` are the public API, with the model classes in `routerace.instances.<family>.model`.
They load on first use, so that the command starts quickly.
"""

import os
import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if sys.platform == "win32":
    # The command imports this before any code of its own, and so cannot turn an error into a plain line.
    _name = os.path.basename(sys.argv[0]).removesuffix(".exe")
    _is_command = _name == "routerace" or (_name == "-m" and "routerace" in sys.orig_argv)
    raise (SystemExit if _is_command else ImportError)(
        "routerace does not run on Windows itself, but it does in WSL. Run `wsl --install` in PowerShell, "
        "and install routerace there: https://learn.microsoft.com/windows/wsl/install"
    )

if TYPE_CHECKING:
    from routerace.harness.api import check, solve, write_solution
    from routerace.harness.monitor import status
    from routerace.harness.report.ablation import Compared, compare
    from routerace.harness.report.api import report
    from routerace.harness.report.new_best import export_new_best
    from routerace.harness.runs.result import Result
    from routerace.harness.store.export import export
    from routerace.harness.store.merging import merge
    from routerace.harness.store.reading import load_results
    from routerace.harness.sweep import dry_run, run
    from routerace.harness.tuner.driver import tune
    from routerace.harness.tuner.session import Tuned
    from routerace.instances.counting.model import Network
    from routerace.instances.errors import InputError
    from routerace.instances.loader import read_instance
    from routerace.instances.model import Instance, Verdict
    from routerace.instances.routing.model import (
        Balance,
        Break,
        Client,
        Depot,
        Group,
        Lock,
        Profile,
        Resource,
        Rest,
        RoutingInstance,
        Shipment,
        Tie,
        Traffic,
        VehicleType,
    )
    from routerace.instances.supply.model import Base, Berth, SupplyInstance, Unit, VesselType
    from routerace.instances.sync.model import SyncInstance, Visit, Weights

__all__ = [
    "Balance",
    "Base",
    "Berth",
    "Break",
    "Client",
    "Compared",
    "Depot",
    "Group",
    "InputError",
    "Instance",
    "Lock",
    "Network",
    "Profile",
    "Resource",
    "Rest",
    "Result",
    "RoutingInstance",
    "Shipment",
    "SupplyInstance",
    "SyncInstance",
    "Tie",
    "Traffic",
    "Tuned",
    "Unit",
    "VehicleType",
    "Verdict",
    "VesselType",
    "Visit",
    "Weights",
    "check",
    "compare",
    "dry_run",
    "export",
    "export_new_best",
    "load_results",
    "merge",
    "read_instance",
    "report",
    "run",
    "solve",
    "status",
    "tune",
    "write_solution",
]

_HOMES = {
    "harness.api": ("check", "solve", "write_solution"),
    "harness.report.ablation": ("Compared", "compare"),
    "harness.report.api": ("report",),
    "harness.report.new_best": ("export_new_best",),
    "harness.store.export": ("export",),
    "harness.runs.result": ("Result",),
    "harness.store.reading": ("load_results",),
    "harness.monitor": ("status",),
    "harness.store.merging": ("merge",),
    "harness.sweep": ("dry_run", "run"),
    "harness.tuner.driver": ("tune",),
    "harness.tuner.session": ("Tuned",),
    "instances.counting.model": ("Network",),
    "instances.errors": ("InputError",),
    "instances.loader": ("read_instance",),
    "instances.model": ("Instance", "Verdict"),
    "instances.routing.model": (
        "Balance",
        "Break",
        "Client",
        "Depot",
        "Group",
        "Lock",
        "Profile",
        "Resource",
        "Rest",
        "RoutingInstance",
        "Shipment",
        "Tie",
        "Traffic",
        "VehicleType",
    ),
    "instances.supply.model": ("Base", "Berth", "SupplyInstance", "Unit", "VesselType"),
    "instances.sync.model": ("SyncInstance", "Visit", "Weights"),
}


def _load(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"routerace.{home}"), name)
    raise AttributeError(f"module 'routerace' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # a type checker that saw this would accept any name at all
    __getattr__ = _load

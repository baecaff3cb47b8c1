"""The published routing sets, with their credits and rounding conventions."""

import warnings
from collections.abc import Callable

from routerace.instances.family import Suite
from routerace.instances.routing import derived
from routerace.instances.routing.attributes import attributes
from routerace.instances.routing.model import RoutingInstance


def _having(*names: str) -> Callable[[RoutingInstance], bool]:
    return lambda instance: (
        set(attributes(instance)) - {"capacity", "limited fleet", "duration"} == set(names)
    )


def _changed_fleet(instance: RoutingInstance, why: str, **changes: float | None) -> RoutingInstance:
    warnings.warn(f"{instance.name}: {why}", stacklevel=1)
    return instance.replace(vehicle_types=[kind.replace(**changes) for kind in instance.vehicle_types])


def _with_capacity_mended(instance: RoutingInstance) -> RoutingInstance:
    if instance.name != "CMT11T" or instance.vehicle_types[0].capacity != 20:
        return instance
    why = "the published file has a capacity of 20 by mistake; it is read as 200"
    return _changed_fleet(instance, why, capacity=200)


def _without_the_closed_limit(instance: RoutingInstance) -> RoutingInstance:
    """The files O1 to O8 keep the DISTANCE of the closed problems that they were made from."""
    if not instance.name.startswith("O") or instance.vehicle_types[0].max_duration is None:
        return instance
    why = "the published file's DISTANCE is left out, since the best-known solutions are not held to it"
    return _changed_fleet(instance, why, max_duration=None)


def _lengths_in_ten_thousandths(instance: RoutingInstance) -> RoutingInstance:
    """The windows, which only fill their columns, then close after any route could end."""
    assert instance.distances is not None
    return instance.replace(
        distances=instance.distances / 10_000,
        depots=[depot.replace(latest=None) for depot in instance.depots],
        clients=[client.replace(latest=None) for client in instance.clients],
    )


def _costs_in_hundredths(instance: RoutingInstance) -> RoutingInstance:
    kinds = [
        kind.model_copy(
            update={"fixed_cost": kind.fixed_cost / 100, "distance_cost": kind.distance_cost / 100}
        )
        for kind in instance.vehicle_types
    ]
    return instance.replace(vehicle_types=kinds)


_CORDEAU = "Cordeau, Gendreau and Laporte 1997"
_HOMBERGER = "Gehring and Homberger 1999"
_LI_LIM = "Li and Lim 2003; best-known values from SINTEF"
_LKH = "as kept for LKH-3"
_SOLOMON = ("solomon",)

SUITES: tuple[Suite[RoutingInstance], ...] = (
    Suite("x", "Uchoa et al. 2017", "round", fits=_having()),
    Suite("ags", "Arnold, Gendreau and Sörensen 2019", "round", fits=_having()),
    Suite(
        "xl",
        "Queiroga et al. 2026",
        "round",
        fits=_having(),
        name_in_file=lambda name: name.replace("XL", "X"),
    ),
    Suite("fisher", "Fisher 1994", "round"),
    Suite("cmt", "Christofides, Mingozzi and Toth 1979"),
    Suite("golden", "Golden et al. 1998", fits=_having()),
    Suite("solomon", "Solomon 1987", "dimacs"),
    Suite("homberger200", _HOMBERGER, "dimacs"),
    Suite("homberger1000", _HOMBERGER, "dimacs", fits=_having("windows")),
    Suite("cordeau-pvrp", _CORDEAU, fits=_having("periods")),
    Suite("cordeau-mdvrp", _CORDEAU, fits=_having("depots")),
    Suite("hvrp-taillard", "Golden et al. 1984; Taillard 1999"),
    Suite("hvrp-dlp", "Duhamel, Lacomme and Prodhon"),
    Suite("liu-shen", "Liu and Shen 1999", derive=derived.liu_shen, needs=_SOLOMON),
    Suite("hvrptw", "Paraskevopoulos et al. 2008", derive=derived.hvrptw, needs=_SOLOMON),
    Suite(
        "hvrptw-lr", "Molina et al.; A, B and D are reconstructions", derive=derived.hvrptw_lr, needs=_SOLOMON
    ),
    Suite("m-vrptw", "Lau et al. 2003; Lim and Wang 2004", derive=derived.m_vrptw, needs=_SOLOMON),
    Suite("mtvrp", "Taillard, Laporte and Gendreau 1996", derive=derived.mtvrp, needs=("cmt",)),
    Suite("hsdmdmtpvrp", "Vieira et al. 2023"),
    Suite("pyvrp-hfvrp", "Pessoa, Sadykov and Uchoa 2018, as kept by PyVRP", adapt=_costs_in_hundredths),
    Suite("pyvrp-mdvrptw", "Vidal et al. 2013, as kept by PyVRP", "milli"),
    Suite(
        "pyvrp-sdvrptw",
        "Cordeau and Laporte 2001, as kept by PyVRP",
        "milli",
        fits=_having("windows", "mixed fleet", "site dependence"),
    ),
    Suite("pyvrp-mtvrptwr", "Yang 2023, as kept by PyVRP", "dimacs"),
    Suite("pyvrp-pcvrptw", "PyVRP", "dimacs"),
    Suite(
        "pyvrp-vrpb",
        "Queiroga et al. 2020, as kept by PyVRP",
        "round",
        fits=_having("pickups", "backhauls", "forbidden legs"),
    ),
    Suite(
        "pyvrp-gvrp",
        "Bektaş et al. 2011; Vidal et al. 2015; as kept by PyVRP",
        "round",
        fits=_having("groups"),
    ),
    Suite("lilim100", _LI_LIM),
    Suite("lilim200", _LI_LIM),
    Suite("lilim1000", _LI_LIM),
    Suite("sartori", "Sartori and Buriol 2020 (CC BY 4.0)", fits=_having("windows", "matrix", "shipments")),
    Suite(
        "vrpspd-dethloff",
        f"Dethloff 2001, {_LKH}",
        adapt=_lengths_in_ten_thousandths,
        fits=_having("windows", "matrix", "pickups"),
    ),
    Suite(
        "vrpspd-salhi", f"Salhi and Nagy 1999, {_LKH}", adapt=_with_capacity_mended, fits=_having("pickups")
    ),
    Suite("vrpspd-montane", f"Montané and Galvão 2006, {_LKH}", fits=_having("pickups")),
    Suite(
        "ovrp",
        f"Christofides et al. 1979; Fisher 1994; Li, Golden and Wasil; {_LKH}",
        adapt=_without_the_closed_limit,
        fits=_having("open routes"),
    ),
    Suite("belhaiza", "Belhaiza, Hansen and Laporte 2014", fits=_having("windows", "several windows")),
    Suite(
        "td-dabia", "Dabia et al. 2013; Lera-Romero et al. 2020", fits=_having("windows", "matrix", "traffic")
    ),
)

"""The published routing sets, with their credits and rounding conventions."""

from collections.abc import Callable

from routerace.instances.family import Suite
from routerace.instances.routing import derived
from routerace.instances.routing.attributes import attributes
from routerace.instances.routing.model import RoutingInstance


def _having(*names: str) -> Callable[[RoutingInstance], bool]:
    return lambda instance: (
        set(attributes(instance)) - {"capacity", "limited fleet", "duration"} == set(names)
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
_SOLOMON = ("solomon",)

SUITES: tuple[Suite[RoutingInstance], ...] = (
    Suite("x", "Uchoa et al. 2017", "round", fits=_having()),
    Suite("ags", "Arnold, Gendreau and Sörensen 2019", "round"),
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
)

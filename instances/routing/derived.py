"""Suites that papers define as changes to the Solomon or CMT files."""

from collections.abc import Callable

from routerace.instances.routing.model import Resource, RoutingInstance, VehicleType

Load = Callable[[str], RoutingInstance]

# Liu and Shen (1999): capacity and cost A of the types A, B, ... Costs B and C are a fifth and a tenth of A.
_TYPES = {
    "R1": ((30, 50), (50, 80), (80, 140), (120, 250), (200, 500)),
    "C1": ((100, 300), (200, 800), (300, 1350)),
    "RC1": ((40, 60), (80, 150), (150, 300), (200, 450)),
    "R2": ((300, 450), (400, 700), (600, 1200), (1000, 2500)),
    "C2": ((400, 1000), (500, 1400), (600, 2000), (700, 2700)),
    "RC2": ((100, 150), (200, 350), (300, 550), (400, 800), (500, 1100), (1000, 2500)),
}
_COST_DIVISOR = {"A": 1, "B": 5, "C": 10}

# The fleet of Paraskevopoulos et al. (2008); then, from Appendix B of Molina et al., the reduced fleet and
# the number of each renewable resource. The reduced fleets are reconstructed from a partly legible copy.
_FLEETS = {
    "R101": ("A1 B11 C11 D1", "B7 C9 D1", 15),
    "R102": ("A1 B4 C14 D2", "B3 C13", 14),
    "R103": ("B7 C15", "B4 C12", 9),
    "R104": ("B9 C14", "B6 C11", 8),
    "C101": ("A1 B10", "B8", 7),
    "C102": ("A19", "A15", 12),
    "C103": ("A19", "A15", 7),
    "C104": ("A19", "A15", 7),
    "RC101": ("A7 B7 C7", "A1 B6 C6", 11),
    "RC102": ("A5 B6 C8", "A5 B2 C7", 12),
    "RC103": ("A11 B2 C8", "A11 B2 C5", 7),
    "RC104": ("A2 B13 C3 D1", "A1 B8 C3 D1", 6),
    "R201": ("A5", "A4", 3),
    "R202": ("A5", "A4", 3),
    "R203": ("A4 B1", "A4", 2),
    "R204": ("A5", "A4", 2),
    "C201": ("A4 B1", "A4", 3),
    "C202": ("A1 C3", "A1 C2", 2),
    "C203": ("C2 D1", "C1 D1", 1),
    "C204": ("A5", "A4", 2),
    "RC201": ("C1 E3", "C1 E2", 2),
    "RC202": ("A1 C1 D1 E2", "A1 C1 D1 E1", 3),
    "RC203": ("A1 B1 C5", "A1 C4", 3),
    "RC204": ("A14 B2", "A9 B2", 7),
}
_STOCK = {"R": 1100, "C": 1360, "RC": 1300}
# The renewable resources needed by even and by odd clients, in each quarter of the ids (reconstructed).
_NEEDS = (("", "r1 r2"), ("r1", "r2 r3"), ("r2", "r1 r3"), ("r3", "r1 r2 r3"))


def _with_fleet(base: str, costs: str, fleet: str | None, load: Load) -> RoutingInstance:
    """Every type of the class stays, with no vehicles if need be, so that type A is always type 0."""
    counts = {word[0]: int(word[1:]) for word in (fleet or "").split()}
    kinds = [
        VehicleType(
            name=letter,
            capacity=capacity,
            count=counts.get(letter, 0) if fleet else None,
            fixed_cost=cost / _COST_DIVISOR[costs],
            distance_cost=0,
            time_cost=1,
        )
        for letter, (capacity, cost) in zip("ABCDEF", _TYPES[base[:-2]], strict=False)
    ]
    return load(f"solomon/{base}").replace(vehicle_types=kinds, paid_service=False)


def liu_shen(name: str, load: Load) -> RoutingInstance:
    return _with_fleet(name[:-1], name[-1], None, load)


def hvrptw(name: str, load: Load) -> RoutingInstance:
    return _with_fleet(name[:-1], name[-1], _FLEETS[name[:-1]][0], load)


def hvrptw_lr(name: str, load: Load) -> RoutingInstance:
    """Case A reduces the fleet, B limits renewable resources, C a consumable one, and D does all three."""
    base, case = name.split("-")
    full, reduced, renewables = _FLEETS[base]
    instance = _with_fleet(base, "A", reduced if case in "AD" else full, load)
    resources, clients = [], []
    if case in "BD":
        resources += [Resource(name=f"r{number}", limit=renewables, renewable=True) for number in (1, 2, 3)]
    if case in "CD":
        resources.append(Resource(name="stock", limit=_STOCK[base[:-3]]))
    for number, client in enumerate(instance.clients, 1):
        needs = dict.fromkeys(_NEEDS[(number - 1) // 25][number % 2].split(), 1.0) if case in "BD" else {}
        needs |= {"stock": client.demand} if case in "CD" else {}
        clients.append(client.model_copy(update={"needs": needs}))
    return instance.replace(clients=clients, resources=resources, objective="served")


def m_vrptw(name: str, load: Load) -> RoutingInstance:
    base, count = name.split("-m")
    return _change_fleet(load(f"solomon/{base}"), count=int(count)).replace(objective="served")


def mtvrp(name: str, load: Load) -> RoutingInstance:
    base, count, day = name.split("-")
    return _change_fleet(
        load(f"cmt/{base}"), count=int(count[1:]), max_duration=float(day[1:]), max_trips=None
    )


def _change_fleet(instance: RoutingInstance, **changes: float | None) -> RoutingInstance:
    return instance.replace(vehicle_types=[instance.vehicle_types[0].model_copy(update=changes)])

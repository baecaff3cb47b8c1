"""The synchronised-routing family, as the loader and the harness see it."""

from typing import Any

from routerace.instances.errors import InputError
from routerace.instances.family import Family, Format, Options, Suite
from routerace.instances.model import Amount, Solution
from routerace.instances.sync import bredstrom, checker, generator, vrpms
from routerace.instances.sync.model import SyncInstance, SyncSolution, Weights
from routerace.instances.sync.obstacles import obstacles


class SyncOptions(Options):
    """Giving any weight makes the objective `weighted`."""

    travel_weight: Amount | None = None
    travel_cost_weight: Amount | None = None
    lateness_weight: Amount | None = None
    preference_weight: Amount | None = None
    fairness_weight: Amount | None = None


def configure(instance: SyncInstance, options: SyncOptions) -> SyncInstance:
    weights = {name: getattr(options, f"{name}_weight") for name in Weights.model_fields}
    given = {name: weight for name, weight in weights.items() if weight is not None}
    if not given:
        return instance
    if options.objective not in (None, "weighted"):
        raise InputError(f"weights apply to objective=weighted, not to objective={options.objective}")
    return instance.replace(objective="weighted", weights=instance.weights.model_dump() | given)


def describe(instance: SyncInstance, solution: Solution) -> str:
    plan = checker.schedule(instance, solution)
    teams: dict[int, list[int]] = {}
    for tour in plan.tours:
        for index in tour.visits:
            teams.setdefault(index, []).append(tour.vehicle)
    partners: dict[str, list[str]] = {}
    for link in instance.links:
        partners.setdefault(str(link.first), []).append(str(link.second))
        partners.setdefault(str(link.second), []).append(str(link.first))
    lines = []
    for tour in sorted(plan.tours, key=lambda tour: tour.vehicle):
        role = f" ({tour.kind.role})" if tour.kind.role else ""
        lines.append(f"vehicle {tour.vehicle}{role}: distance {sum(tour.lengths):.6g}")
        for index in tour.visits:
            visit, start = instance.visits[index], plan.starts[index]
            notes = [f"visit {visit.id}"]
            if mates := [str(vehicle) for vehicle in teams[index] if vehicle != tour.vehicle]:
                notes.append(f"with vehicle {', '.join(mates)}")
            if str(visit.id) in partners:
                notes.append(f"linked to {', '.join(partners[str(visit.id)])}")
            if visit.due is not None and start > visit.due + 0.005:
                notes.append(f"{start - visit.due:.2f} late")
            lines.append(f"  {start:9.2f} to {start + visit.duration:9.2f}  {'; '.join(notes)}")
    totals = checker.terms(instance, plan).items()
    lines.append(", ".join(f"{name.replace('_', ' ')} {value:.8g}" for name, value in totals))
    return "\n".join(lines)


def facts(instance: SyncInstance) -> dict[str, Any]:
    visits, kinds = instance.visits, instance.vehicle_types
    attributes = {
        "windows": any(visit.latest is not None for visit in visits),
        "capacity": any(kind.capacity is not None for kind in kinds),
        "roles": any(visit.role for visit in visits),
        "classes": any(sum(visit.team[1:]) for visit in visits),
        "open routes": any(kind.open_route for kind in kinds),
        "tasks that end elsewhere": any(visit.exit_place != visit.place for visit in visits),
        "lateness": any(visit.late_penalty for visit in visits),
        "preferences": any(visit.preferences for visit in visits),
    }
    return {
        "visits": len(visits),
        "links": len(instance.links),
        "team visits": sum(sum(visit.team) > 1 for visit in visits),
        "largest team": max(sum(visit.team) for visit in visits),
        "vehicles": len(instance.fleet),
        "vehicle types": len(kinds),
        "attributes": ", ".join(name for name, present in attributes.items() if present) or "none",
    }


FAMILY = Family(
    name="sync",
    model=SyncInstance,
    solution=SyncSolution,
    check=checker.check,
    describe=describe,
    facts=facts,
    formats=(Format("bredstrom", bredstrom.matches, bredstrom.read),),
    suites=(
        Suite("bredstrom", "Bredström and Rönnqvist 2008", adapt=bredstrom.as_published),
        Suite(
            "vrpms",
            "Hojabri et al. 2018, on Solomon 1987 and Gehring and Homberger 1999",
            derive=vrpms.derive,
            needs=("solomon", "homberger200"),
        ),
        Suite("tugs", "generated after Table 1 of Cavalcanti et al. 2019", derive=generator.derive),
    ),
    recipe=generator.Recipe,
    generate=generator.generate,
    options=SyncOptions,
    configure=configure,
    obstacles=obstacles,
)

"""The supply family: its parts, options and suite."""

from pydantic import Field

from routerace.instances.family import Family, Format, Options, Suite
from routerace.instances.supply import campos, checker, generator, summary
from routerace.instances.supply.clusters import with_clusters
from routerace.instances.supply.model import SupplyInstance, SupplySolution
from routerace.instances.supply.obstacles import obstacles


class SupplyOptions(Options):
    clusters: int | None = Field(None, ge=1, description="Form this many clusters from the coordinates")
    units_per_voyage: int | None = Field(None, description="The most units that a voyage visits")
    loadings_per_day: int | None = Field(None, description="The most vessels that a berth loads in a day")
    spill: float | None = Field(None, description="How far loading may run into the next day, in days")
    longest_voyage: float | None = Field(None, description="The most days that a voyage keeps its vessel")


def _configure(instance: SupplyInstance, options: SupplyOptions) -> SupplyInstance:
    if options.clusters is not None:
        instance = with_clusters(instance, options.clusters)
    fields = {"units_per_voyage", "loadings_per_day", "spill", "longest_voyage"}
    changes = options.model_dump(include=fields, exclude_none=True)
    return instance.replace(**changes) if changes else instance


FAMILY = Family(
    name="supply",
    model=SupplyInstance,
    solution=SupplySolution,
    check=checker.check,
    describe=summary.describe,
    facts=summary.facts,
    formats=(Format("psvpp", campos.matches, campos.read),),
    suites=(Suite("psvpp-campos", "Cruz et al. 2019; Vieira et al. 2021 (CC BY 4.0)"),),
    recipe=generator.Recipe,
    generate=generator.generate,
    options=SupplyOptions,
    configure=_configure,
    obstacles=obstacles,
)

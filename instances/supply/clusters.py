"""Forming clusters of units from their coordinates."""

from routerace.instances.errors import InputError
from routerace.instances.supply.model import SupplyInstance


def with_clusters(instance: SupplyInstance, count: int) -> SupplyInstance:
    """Replace the clusters by `count` new ones, numbered from 1. Ward's method needs no seed."""
    if count > instance.size:
        raise InputError(f"clusters={count} is more than the {instance.size} units of {instance.name}")
    labels = [0] * instance.size
    if count > 1:
        from scipy.cluster.hierarchy import cut_tree, ward
        from scipy.spatial.distance import pdist

        tree = ward(pdist([(unit.x, unit.y) for unit in instance.units]))
        labels = cut_tree(tree, count).ravel().tolist()
    units = zip(instance.units, labels, strict=True)
    return instance.replace(units=[unit.model_copy(update={"cluster": label + 1}) for unit, label in units])

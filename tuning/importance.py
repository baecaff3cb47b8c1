"""How much each parameter matters."""

import numpy as np

from routerace.tuning.samplers.model import ModelSampler

_POINTS = 300


def importance(sampler: ModelSampler) -> dict[str, float]:
    """Shares of the total effect (Jansen 1999): how far the model's cost moves when one parameter is redrawn."""
    space, surrogate, random = sampler.space, sampler.surrogate, np.random.default_rng(0)
    points = [
        (point, values)
        for point in random.random((_POINTS, len(space.varying)))
        if (values := space.from_unit(point))
    ]
    effects = dict.fromkeys((parameter.name for parameter in space.varying), 0.0)
    costs = surrogate.predict(surrogate.encode([values for _, values in points])) if points else np.zeros(0)
    for index, name in enumerate(effects):
        moved = [
            space.from_unit([*point[:index], random.random(), *point[index + 1 :]]) for point, _ in points
        ]
        if allowed := [at for at, values in enumerate(moved) if values]:
            changed = surrogate.predict(surrogate.encode([values for values in moved if values]))
            effects[name] = float(((changed - costs[allowed]) ** 2).mean())
    total = sum(effects.values()) or 1.0
    return {name: effect / total for name, effect in sorted(effects.items(), key=lambda item: -item[1])}

"""Noisy synthetic targets with conditional parameters. The least true cost of each is 0.

A run costs the true cost, scaled and shifted by its instance, plus noise from its seed and its parameters.
"""

import math
import zlib

import numpy as np

INSTANCES = 40

SPACES = {
    "annealer": """
        accept "" c (anneal, record, greedy)
        start "" r,log (0.01, 100) | accept == "anneal"
        cooling "" r (0, 1) | accept == "anneal"
        band "" r (0, 1) | accept == "record"
        remove "" i (2, 60)
        blink "" r (0, 1)
        effort "" o (low, mid, high, top)
        idle "" r (0, 1)
    """,
    "valley": """
        shape "" c (a, b, c, d)
        x "" r (0, 1)
        y "" r (0, 1)
        z "" r (0, 1)
        u "" r (0, 1) | shape %in% c("a", "b")
        v "" r (0, 1) | shape == "b"
        w "" i (1, 30) | shape == "c"
    """,
    "ridges": """
        search "" c (tabu, descent, none)
        tenure "" i,log (1, 200) | search == "tabu"
        restart "" c (yes, no)
        every "" r,log (0.001, 1) | restart == "yes"
        p "" r (0, 1)
        q "" r (0, 1)
        r "" r (0, 1)
        s "" r (0, 1)
        t "" r (0, 1)
        size "" i (5, 100)
    """,
}


def annealer(p):
    """Smooth and mostly separable, with one parameter that does nothing."""
    cost = 3 * math.log(p["remove"] / 14) ** 2 + 6 * (p["blink"] - 0.2) ** 2
    cost += {"low": 1.0, "mid": 0.3, "high": 0.0, "top": 0.4}[p["effort"]]
    if p["accept"] == "anneal":
        return cost + 0.8 * math.log10(p["start"] / 3) ** 2 + 5 * (p["cooling"] - 0.8) ** 2
    return cost + (0.7 + 3 * (p["band"] - 0.3) ** 2 if p["accept"] == "record" else 1.8)


def valley(p):
    """A curved valley, whose floor lies elsewhere for each shape."""
    centre = {"a": 0.3, "b": 0.65, "c": 0.5, "d": 0.4}[p["shape"]]
    cost = 14 * (p["y"] - p["x"] ** 2) ** 2 + 5 * (p["x"] - centre) ** 2 + 8 * (p["z"] + p["y"] - 1) ** 2
    cost += {"a": 0.5, "b": 0.0, "c": 0.6, "d": 1.2}[p["shape"]] + 4 * (p.get("u", 0.25) - 0.25) ** 2
    return cost + 4 * (p.get("v", 0.7) - 0.7) ** 2 + 0.004 * (p.get("w", 9) - 9) ** 2


def ridges(p):
    """Kinks, ripples and a step."""
    cost = 3 * abs(p["p"] - 0.35) + 2 * abs(p["q"] - p["p"] - 0.3) + 4 * (p["r"] - 0.6) ** 2
    cost += (
        0.25 * (1 - math.cos(6 * math.pi * (p["r"] - 0.6))) + 2 * (p["s"] - 0.1) ** 2 + 0.5 * (p["t"] < 0.5)
    )
    cost += abs(math.log(p["size"] / 40)) + (
        0.25 * math.log10(p["every"] / 0.02) ** 2 if "every" in p else 0.5
    )
    return cost + (
        0.3 * math.log(p["tenure"] / 12) ** 2 if "tenure" in p else 0.8 + 0.7 * (p["search"] == "none")
    )


TRUE_COSTS = {"annealer": annealer, "valley": valley, "ridges": ridges}


def observe(name, params, instance, seed):
    shift, scale = np.random.default_rng(instance).uniform((0, 0.6), (20, 1.6))
    noise = np.random.default_rng([seed, zlib.crc32(repr(sorted(params.items())).encode())]).normal(0, 0.7)
    return shift + scale * (TRUE_COSTS[name](params) + noise)

"""Renews the pins of the solvers whose version has changed, and adds those that are missing."""

import json
import sys

from tests.solvers.trajectories import CASES, PINNED, follow, pins, version

pinned, refused = {case: pin for case, pin in pins().items() if case in CASES}, []
for case in CASES:
    pin = {"version": version(case), "trajectory": follow(case)[1]}
    if pinned.get(case, {}).get("version") != pin["version"]:
        print(f"{case}: {pin}")
        pinned[case] = pin
    elif pinned[case] != pin:
        refused.append(case)
lines = (f" {json.dumps(case)}: {json.dumps(pinned[case])}" for case in CASES)
PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
if refused:
    sys.exit(f"Changed, though the solver's version was not raised: {', '.join(refused)}")

import pytest

from routerace.instances import registry as families
from routerace.solvers import registry
from tests.solvers.trajectories import CASES, follow, pins, version

RENEW = "raise the solver's version, then run `python -m tests.solvers.trajectories`"


def test_every_solver_has_a_pin():
    solvers = {(problem, name) for problem in families.NAMES for name in registry.names(problem)}
    assert {case[:2] for case in CASES.values()} == solvers
    assert pins().keys() == CASES.keys()


@pytest.mark.parametrize("case", CASES)
def test_a_search_keeps_its_course(case):
    pin = pins()[case]
    pinned_own, _, pinned_library = pin["version"].partition("+")
    own, _, library = version(case).partition("+")
    assert own == pinned_own, RENEW
    trajectory = follow(case)[1]
    if trajectory != pin["trajectory"] and library != pinned_library:
        pytest.skip(f"pinned with version {pinned_library} of its library, not {library}")
    assert trajectory == pin["trajectory"], f"if the search was meant to change, {RENEW}"

import pytest

from routerace.solvers.routing.core import needs


@pytest.fixture(scope="module")
def full_build():
    """Every instance gets the build that leaves nothing out, which spares compiling the others."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(needs, "BUILDS", needs.BUILDS[-1:])
        yield

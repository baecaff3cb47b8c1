import pytest

pytest.register_assert_rewrite("tests.clusters.lab", "tests.clusters.slurm_site")

from tests.clusters.lab import require  # noqa: E402
from tests.clusters.slurm_site import PROGRAMS, Site  # noqa: E402


@pytest.fixture(scope="module")
def module_site(tmp_path_factory):
    require(*PROGRAMS)
    site = Site(tmp_path_factory.mktemp("site"))
    try:
        site.start()
        yield site
    finally:
        site.close()


@pytest.fixture
def site(module_site):
    """A real Slurm. Every test must leave it clean, and have aimed no socket outside it."""
    yield module_site
    module_site.login.run("scancel", "--me")
    module_site.assert_clean()

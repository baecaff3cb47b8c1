import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmark files."""
    folder = os.environ.get("ROUTERACE_DATA")
    if folder and Path(folder, "x").is_dir():
        return Path(folder)
    if os.environ.get("CI"):
        pytest.fail("ROUTERACE_DATA must point at the public benchmark files in CI")
    return pytest.skip("needs the public benchmark files: set ROUTERACE_DATA")

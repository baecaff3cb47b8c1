import os
import shutil
import subprocess

import pytest
from typer.testing import CliRunner

from routerace.harness.cli import app


@pytest.fixture
def command():
    """Runs the command line in this process, and gives its status and output. Bad input raises."""

    def run(*arguments):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        return result.exit_code, result.stdout

    return run


@pytest.fixture(scope="session")
def program():
    """Finds a program that the test needs. Without it the test is skipped, but never in CI."""

    def find(*names):
        if path := next(filter(None, map(shutil.which, names)), None):
            return path
        return missing(f"needs {names[0]}")

    return find


@pytest.fixture(scope="session")
def no_network(program):
    """The start of a command that runs the rest in a network namespace of its own."""
    start = (
        [program("unshare"), "--net"]
        if os.geteuid() == 0
        else [program("unshare"), "--map-root-user", "--net"]
    )
    if subprocess.run([*start, "true"], capture_output=True).returncode:
        missing("needs network namespaces")
    return start


def missing(reason):
    return pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)

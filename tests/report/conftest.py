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

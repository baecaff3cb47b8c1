import json

import pytest

from routerace.instances.loader import read_instance
from routerace.instances.solutions import read_solution


@pytest.fixture
def saved(tmp_path):
    """Saves bytes, text or JSON data, and gives the path."""

    def saved(content, name="file"):
        text = content if isinstance(content, bytes | str) else json.dumps(content)
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return saved


@pytest.fixture
def read(saved):
    return lambda content, name="file", **options: read_instance(saved(content, name), options)


@pytest.fixture
def read_plan(saved):
    return lambda instance, content: read_solution(instance, saved(content, "plan"))

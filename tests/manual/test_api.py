"""The API reference is complete, and is what the docstrings say."""

from dataclasses import dataclass

import routerace
from docs import make_api
from routerace.instances.model import Part

PUBLIC = [each for section in make_api.sections().values() for each in section]


def test_the_page_is_up_to_date():
    assert make_api.PAGE.read_text("utf-8") == make_api.page(), "run `python docs/make_api.py`"


def test_it_has_every_exported_name():
    assert [name for name in routerace.__all__ if getattr(routerace, name) not in PUBLIC] == []


def test_everything_public_is_described():
    assert make_api.undescribed(PUBLIC) == []


class Crate(Part):
    weight: float
    """In kg."""
    colour: str

    @property
    def is_heavy(self):
        return self.weight > 20


@dataclass
class Tally:
    crates: int


def stack(crates, height):
    """Pile the `crates` up."""


def test_a_lacking_description_is_noticed():
    assert make_api.undescribed([Crate, Tally, stack]) == [
        *("Crate", "Crate.colour", "Crate.is_heavy"),
        *("Tally", "Tally.crates", "stack(height)"),
    ]

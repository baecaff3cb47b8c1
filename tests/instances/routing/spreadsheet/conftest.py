"""Places lie on one meridian, where a tenth of a degree is 11.1195 km."""

import warnings

import openpyxl
import pytest

from routerace.instances.errors import InputError
from routerace.instances.loader import read_instance
from routerace.instances.solutions import check, well_formed

TENTH = 11.119508


def table(headings, *rows, yard=""):
    """A yard, and the clients A, B, C and so on to the north of it, with these further cells."""
    lines = [f"{chr(ord('A') + at)},{50.1 + at / 10:.1f},8,{row}" for at, row in enumerate(rows)]
    return "\n".join([f"id,lat,lon,{headings}", f"Yard,50.0,8,{yard}", *lines]) + "\n"


def judged(instance, *routes):
    """The verdict on these routes, each a list of clients or a whole route."""
    routes = [route if isinstance(route, dict) else {"trips": [list(route)]} for route in routes]
    return check(instance, well_formed(instance, {"routes": routes}))


class Reader:
    """Reads text as a file. An option's value of several lines is a file too. `said` has the last warnings."""

    def __init__(self, folder):
        self.folder, self.said = folder, ""

    def file(self, name, content):
        if not isinstance(content, str) or "\n" not in content:
            return content
        (self.folder / f"{name}.csv").write_text(content, encoding="utf-8")
        return str(self.folder / f"{name}.csv")

    def __call__(self, stops, **options):
        options = {name: self.file(name, value) for name, value in options.items()}
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                return read_instance(self.file("stops", stops), options)
            finally:
                self.said = "\n".join(str(each.message) for each in caught)

    def refusal(self, stops, **options):
        with pytest.raises(InputError) as caught:
            self(stops, **options)
        return str(caught.value)

    def workbook(self, sheets, edit=lambda book: None):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        edit(book)
        book.save(self.folder / "book.xlsx")
        return str(self.folder / "book.xlsx")


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)

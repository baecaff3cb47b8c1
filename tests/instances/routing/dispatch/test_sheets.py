"""Drivers' sheets and the map. Users' text stays text in all of them."""

import base64
import hashlib
import html
import json
import re
import subprocess
import zipfile
from html.parser import HTMLParser

import openpyxl
import pytest

from routerace import Break, InputError, VehicleType, check, write_solution
from routerace.instances.routing.dispatch.pages import write_map
from routerace.instances.solutions import given_solution
from tests.instances.routing.dispatch.days import PLAN, road
from tests.report.conftest import no_network, program  # noqa: F401
from tests.report.test_rendering import FLAGS

HOSTILE = [
    "=1+1",
    "</title></svg><script>document.title='ran'</script>",
    '"><img src=x onerror=alert(1)>',
    "#N/A",
]


def hostile():
    """A day with such text wherever a user can type."""
    formula, script, image, error = HOSTILE
    instance = road(VehicleType(name=f"[a/b]:{image}", breaks=[Break(duration=5, name=script)]), name=script)
    labels = instance.labels.replace(
        names={"a": formula, "b": script, "yard": image},
        columns={"a": {script: image, formula: error, "Phone": "+44 0123", "Stop": "007", "Bell": "\x07"}},
        vehicle_columns={0: {image: formula}},
    )
    return instance.replace(labels=labels)


def on_a_map(instance, plan):
    return write_map(instance, given_solution(instance, plan), check(instance, plan))


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_each_driver_has_a_sheet_with_times_loads_and_the_users_columns(tmp_path):
    lunch = Break(duration=30, windows=[(500, 500)], name="Lunch")
    write_solution(
        road(VehicleType(name="Van", breaks=[lunch], latest_departure=480)), PLAN, tmp_path / "day.xlsx"
    )
    book = openpyxl.load_workbook(tmp_path / "day.xlsx")
    assert book.sheetnames == ["Plan", "1 Van", "2 Van", "3 Van"]
    assert [" | ".join(str(cell) for cell in row if cell is not None) for row in book["1 Van"].values] == [
        *(
            "Vehicle 1: Van",
            "Driver | Driver X",
            "Stops | 2",
            "Distance | 40 km",
            "Time | 08:00 to 09:30",
            "",
        ),
        "Stop | Id | Name | Arrive | Begin | Leave | Deliver (kg) | Aboard (kg) | Leg (km) | Order | Town",
        "yard | Start | 08:00 | 2",
        "1 | a | Shop A | 08:10 | 08:20 | 1 | 1 | 10 | SO-a1; SO-a2 | Ely",
        "Lunch | 08:20 | 08:50",
        "2 | b | Shop B | 09:00 | 09:10 | 1 | 10 | SO-b1; SO-b2 | Ely",
        "yard | End | 09:30 | 20",
    ]


def test_text_stays_text_in_a_workbook(tmp_path):
    write_solution(hostile(), PLAN, path := tmp_path / "day.xlsx")
    for sheet in openpyxl.load_workbook(path).worksheets[:2]:
        cells = [cell for row in sheet.iter_rows() for cell in row]
        assert {*HOSTILE, "+44 0123", "007"} <= {cell.value for cell in cells}
        assert {cell.data_type for cell in cells} == {"s", "n"}
    with zipfile.ZipFile(path) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
    assert check(hostile(), path).objective == 240


def test_text_stays_text_in_pages(tmp_path):
    write_solution(hostile(), PLAN, tmp_path / "day.html")
    sheets, map = Page((tmp_path / "day.html").read_text("utf-8")), Page(on_a_map(hostile(), PLAN))
    assert [(page.tags.count("script"), page.tags.count("img")) for page in (sheets, map)] == [(0, 0), (1, 0)]
    assert set(HOSTILE) <= set(sheets.texts)
    assert all(text in "".join(map.texts) for text in HOSTILE)
    assert sheets.tags.count("section") == 1 + 3


def test_a_plan_that_is_not_feasible_says_so_on_each_sheet(tmp_path):
    for suffix in ("html", "xlsx"):
        write_solution(road(), PLAN[:2], tmp_path / f"day.{suffix}")
    assert (tmp_path / "day.html").read_text("utf-8").count("This plan is not feasible: client e") == 3
    for sheet in openpyxl.load_workbook(tmp_path / "day.xlsx"):
        assert "This plan is not feasible: client e is not visited" in (sheet["A1"].value, sheet["A2"].value)
    assert check(road(), tmp_path / "day.xlsx").objective == 120


def test_sheets_need_no_coordinates_but_a_map_does(tmp_path):
    places = {
        kind: [p.replace(x=None, y=None) for p in getattr(road(), kind)] for kind in ("depots", "clients")
    }
    instance = road(**places, distances=[[1] * 7] * 7)
    write_solution(instance, PLAN, tmp_path / "day.html")
    assert "Shop F" in (tmp_path / "day.html").read_text("utf-8")
    with pytest.raises(InputError, match="a map needs coordinates"):
        on_a_map(instance, PLAN)


USER = """<script>
const all = selector => [...document.querySelectorAll(selector)];
const visible = selector => all(selector).filter(each => each.getBoundingClientRect().width);
const look = () => ({
  names: visible(".name:not(.crowded)").map(name => name.textContent).sort(),
  arrows: visible(".arrow").map(arrow => Math.sign(arrow.getScreenCTM().a)),
  pin: Math.round(visible("circle")[0].getBoundingClientRect().width),
  perPixel: parseFloat(scale.textContent) / parseFloat(scale.style.width),
});
const seen = {start: look(), legend: all("#legend li").map(entry => entry.innerText)};
const [first, second] = all("circle").map(circle => circle.getBoundingClientRect().x);
seen.apart = (second - first) * seen.start.perPixel;
all("#legend button")[1].click();
all("#zoom button")[0].click();
seen.chosen = look();
visible("circle")[0].dispatchEvent(new Event("click", {bubbles: true}));
seen.details = details.textContent;
seen.fetched = performance.getEntriesByType("resource").length;
document.body.textContent = JSON.stringify(seen);
</script>"""


def test_the_map_works_in_a_browser_with_no_network(tmp_path, program, no_network):  # noqa: F811
    allowed = base64.b64encode(hashlib.sha256(USER[len("<script>") : -len("</script>")].encode()).digest())
    page = on_a_map(road(), PLAN[:2]).replace("script-src", f"script-src 'sha256-{allowed.decode()}'")
    (tmp_path / "map.html").write_text(page.replace("</body>", f"{USER}</body>"), "utf-8")
    browser = [*no_network, program("chromium", "chromium-browser", "google-chrome"), *FLAGS.split()]
    browser += ["--window-size=1400,900", f"--user-data-dir={tmp_path / 'profile'}"]
    dump = subprocess.run(
        [*browser, (tmp_path / "map.html").as_uri()], capture_output=True, text=True, timeout=200
    )
    seen = json.loads(html.unescape(re.search("<body[^>]*>(.*)</body>", dump.stdout, re.DOTALL)[1]))
    start, chosen = seen["start"], seen["chosen"]
    assert start["names"] == [*(f"Shop {name}" for name in "ABCDEF"), "yard"]
    assert (start["arrows"], chosen["arrows"]) == ([1, 1, -1] * 2, [1, 1, -1])
    assert seen["legend"][1] == "Vehicle 2\n2 stops · 80 km · 08:00 to 09:40"
    assert seen["apart"] == pytest.approx(10, rel=0.01)
    assert (chosen["pin"], chosen["perPixel"]) == (
        start["pin"],
        pytest.approx(start["perPixel"] / 2, rel=0.01),
    )
    assert "Name: Shop C\nArrive: 08:30" in seen["details"]
    assert seen["fetched"] == 0

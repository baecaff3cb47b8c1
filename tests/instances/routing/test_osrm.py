"""Roads from OSRM: a real server on a made-up town, and a stand-in for the faults that one never has at will."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import threading
import time
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import product
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

from routerace import Client, Depot, InputError, Profile, RoutingInstance, VehicleType, check
from routerace.instances.loader import configure
from routerace.instances.routing import osrm
from routerace.instances.routing.options import RoutingOptions

SIDE, STEP = 12, 0.01
EAST, NORTH = 1113.2, 1105.7
"""The metres of one step at the equator."""
ISLAND = (10.2, 0.0)


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ROUTERACE_CACHE", str(tmp_path / "cache"))


def corner(east, north):
    return round(10 + east * STEP, 6), round(north * STEP, 6)


def town_map():
    """A grid of streets of which the southernmost is one-way to the east, and an island with one street."""
    points = [corner(*at) for at in product(range(SIDE), repeat=2)] + [ISLAND, (10.21, 0.0)]
    ways = [[east * SIDE + north for north in range(SIDE)] for east in range(SIDE)]
    ways += [[SIDE**2, SIDE**2 + 1], *map(list, zip(*ways, strict=True))]
    lines = [f'<node id="{at + 1}" lon="{lon}" lat="{lat}"/>' for at, (lon, lat) in enumerate(points)]
    for at, way in enumerate(ways):
        nodes = "".join(f'<nd ref="{node + 1}"/>' for node in way)
        tags = f'<tag k="highway" v="residential"/><tag k="oneway" v="{"yes" if at == SIDE + 1 else "no"}"/>'
        lines.append(f'<way id="{at + 1}">{nodes}{tags}</way>')
    return '<osm version="0.6">\n' + "\n".join(lines) + "\n</osm>\n"


@pytest.fixture(scope="module")
def serve(tmp_path_factory):
    """Starts real servers on the town, and gives their addresses."""
    if not (routed := shutil.which("osrm-routed")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs OSRM's programs on the path")
    programs, folder = Path(routed).parent, tmp_path_factory.mktemp("town")
    (folder / "town.osm").write_text(town_map())
    profile = next((programs.parent / "share").glob("**/car.lua"))
    for name, *more in (
        ("extract", "town.osm", "-p", profile, "--small-component-size", "1"),
        ("contract", "town.osrm"),
    ):
        subprocess.run(
            [programs / f"osrm-{name}", "-t", "1", *more], cwd=folder, check=True, capture_output=True
        )
    servers = []

    def start(most):
        port = free_port()
        flags = ["-i", "127.0.0.1", "-p", str(port), "-t", "1", "--max-table-size", str(most)]
        servers.append(subprocess.Popen([routed, "town.osrm", *flags], cwd=folder, stdout=subprocess.DEVNULL))
        while servers[-1].poll() is None:
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                return f"http://127.0.0.1:{port}"
            time.sleep(0.02)
        raise AssertionError("the server did not start")

    yield start
    for server in servers:
        server.kill()
        server.wait()


@pytest.fixture(scope="module")
def town(serve):
    return serve(100)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as unused:
        return unused.getsockname()[1]


def day(*points, **more):
    places = [{"id": f"p{at}", "x": lon, "y": lat} for at, (lon, lat) in enumerate(points)]
    fields = {"depots": [Depot(**places[0])], "clients": [Client(**place) for place in places[1:]]}
    return RoutingInstance(**{"metric": "great-circle", "vehicle_types": [VehicleType()]} | fields | more)


def test_roads_follow_the_streets_and_their_direction(town):
    instance = configure(day(corner(0, 0), corner(3, 0), corner(2, 4)), {"osrm": town})
    assert instance.distances[0, 1] == pytest.approx(3 * EAST / 1000, rel=0.002)
    assert instance.distances[1, 0] == pytest.approx((3 * EAST + 2 * NORTH) / 1000, rel=0.002)
    assert instance.distances[0, 2] == pytest.approx((2 * EAST + 4 * NORTH) / 1000, rel=0.002)
    # OSRM's cars do 25 km/h in residential streets, and lose a little at the crossings.
    assert instance.durations[0, 1] == pytest.approx(3 * EAST / 1000 / 25 * 60, rel=0.02)


@pytest.mark.parametrize("most", [100, 30])
def test_tiles_make_the_table_that_one_request_gives(serve, most):
    points = [corner(east + 0.3, north) for east in range(SIDE - 1) for north in range(SIDE)]
    places = ";".join(f"{lon},{lat}" for lon, lat in points)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"{serve(500)}/table/v1/driving/{places}?annotations=duration,distance") as reply:
        whole = json.load(reply)
    metres, seconds = osrm.road_matrices(RoutingOptions(osrm=serve(most)), points, "car")
    assert seconds.tolist() == whole["durations"]
    assert metres == pytest.approx(np.array(whole["distances"]), abs=0.5)


def test_pairs_with_no_road_are_forbidden(town):
    with pytest.warns(UserWarning, match="no road leads from p0 to p2, p1 to p2, p2 to p0, p2 to p1"):
        instance = configure(day(corner(0, 1), corner(3, 1), ISLAND), {"osrm": town})
    assert set(instance.forbidden_legs) == {("p0", "p2"), ("p1", "p2"), ("p2", "p0"), ("p2", "p1")}
    assert not check(instance, [["p1", "p2"]]).feasible


def test_places_far_from_a_road_are_named(town):
    instance = day(corner(1, 1), corner(-0.3, 2), corner(-2, 3))
    with pytest.raises(InputError, match=r"over 1000 m from any road.*: p2 \(2,22\d m\)\. "):
        configure(instance, {"osrm": town})
    with pytest.warns(UserWarning, match=r"far from a road.*: p2 \(2,22\d m\), p1 \(33\d m\)$"):
        configure(instance, {"osrm": town, "osrm_snap": 3000})


class StandIn(BaseHTTPRequestHandler):
    """Its roads are a kilometre for each degree of longitude, and take a minute; for a bike, four."""

    def do_GET(self):
        url, server = urlsplit(self.path), self.server
        *_, profile, places = url.path.split("/")
        lons = [float(place.split(",")[0]) for place in places.split(";")]
        query = parse_qs(url.query)
        rows, columns = (
            [lons[int(at)] for at in query[key][0].split(";")] for key in ("sources", "destinations")
        )
        lengths = abs(np.subtract.outer(rows, columns))
        server.asked.append(lengths.shape)
        reply = {"code": "Ok", "distances": (1000 * lengths).tolist()}
        reply["durations"] = ((240 if profile == "bike" else 60) * lengths).tolist()
        reply |= {"sources": [{"distance": 0}] * len(rows), "destinations": [{"distance": 0}] * len(columns)}
        status, text = server.faults.get(len(server.asked), (200, json.dumps(reply)))
        if status is None:
            server.over.wait()
            return
        self.send_response(status)
        self.send_header("Location", self.path)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *arguments):
        pass


@pytest.fixture
def stand_in():
    with ThreadingHTTPServer(("127.0.0.1", 0), StandIn) as server:
        server.asked, server.faults, server.over = [], {}, threading.Event()
        server.address = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.over.set()
        server.shutdown()


def line(*lons, **more):
    return day(*((lon, 0) for lon in lons), **more)


def test_only_new_places_are_asked_about(stand_in):
    options = {"osrm": stand_in.address}
    configure(line(0, 1, 3, 3, 7), options)
    assert configure(line(7, 0, 3), options).distances.tolist() == [[0, 7, 4], [7, 0, 3], [4, 3, 0]]
    assert stand_in.asked == [(4, 4)]
    assert configure(line(0, 9, 3), options).durations.tolist() == [[0, 9, 3], [9, 0, 6], [3, 6, 0]]
    assert stand_in.asked[1:] == [(2, 1), (1, 2)]
    configure(line(0, 9, 3), options | {"osrm_cache_days": 0})
    assert stand_in.asked[3:] == [(3, 3)]


def test_a_damaged_or_old_cache_is_passed_over(stand_in, tmp_path):
    for spoil in (
        lambda path: path.write_bytes(path.read_bytes()[:300]),
        lambda path: os.utime(path, (0, 0)),
        str,
    ):
        assert configure(line(0, 2), {"osrm": stand_in.address}).distances[0, 1] == 2
        spoil(*tmp_path.glob("cache/roads/*/*.npz"))
    assert len(stand_in.asked) == 3


def test_a_second_try_goes_on_where_the_first_stopped(stand_in):
    instance, stand_in.faults = line(*range(150)), {3: (500, "")}
    with pytest.raises(InputError, match="HTTP status 500"):
        configure(instance, {"osrm": stand_in.address})
    distances = configure(instance, {"osrm": stand_in.address}).distances
    assert (distances == abs(np.subtract.outer(range(150), range(150)))).all()
    assert stand_in.asked == [(100, 100), (100, 50), (50, 100), (50, 100), (50, 50)]


def test_each_profile_is_asked_of_its_own_server(stand_in):
    kinds = [VehicleType(), VehicleType(profile="bike")]
    instance, url = line(0, 2, vehicle_types=kinds, profiles=[Profile(name="bike")]), stand_in.address
    on_roads = configure(instance, {"osrm": f"car={url},bike=http://{url}/bikes/"})
    assert (on_roads.durations[0, 1], on_roads.profiles[0].durations[0, 1]) == (2, 8)
    with pytest.raises(InputError, match="no server for the profile 'bike'"):
        configure(instance, {"osrm": f"car={url}"})
    with pytest.warns(UserWarning, match="knows only the one kind of vehicle"):
        configure(instance, {"osrm": url})


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ((400, '{"code": "NoSegment", "message": "nothing near"}'), "answered 'NoSegment: nothing near'"),
        ((200, "<html>Welcome</html>"), "no answer of OSRM's"),
        ((200, '{"code": "Ok", "durations": [[0]], "distances": [[0]]}'), "answered without the distances"),
        ((302, ""), "HTTP status 302"),
        ((None, ""), "did not answer in 0.2 s"),
    ],
)
def test_a_faulty_answer_is_an_input_error(stand_in, fault, words):
    stand_in.faults = {1: fault}
    with pytest.raises(InputError, match=words):
        configure(line(0, 1), {"osrm": stand_in.address, "osrm_timeout": 0.2 if fault[0] is None else 60})


def test_a_busy_server_is_asked_again(stand_in):
    stand_in.faults = {1: (429, "")}
    assert configure(line(0, 1), {"osrm": stand_in.address}).distances[0, 1] == 1


def test_what_cannot_work_is_refused_unasked(stand_in):
    url = stand_in.address
    for instance, options, words in [
        (line(0, 1), {"osrm": f"127.0.0.1:{free_port()}"}, "cannot be reached: Connection refused"),
        (line(0, 1), {"osrm": f"ftp://{url}"}, "takes an address such as"),
        (line(0, 1), {"osrm": f"http://me:secret@{url}"}, "with no password"),
        (line(0, 1), {"osrm": url, "speed": 30}, "a speed has no meaning"),
        (line(0, 1), {"osrm_snap": 5}, "osrm_snap needs the option osrm"),
        (line(0, 1, metric="euclidean"), {"osrm": url}, "needs a latitude and a longitude"),
    ]:
        with pytest.raises(InputError, match=words):
            configure(instance, options)
    assert stand_in.asked == []

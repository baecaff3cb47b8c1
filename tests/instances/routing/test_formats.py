"""Files as they are found and saved, files that are wrong, and conversions."""

import contextlib
import json
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from routerace.instances import conversion
from routerace.instances.errors import InputError
from routerace.instances.loader import read_instance
from routerace.instances.routing.generator import Recipe, generate
from routerace.instances.routing.obstacles import obstacles
from routerace.instances.solutions import check, read_solution
from tests.instances.routing.wide_samples import JSON_TEXTS, TEXTS
from tests.solvers.routing.mixes import random_instance

HEAD = "NAME : tiny\nTYPE : CVRP\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 10\n"
BODY = "NODE_COORD_SECTION\n1 0 0\n2 3.5 4\n3 6 8\nDEMAND_SECTION\n1 0\n2 4\n3 5\nDEPOT_SECTION\n1\n-1\n"
SAMPLES = {
    "vrplib": HEAD + BODY + "EOF\n",
    "solomon": "tiny\n\nVEHICLE\nNUMBER CAPACITY\n2 10\nCUSTOMER\nCUST NO. X Y\n0 0 0 0 0 99 0\n1 3.5 4 4 5 50 2\n",
    "periodic": "1 2 2 2\n0 10\n0 10\n0 0 0 0 0 0 0\n1 3.5 4 1 4 1 2 1 2\n2 6 8 1 5 2 1 3\n",
    "multi-depot": "2 1 1 2\n50 10\n50 10\n1 3.5 4 1 4 1 2 1 2\n2 0 0 0 0 0 0\n3 9 9 0 0 0 0\n",
    "site-dependent": "3 1 2 3\n0 5\n0 10\n0 20\n0 0 0 0 0 0 0\n1 3.5 4 0 4 1 1 4\n2 6 8 0 5 1 2 1 2\n",
    "lacomme": "// remark\n1 1 999999 0 0 0\n2 10 5 1.5\n0 0\n3.5 4 4\n",
    "dlp": "1 1 999999 0 0 0\n2 10 5 1.5\n0 // depot\n0 1200\n1300 0\n1 4\n",
    "vrpsolver": "1\n0 0 0 0\n1 3.5 4 4\n1\n10 5 1.5 0 2\n",
    "vieira": "2 1 1 1 15.5\n1 2 10 60 5 1.5\n1 3.5 4 4 0.5 1 2 1 2 1\n2 0 0\n",
    **TEXTS,
}
SAVINGS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "title in a code page": lambda text: f"Données d'été\n{text}".encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "lower case": lambda text: text.lower().encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n ;;\n").encode(),
    "decimal commas": lambda text: text.replace(".5", ",5").encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_file_reads_the_same_however_it_was_saved(read, saving):
    for name, text in SAMPLES.items():
        assert read(SAVINGS[saving](text)) == read(text), name


def test_cordeau_masks_have_their_highest_bit_first(read):
    assert [client.patterns for client in read(SAMPLES["periodic"]).clients] == [((1,), (0,)), ((0, 1),)]
    assert [client.vehicle_types for client in read(SAMPLES["site-dependent"]).clients] == [(0,), (1, 2)]
    assert read(SAMPLES["dlp"]).distances.tolist() == [[0, 1.2], [1.3, 0]]


@pytest.mark.parametrize(
    "text",
    [
        BODY + HEAD,
        HEAD.replace(" : ", ":") + "AUTHOR : someone\n" + BODY.replace("_SECTION", "_SECTION :"),
        HEAD + BODY.replace("2 3.5 4\n3 6 8", "3 6 8\n2 3.5 4").replace("DEPOT_SECTION\n1\n-1\n", ""),
    ],
)
def test_vrplib_in_the_wild(read, text):
    assert read(text) == read(SAMPLES["vrplib"])


def test_a_depot_need_not_be_node_1(read, tmp_path):
    instance = read(HEAD + BODY.replace("1 0\n2 4", "1 4\n2 0").replace("1\n-1", "2\n-1"))
    (tmp_path / "plan.sol").write_text("Route #1: 0 2\n")
    assert read_solution(instance, tmp_path / "plan.sol")["routes"][0]["trips"] == [[1, 3]]
    assert check(instance, read_solution(instance, tmp_path / "plan.sol")).objective == 5 + 10 + 5


@pytest.mark.parametrize(
    ("layout", "entries"),
    [
        ("FULL_MATRIX", "9999 1 2 3 1 9999 4 5 2 4 9999 6 3 5 6 9999"),
        *((layout, "1 2 3 4 5 6") for layout in ("UPPER_ROW", "LOWER_COL")),
        *((layout, "1 2 4 3 5 6") for layout in ("LOWER_ROW", "UPPER_COL")),
        *((layout, "0 1 2 3 0 4 5 0 6 0") for layout in ("UPPER_DIAG_ROW", "LOWER_DIAG_COL")),
        *((layout, "0 1 0 2 4 0 3 5 6 0") for layout in ("LOWER_DIAG_ROW", "UPPER_DIAG_COL")),
    ],
)
def test_every_matrix_layout(read, layout, entries):
    instance = read(
        f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{entries}\n"
    )
    assert instance.distances.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


# The last two are the first cities of TSPLIB's att48 and ulysses16, with their published distances.
@pytest.mark.parametrize(
    ("weights", "points", "length"),
    [
        ("CEIL_2D", "0 0,1 1", 2),
        ("FLOOR_2D", "0 0,2 2", 2),
        ("ATT", "6734 1453,2233 10", 1495),
        ("GEO", "38.24 20.42,39.57 26.15", 509),
    ],
)
def test_tsplib_distances(read, weights, points, length):
    rows = "".join(f"{number} {point}\n" for number, point in enumerate(points.split(","), 1))
    instance = read(f"TYPE: TSP\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: {weights}\nNODE_COORD_SECTION\n{rows}")
    route = {"period": 0, "vehicle_type": 0, "depot": 1, "trips": [[2]]}
    assert check(instance, {"routes": [route], "unserved": []}).objective == 2 * length


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 5\nDEPOT_SECTION\n1\n-1\nEOF\n", "", "line 12: DEMAND_SECTION has 2 rows.*cut off"),
        ("DIMENSION : 3", "DIMENSION : 1000000000", "line 3: .*beyond the limit"),
        ("3 6 8", "2 6 8", "line 9: node 2 stands twice"),
        ("3 6 8", "3 NaN 8", "line 9: x must be a number"),
        ("3 6 8", "3 1e300 8", "line 9: .*beyond the limit"),
        ("2 4\n", "2 -4\n", "line 12: demand must be at least 0"),
        ("2 4\n", "2 1,250\n", "line 12: .*decimal comma or a thousands mark"),
        ("EOF", "TIME_WINDOW_SECTION\n1 0 9\n2 8 3\n3 0 9", "line 19: .*before it opens"),
        ("EOF", "DRAFT_LIMIT_SECTION\n2", "line 17: DRAFT_LIMIT_SECTION is not supported"),
        ("CAPACITY", "CAPACTY", "line 5: unknown key CAPACTY; did you mean CAPACITY"),
        ("CVRP", "CCVRP", "line 2: problems of TYPE CCVRP are not supported"),
    ],
)
def test_a_wrong_file_is_refused_with_its_line(read, old, new, message):
    with pytest.raises(InputError, match=f"file, {message}"):
        read(SAMPLES["vrplib"].replace(old, new))


def test_json_that_nests_too_deep_or_is_too_new_is_refused(read):
    with pytest.raises(InputError, match="nests deeper"):
        read('{"a":' + "[" * 100_000)
    with pytest.raises(InputError, match="line 1: has text before its JSON"):
        read("// Monday\n" + JSON_TEXTS["vroom"])
    with pytest.raises(InputError, match="format version 2"):
        read(json.dumps({"format": "routerace", "version": 2}))


JUNK = st.sampled_from(
    ["", "-1", "0", "7", "1e99", "nan", "x", "\n", "1000000000", "0.5", ":", '"', "\0", "{", ";", "²"]
)


@settings(max_examples=750)
@given(
    st.sampled_from([*SAMPLES, *JSON_TEXTS, "json", "csv"]),
    st.lists(st.tuples(st.integers(0, 999), JUNK), max_size=3),
    st.integers(0, 2000),
)
def test_no_spoilt_file_gives_anything_but_a_clear_error(tmp_path, name, changes, cut):
    others = {
        "json": conversion.convert(generate(Recipe(clients=2), 1), ".json")[0],
        "csv": "id , x , y , days , window \n a , 0 , 0 \n b , 1 , 2 , Mon , 8:00-9:00",
    }
    words = (SAMPLES | JSON_TEXTS | others)[name].replace("\n", " \n ").split(" ")
    if name in JSON_TEXTS:
        words = JSON_TEXTS[name].replace(",", " ,").split()
    for at, junk in changes:
        words[at % len(words)] = junk
    (tmp_path / "file").write_text(" ".join(words)[:cut])
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        instance = read_instance(tmp_path / "file")
        assert instance.problem != "routing" or isinstance(obstacles(instance), list)


@given(st.integers(0, 10**6))
def test_json_states_every_attribute(tmp_path, seed):
    instance = random_instance(seed, 5)
    (tmp_path / "a.json").write_text(conversion.convert(instance, ".json")[0])
    assert read_instance(tmp_path / "a.json") == instance


def test_vrplib_keeps_what_it_can_state_and_refuses_the_rest(read):
    rich = generate(
        Recipe(
            clients=9, windows=True, vehicle_types=3, site_dependence=True, trips=True, release_times=True
        ),
        1,
    )
    again = read(conversion.convert(rich, ".vrp")[0])
    assert (again.clients, again.depots) == (rich.clients, rich.depots)
    assert "rounding=dimacs" in conversion.convert(rich.replace(rounding="dimacs"), ".vrp")[1][0]
    for lost, instance in (
        ("periods", rich.replace(periods=2)),
        ("durations", rich.replace(durations=np.ones((10, 10)))),
    ):
        with pytest.raises(InputError, match=f"would lose or change: {lost}"):
            conversion.convert(instance, ".vrp")


def test_hashes_of_this_release_stay_as_they_are(read):
    """Stored runs and the catalogue know instances by them."""
    assert read(SAMPLES["vrplib"]).content_hash == "9c6b3966de24effe4f6fa0465efb9b58"
    assert generate(Recipe(), 1) == generate(Recipe(), 1) != generate(Recipe(), 2)

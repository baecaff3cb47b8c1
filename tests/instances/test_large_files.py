"""The quick ways of reading large files give what the slow ones give: the same numbers, or the same message."""

import contextlib
import json
import random
import tracemalloc
import warnings
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from routerace.instances import decoding, long_lines, matrices, text
from routerace.instances.errors import InputError
from routerace.instances.loader import read_instance


@contextlib.contextmanager
def as_if_large(piece):
    with (
        mock.patch.multiple(decoding, PIECE_BYTES=piece, LARGE_BYTES=0),
        mock.patch.object(matrices, "_WIDE", 1),
        mock.patch.object(long_lines, "LONG", 1),
    ):
        yield


def vrplib(rows):
    lines = "".join(" ".join(row[at : at + 4]) + "\n" for row in rows for at in range(0, len(row), 4))
    return f"EDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_SECTION\n{lines}DIMENSION : {len(rows)}\nEOF\n"


def as_json(rows):
    head = {"format": "routerace", "version": 1, "problem": "routing", "name": 'say "distances": [[1]]'}
    rest = {"depots": [{"id": 0}], "clients": [{"id": n} for n in range(1, len(rows))], "vehicle_types": [{}]}
    lines = ",\n".join(f"[{', '.join(row)}]" for row in rows)
    return f'{json.dumps(head)[:-1]},\n"distances" : [\n{lines}\n],\n{json.dumps(rest)[1:]}'


def labelled(rows):
    header = ",".join(["", *map(str, range(len(rows)))])
    return "\r\n".join([header, *(",".join([str(n), *row]) for n, row in enumerate(rows))])


def as_r_writes(rows):
    """With quoted labels, and nothing on the diagonal."""
    lines = [",".join([f'"{n}"', *row[:n], "", *row[n + 1 :]]) for n, row in enumerate(rows)]
    return "\n".join([",".join(f'"{label}"' for label in ["", *range(len(rows))]), *lines])


def decimal_commas(rows):
    return "\n".join(";".join(row).replace(".", ",") for row in rows)


def lacomme(rows):
    demands = "".join(f"{n} 1\n" for n in range(1, len(rows)))
    return f"{len(rows) - 1} 1 0 0\n9 100 0 1\n0\n" + "".join(" ".join(row) + "\n" for row in rows) + demands


def bredstrom(rows):
    nodes = [str(n) for n in range(len(rows))]
    tables = "".join(
        f"param {name} : 1 :=\n" + " 0\n".join(nodes) + " 0;\n" for name in ("s_id", "e_id", "l_id")
    )
    lines = "".join(f"{n} {' '.join(row)}\n" for n, row in enumerate(rows))
    return f"param kn := 1;\nparam T := 9;\nset Shared_Visited := ;\n{tables}param t_ij : {' '.join(nodes)} :=\n{lines};"


FORMATS = [vrplib, as_json, labelled, as_r_writes, decimal_commas, lacomme, bredstrom]
each_format = pytest.mark.parametrize("write", FORMATS, ids=lambda write: write.__name__)
ODD = [
    "",
    "-1",
    "nan",
    "inf",
    "1e13",
    "1_0",
    "0x10",
    "1,5",
    "1 2",
    "n/a",
    "null",
    '"7"',
    "[",
    "]",
    "1:30",
    "1e",
    "٣",
]
NO_WAY = ("", "-1", "nan", "inf", "n/a", "null")
"""In a spreadsheet's matrix, these refuse the leg instead of the file."""


def entries(size, seed):
    draw = random.Random(seed)
    forms = ("{:.0f}", "{:.2f}", "{!r}", "{:.4e}")
    return [
        [draw.choice(forms).format(draw.uniform(1, 900) * (a != b)) for b in range(size)] for a in range(size)
    ]


def reader(folder, write, rows):
    """A function that gives the distances in a file of these rows, or the message that refuses it."""
    (path := folder / "matrix").write_bytes(write(rows).encode())
    options = {}
    if write in (labelled, as_r_writes, decimal_commas):
        options, path = {"distances": str(path)}, folder / "clients.csv"
        path.write_text("id,demand,depot\n" + "".join(f"{n},0,{int(n == 0)}\n" for n in range(len(rows))))

    def read():
        try:
            return read_instance(path, options).distances
        except InputError as error:
            return str(error)

    return read


@each_format
@pytest.mark.parametrize("piece", [7, 64, 100_000])
def test_every_number_is_read_exactly(tmp_path, write, piece):
    rows = entries(9, piece)
    expected = np.array([[float(word) for word in row] for row in rows]) / (1000 if write is lacomme else 1)
    with as_if_large(piece):
        assert np.array_equal(reader(tmp_path, write, rows)(), expected)


@each_format
@pytest.mark.filterwarnings("ignore")
def test_a_fault_is_named_as_in_a_small_file(tmp_path, write):
    refused = 0
    for seed, word in enumerate(ODD):
        rows = entries(7, seed)
        rows[4][2] = word
        read = reader(tmp_path, write, rows)
        slowly = read()
        with as_if_large(50):
            assert np.array_equal(read(), slowly), word
        if word in NO_WAY and write in (labelled, as_r_writes, decimal_commas):
            options = {"distances": str(tmp_path / "matrix")}
            assert read_instance(tmp_path / "clients.csv", options).forbidden_legs == ((4, 2),)
            refused += 1
        else:
            refused += isinstance(slowly, str)
    assert refused >= 12


@pytest.mark.parametrize("write", [vrplib, labelled, lacomme])
def test_a_wrong_entry_is_named_with_its_line(tmp_path, write):
    rows = entries(7, 0)
    rows[5][1] = "-3.5"
    line = write(rows).partition("-3.5")[0].count("\n") + 1
    with as_if_large(50):
        assert f"line {line}: a matrix entry must be at least 0, not -3.5" in reader(tmp_path, write, rows)()


def test_json_that_is_wrong_after_its_matrix_is_blamed_on_the_right_line(tmp_path):
    with as_if_large(50):
        assert (
            "line 11: is not valid JSON" in reader(tmp_path, lambda rows: as_json(rows)[:-9], entries(7, 0))()
        )


@pytest.mark.parametrize(("count", "word"), [(6, "fewer"), (8, "more")])
def test_a_bare_matrix_needs_a_row_for_each_place(tmp_path, count, word):
    read = reader(tmp_path, decimal_commas, entries(7, 0))
    (tmp_path / "matrix").write_text(decimal_commas((entries(7, 0) * 2)[:count]))
    assert f"line {count}: the matrix has {word} rows than its 7 columns" in read()


@each_format
def test_no_object_is_kept_for_each_entry(tmp_path, write):
    size = 600
    with (
        mock.patch.multiple(decoding, PIECE_BYTES=1 << 14, LARGE_BYTES=0),
        mock.patch.object(long_lines, "LONG", 99),
    ):
        reader(tmp_path, write, entries(5, 0))()  # loads the modules
        matrices.numbers_in("1")
        read = reader(tmp_path, write, [["12"] * size] * size)
        tracemalloc.start()
        shape = read().shape
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert shape == (size, size)
    assert peak < 4 * 8 * size**2


@given(
    st.text("a\r\n\x1a\xa0\ufeff\u200bé€", max_size=12),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    st.integers(1, 5),
)
def test_where_a_file_is_cut_into_pieces_makes_no_difference(tmp_path_factory, content, encoding, piece):
    path = tmp_path_factory.getbasetemp() / "pieces"
    path.write_bytes(f"a{content}".encode(encoding, errors="ignore"))
    with warnings.catch_warnings(record=True, action="always") as remarks:
        whole = text.Source(path).text
        with as_if_large(piece):
            source = text.Source(path)
            assert source.text == whole
            assert list(source.all_lines()) == list(enumerate(whole.removesuffix("\n").split("\n"), 1))
    assert len(remarks) in (0, 2) and len({str(remark.message) for remark in remarks}) <= 1


@given(st.text("1a ,\t\x1f", max_size=12), st.sampled_from([None, ",", "\t"]))
def test_a_long_line_has_the_words_that_splitting_gives(line, separator):
    words, expected = long_lines.LongLine(line, separator), [word.strip() for word in line.split(separator)]
    assert list(words) == [words[index] for index in range(len(words))] == expected
    assert list(words[1:]) == expected[1:] and list(words[::2]) == expected[::2]

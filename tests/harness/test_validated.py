"""What was validated is remembered, and never outlives anything that it rests on."""

import gc
import os
import shutil
import subprocess
import sys
import weakref

import pytest

from routerace.harness import selection
from routerace.harness.progress import Progress
from routerace.harness.runs.status import Status
from routerace.instances.errors import InputError
from routerace.instances.loader import read_instance
from tests.harness.conftest import ROOT

LINKS = "from,to\nA,x\nx,B\nx,C\nB,C\n"


@pytest.fixture(autouse=True)
def reads(tmp_path_factory, monkeypatch):
    """Weak references to the instances that were read, in a cache that starts empty."""
    monkeypatch.setenv("ROUTERACE_CACHE", str(tmp_path_factory.mktemp("cache")))
    found = []

    def counting(*arguments):
        found.append(weakref.ref(instance := read_instance(*arguments)))
        return instance

    monkeypatch.setattr(selection, "read_instance", counting)
    return found


def hashes(folder, pattern="instances/*.json", **options):
    return [each.content_hash for each in selection.select([pattern], folder, [options])]


def edit_in_secret(path, old, new):
    """Its size and its time stay as they were."""
    before, text = path.stat(), path.read_text()
    assert old in text and len(old) == len(new)
    path.write_text(text.replace(old, new, 1))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_only_what_is_new_is_read_and_nothing_is_held(folder, reads):
    selected = selection.select(["instances/*.json"], folder.path, [{}])
    gc.collect()
    assert [reference() for reference in reads] == [None, None]
    (folder.path / "instances/slurm-1.out").touch()
    folder.write_instance("c", 3)
    assert hashes(folder.path)[:2] == [each.content_hash for each in selected]
    assert len(reads) == 3
    assert hashes(folder.path, rounding="ceil")[0] != selected[0].content_hash


def test_an_edited_file_is_read_again_and_is_refused_under_its_old_identity(tmp_path):
    (tmp_path / "roads.csv").write_text(LINKS)
    (old,) = selection.select(["roads.csv"], tmp_path, [{"towns": "A,B"}])
    edit_in_secret(tmp_path / "roads.csv", "B,C", "A,C")
    new = read_instance(tmp_path / "roads.csv", towns="A,B").content_hash
    assert hashes(tmp_path, "roads.csv", towns="A,B") == [new] != [old.content_hash]
    for use in (old.read, old.require_unchanged):
        with pytest.raises(InputError, match=r"roads\.csv: has changed since it was validated"):
            use()


def test_a_file_named_by_an_option_counts(tmp_path):
    (tmp_path / "roads.csv").write_text(LINKS)
    (tmp_path / "far").mkdir()
    (tmp_path / "far/list.txt").write_text("A\nB\n")
    old = hashes(tmp_path, "roads.csv", towns="far/list.txt")
    edit_in_secret(tmp_path / "far/list.txt", "B", "C")
    new = read_instance(tmp_path / "roads.csv", towns="A,C").content_hash
    assert hashes(tmp_path, "roads.csv", towns="far/list.txt") == [new] != old


def test_files_that_a_reader_finds_beside_the_instance_count(tmp_path):
    def check(towns):
        assert hashes(tmp_path, "roads.csv") == [
            read_instance(tmp_path / "roads.csv", towns=towns).content_hash
        ]

    (tmp_path / "roads.csv").write_text(LINKS)
    (tmp_path / "towns.txt").write_text("A\nB\n")
    check("A,B")
    edit_in_secret(tmp_path / "towns.txt", "B", "C")
    check("A,C")
    (tmp_path / "roads_towns.txt").write_text("B\nC\n")  # which the reader prefers
    check("B,C")
    with pytest.raises(InputError, match="roads_towns"):
        hashes(tmp_path, "roads*")
    (tmp_path / "roads_towns.txt").unlink()
    check("A,C")


def test_warnings_are_given_each_time(tmp_path, reads):
    (tmp_path / "roads.csv").write_bytes(LINKS.replace("x", "é").encode("cp1252"))
    for _ in range(2):
        with pytest.warns(UserWarning, match="not UTF-8"):
            hashes(tmp_path, "roads.csv", towns="A,B")
    assert len(reads) == 1


def test_a_cache_that_is_spoilt_or_cannot_be_written_changes_no_answer(folder, monkeypatch, tmp_path_factory):
    monkeypatch.setenv("ROUTERACE_CACHE", str(cache := tmp_path_factory.mktemp("spoilt")))
    right = hashes(folder.path)
    (record,) = cache.rglob("*.json")
    for text in (record.read_text().replace(right[0], "0" * 32), "[1, 2", "7"):
        record.write_text(text)
        assert hashes(folder.path) == right
    monkeypatch.setenv("ROUTERACE_CACHE", "/dev/null/cache")
    assert hashes(folder.path) == right


def test_a_changed_catalogue_or_reader_counts(tmp_path, data):
    ours = tmp_path / "routerace"
    shutil.copytree(ROOT / "src/routerace", ours)
    program = (
        "import pathlib; from routerace.harness.selection import select\n"
        "(each,) = select(['x/X-n101-k25'], pathlib.Path(), [{}])\n"
        "print(each.subject.best_known, each.size, each.file)"
    )

    def told():
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output(
            [sys.executable, "-P", "-c", program], env=environment, text=True
        ).split()

    assert told() == ["27591.0", "100", str((data / "x/X-n101-k25.vrp").absolute())]
    edit_in_secret(ours / "instances/routing/catalog/values.csv", ",27591,", ",27590,")
    assert told()[0] == "27590.0"
    with (ours / "instances/routing/model.py").open("a") as file:
        file.write("RoutingInstance.size = 7\n")
    assert told()[1] == "7"


def test_the_progress_line_counts_starved_runs_and_claims_no_infeasibility(capsys, monkeypatch):
    monkeypatch.setattr("routerace.harness.progress._LINE_SECONDS", -1)
    with Progress() as progress:
        progress.begin("runs", 3)
        progress.advance(Status.INFEASIBLE)
        progress.advance(Status.FEASIBLE, starved=True)
    said = capsys.readouterr().err
    assert ("2 of 3 runs (1 none found, 1 starved)" in said, "infeasible" in said) == (True, False)

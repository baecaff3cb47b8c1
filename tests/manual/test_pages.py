"""The commands and code of the manual work as they are printed, and its links lead somewhere."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

import routerace
from routerace.harness.workers.cluster import ray_session
from routerace.instances import conversion
from tests.manual.reader import ROOT, follow, page

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# It takes the recipe's arguments, and writes two files under names of its own choice.
# The seed picks one client to serve first.
STAND_IN = """
import argparse, pathlib, re

parser = argparse.ArgumentParser()
parser.add_argument("instance", type=pathlib.Path)
parser.add_argument("--seed", type=int, required=True)
parser.add_argument("--optimization-seconds", type=int, required=True)
parser.add_argument("--outpath", required=True)
given = parser.parse_args()
clients = list(range(1, int(re.search(r"DIMENSION\\s*:\\s*(\\d+)", given.instance.read_text())[1])))
clients.insert(0, clients.pop(given.seed))
routes = "".join(f"Route #{number}: {client}\\n" for number, client in enumerate(clients, 1))
stem = f"{given.outpath}{given.instance.name}_seed-{given.seed}"
pathlib.Path(f"{stem}.out").write_text("1 0")
pathlib.Path(f"{stem}.vrp.sol").write_text(routes + "Cost 1")
"""


@pytest.fixture(scope="module")
def shared_ray():
    with ray_session(2, None):
        yield


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "src"))
    return tmp_path


@pytest.fixture
def clone(empty_folder, monkeypatch):
    shutil.copytree(ROOT / "examples", empty_folder / "examples")
    monkeypatch.setenv("ROUTERACE_DATA", str(empty_folder / "no-downloads"))
    return empty_folder


def statuses(folder):
    return set(routerace.load_results(folder)["status"].to_pylist())


def test_the_readme(shared_ray, clone):
    follow(page("README.md"))
    assert statuses("results/sweep") == {"feasible"}
    assert "removed" in Path("results/tuning/best.toml").read_text()
    assert routerace.check("examples/quick/instances/clients-100.json", "plan.sol").feasible


def test_the_tutorial_for_researchers(shared_ray, empty_folder):
    follow(page("docs/tutorial-research.md"))
    assert statuses("results/main") == {"feasible"}
    assert all(label in Path("table.tex").read_text() for label in ("untuned", "sisr"))


@pytest.mark.filterwarnings("ignore:orders.csv", "ignore:fleet.csv")
def test_the_tutorial_for_planners(empty_folder):
    follow(page("docs/tutorial-planning.md"))
    assert all(word in Path("sheets.html").read_text("utf-8") for word in ("Hired", "Ring first", "Fulbourn"))


def test_solving_from_python(clone):
    assert "capacity" in follow(page("docs/solving.md", "From Python"))


def test_the_recipe_for_filo2_with_a_stand_in(shared_ray, empty_folder):
    Path("filo2").write_text(f"#!{sys.executable}{STAND_IN}")
    Path("filo2").chmod(0o755)
    Path("instances").mkdir()
    instance = routerace.read_instance(ROOT / "examples/quick/instances/clients-50.json")
    Path("instances/a.vrp").write_text(conversion.for_programs(instance)[1])
    follow(page("docs/own-solvers.md", "FILO2 and AILS-II"))
    runs = [run for run in routerace.load_results("results/filo2").to_pylist() if run["solver"] == "filo2"]
    singles = routerace.check(instance, [[client.id] for client in instance.clients]).objective
    assert [(run["status"], run["objective"]) for run in runs] == [("feasible", singles)] * 2
    assert runs[0]["solution"] != runs[1]["solution"]


@pytest.mark.parametrize(
    "text",
    [
        "```sh\nfalse\n```\n",
        "```sh\nrouterace solve\n```\n",
        "```sh\necho 12\n```\n\n```text\n13\n```\n",
        "```python\nprint(12)  # 13\n```\n",
        "```toml\nseeds = 2\n```\n",
    ],
)
def test_a_page_that_is_wrong_is_noticed(empty_folder, text):
    with pytest.raises(AssertionError):
        follow(text)


def anchors(file):
    headings = re.findall(r"^#+ (.+)", prose(file), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def prose(file):
    return re.sub(r"(?ms)^```.*?^```", "", file.read_text("utf-8"))


def test_every_link_leads_somewhere():
    known, broken = {file: anchors(file) for file in PAGES}, []
    for file in PAGES:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(file)):
            target = (file.parent / path).resolve() if path else file
            if not target.exists() or (anchor and anchor not in known[target]):
                broken.append(f"{file.name}: {path}#{anchor}")
    assert broken == []


def test_the_readme_leads_to_every_page():
    assert [file.name for file in PAGES[1:] if f"(docs/{file.name})" not in page("README.md")] == []

"""The page in a real browser, and the LaTeX through pdfLaTeX."""

import html
import json
import re
import subprocess

import pytest

from routerace import compare, report
from tests.report.folders import NASTY, routed, stored

SOLVERS = ["a", "b--c", "d", NASTY]
FLAGS = (
    "--headless --no-sandbox --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --dump-dom"
)
"""Chromium is root inside its namespace, and starts there only without its sandbox."""
USER = """<script>
const all = selector => [...document.querySelectorAll(selector)], one = selector => document.querySelector(selector);
const shown = selector => all(selector).filter(each => each.checkVisibility());
const look = () => ({
  instances: shown("td[data-instance]").map(cell => cell.textContent),
  solvers: shown("th.group").map(head => head.textContent),
  named: [...new Set(shown("td[data-solver]").map(cell => cell.textContent))].sort(),
  mean: shown("td[data-group]").map(cell => [...cell.parentNode.cells].filter(c => !c.hidden).map(c => c.textContent)),
  legend: all("#legend span").map(key => key.textContent),
  curves: all(".curve").filter(curve => curve.getTotalLength() > 0).length,
  plan: [one("#plan").textContent, all("#plan img").length],
  figure: atob(all("img.chart")[1].src.split(",")[1]).match(/id="solver-1-mean"|solver-.-"]{display:none/g),
});
const seen = {start: look(), loaded: all("img.chart").length, errors};
one("#group").value = "class: R1"; one("#group").dispatchEvent(new Event("change"));
seen.group = look();
all("#filters input")[1].click();
seen.solver = look();
all("#filters input")[1].click();
one("#group").value = ""; one("#group").dispatchEvent(new Event("change"));
seen.again = look();
one("td[data-instance=five] a").click();
seen.five = look();
const size = all("th button").find(button => button.textContent === "Size");
size.click(); size.click();
seen.sorted = look();
onload = () => {
  seen.broken = all("img").filter(image => !image.naturalWidth).length;
  seen.fetched = performance.getEntriesByType("resource").length;
  document.body.textContent = JSON.stringify(seen);
};
</script>"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    names = [f"{kind}10{number}" for kind in "CR" for number in range(1, 5)]
    runs = [
        (name, solver, 100 + n + 10 * s, {"size": 10 + n})
        for n, name in enumerate(names)
        for s, solver in enumerate(SOLVERS)
    ]
    return stored(tmp_path_factory.mktemp("results"), runs)


def test_the_page_filters_sorts_and_shows_an_instance_with_no_network(tmp_path, folder, program, no_network):
    star, _, cost = routed(tmp_path)
    watch = "<head><script>const errors = []; onerror = message => errors.push(message);</script>"
    page = (
        report([folder, star], columns=["gap"]).replace("<head>", watch).replace("</body>", f"{USER}</body>")
    )
    (tmp_path / "page.html").write_text(page, "utf-8")
    browser = [*no_network, program("chromium", "chromium-browser", "google-chrome"), *FLAGS.split()]
    command = [*browser, f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "page.html").as_uri()]
    dump = subprocess.run(command, capture_output=True, text=True, timeout=200, check=True).stdout
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dump, re.DOTALL)[1]))
    start, group, solver = seen["start"], seen["group"], seen["solver"]
    assert (seen["errors"], seen["broken"], seen["fetched"], seen["loaded"]) == ([], 0, 0, 5)
    assert (len(start["instances"]), start["solvers"]) == (9, sorted(SOLVERS))
    assert start["mean"] == [["Mean", "", "", "33.50", "3.50", "13.50", "23.50"]]
    assert group["instances"] == ["R101", "R102", "R103", "R104"]
    assert group["mean"] == [["Mean", "", "", "35.50", "5.50", "15.50", "25.50"]]
    assert (group["legend"], group["curves"]) == ([f"{NASTY}: 134", "a: 104", "b--c: 114", "d: 124"], 4)
    assert group["plan"] == ["The best plan, by a: cost 104 (run 16).", 0]
    assert solver["solvers"] == solver["named"] == [NASTY, "b--c", "d"]
    assert (solver["mean"], solver["curves"]) == ([["Mean", "", "", "35.50", "15.50", "25.50"]], 3)
    assert solver["figure"] == ['id="solver-1-mean"', 'solver-1-"]{display:none']
    assert all(
        seen["again"][key] == start[key] for key in ("instances", "solvers", "named", "mean", "figure")
    )
    assert seen["five"]["plan"][1] == 1 and f"cost {cost:.0f}"[:-1] in seen["five"]["plan"][0]
    assert seen["sorted"]["instances"] == start["instances"][::-1]


def test_plans_are_bounded_and_a_moved_instance_costs_only_its_picture(tmp_path):
    folder, _, _ = routed(tmp_path)
    assert '"plan":null' in report(folder, plans=0)
    (tmp_path / "five.json").unlink()
    assert re.search('"plan":null.*There is no picture: .*five.json', report(folder))


def test_fragments_and_the_whole_document_compile_with_four_solvers_in_one_table(tmp_path, folder, program):
    long = stored(tmp_path / "long", [(f"[{n}]", solver, -n - 1) for n in range(110) for solver in "wxyz"])
    fragments = {
        "wide": report(folder, fragment=True, columns="best,mean,worst,gap,time,feasible"),
        "groups": report(folder, fragment=True, group_by="class"),
        "ablation": compare(folder, "a").table("latex"),
        "long": report(long, fragment=True),
    }
    for name, text in fragments.items():
        (tmp_path / f"{name}.tex").write_text(text, "utf-8")
    assert (
        fragments["wide"].count(r"\begin{tabular}") == 1 and fragments["wide"].count(r"\multicolumn{6}") == 4
    )
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
        r"\begin{table}\caption{Ours}\input{wide}\end{table}\input{groups}\input{ablation}\input{long}\end{document}"
    )
    whole = report(folder, out=tmp_path / "whole.tex")
    assert any(line.count(r"\multicolumn{5}") == 4 for line in whole.splitlines())
    for name in ("paper", "whole"):
        command = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", name]
        done = subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=200
        )
        assert (done.returncode, re.findall("Overfull.*|Float too large", done.stdout)) == (0, []), (
            done.stdout
        )

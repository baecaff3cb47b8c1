"""What `routerace compare` finds, as data and as the table of an ablation."""

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from routerace.harness.report.baseline import Contrast, contrasts
from routerace.harness.report.cautions import about_the_runs, failures_in_words
from routerace.harness.report.comparison import instances_needed, too_few
from routerace.harness.report.document import Block, Entry, Paragraph, Table, counted, number, share, span
from routerace.harness.report.formats import FormatName, choose_format, csv_text, render, write
from routerace.harness.report.results import Folders, Results, as_names, as_paths, gather
from routerace.harness.store.reading import TUNING
from routerace.instances.errors import InputError

_METHOD = (
    "Differences are the solver's less the baseline's, so lower is better. An instance is won by the smaller share "
    "of failed runs, then by the better mean. p: Wilcoxon's signed-rank test over the instances, with Holm's correction."
)


@dataclass(frozen=True)
class Compared:
    """Every solver against a baseline."""

    baseline: str
    """Its label."""
    comparisons: list[Contrast]
    """One for each other solver."""
    instances_needed: int
    """With fewer, no comparison can be significant."""
    primary_name: str | None
    """What ranks ahead of the objective, if anything does."""
    notes: list[str]
    """Cautions on reading the figures."""

    @property
    def worse(self) -> list[str]:
        """The solvers whose verdict is `worse`."""
        return [each.solver for each in self.comparisons if each.verdict == "worse"]

    def to_dict(self) -> dict[str, Any]:
        """What `routerace compare --json` prints."""
        return asdict(self)

    def table(self, format: FormatName | None = None, *, out: str | os.PathLike[str] | None = None) -> str:
        """The table and its notes, by default as Markdown; LaTeX is a fragment to \\input. Given `out`, writes it."""
        path = None if out is None else Path(out)
        form = choose_format(format, path, "markdown")
        if form == "csv":
            text = self._as_csv()
        else:
            text = render(form, f"routerace: against {self.baseline}", self.blocks(), fragment=True)
        write(path, text)
        return text

    def blocks(self) -> list[Block]:
        """The table and its notes as parts of a report, before they are given a format."""
        columns = {
            "Solver": lambda each: Entry(each.solver),
            "Instances": lambda each: number(each.instances, 0),
            f"Difference in {self.primary_name}": lambda each: number(each.primary_difference, 2),
            "Gap difference": lambda each: number(each.difference, 3),
            "95% interval": lambda each: span(each.interval),
            "Wins/ties/losses": lambda each: Entry(
                f"{each.wins}/{each.ties}/{each.losses}", each.wins - each.losses
            ),
            "Failed": lambda each: share(each.failed, each.runs),
            "Starved": lambda each: number(each.starved, 0),
            "p": lambda each: Entry(f"{each.p:.2g}", each.p),
            "Verdict": lambda each: Entry(each.verdict, bold=each.verdict != "undecided"),
        }
        if not self.primary_name:
            del columns[f"Difference in {self.primary_name}"]
        if not any(each.starved for each in self.comparisons):
            del columns["Starved"]
        rows = [[entry(each) for entry in columns.values()] for each in self.comparisons]
        method = f"The baseline is {self.baseline}. {_METHOD}"
        return [Table(list(columns), rows), Paragraph(method), *map(Paragraph, self.notes)]

    def _as_csv(self) -> str:
        names = [each.name for each in fields(Contrast) if each.name != "interval"]
        rows = [
            [
                self.baseline,
                *(getattr(each, name) for name in names),
                *(each.interval or (None, None)),
                " ".join(self.notes),
            ]
            for each in self.comparisons
        ]
        return csv_text(["baseline", *names, "interval_low", "interval_high", "note"], rows)


def compare(folders: Folders, baseline: str, *, solvers: Sequence[str] | None = None) -> Compared:
    """Test every solver of one or more result `folders`, or the chosen `solvers`, against the one labelled `baseline`.

    A label that means different things in several folders has the folder's name with it, as in "sisr (old)".
    """
    paths, chosen = as_paths(folders), as_names(solvers)
    for path in paths:
        if (path / TUNING).exists():
            raise InputError("holds a tuning; only sweeps can be compared", path)
    results = gather(paths, apart=[baseline, *chosen])
    results = results.only([baseline, *(chosen or results.solvers)])
    found = contrasts(results, baseline)
    if not any(each.instances for each in found):
        raise InputError(
            f"no other solver has runs on an instance of {baseline!r}, so there is nothing to compare"
        )
    notes = _notes(results, baseline, found) + about_the_runs(results)
    return Compared(baseline, found, instances_needed(len(found)), results.primary_name or None, notes)


def _notes(results: Results, baseline: str, found: list[Contrast]) -> list[str]:
    lack = too_few(max(each.instances for each in found), len(found))
    notes = [lack] if lack else []
    for each in found:
        remarks = []
        evident = each.reason in ("significant", "not significant") or (lack and each.verdict == "undecided")
        if not evident:
            remarks.append(f"{each.verdict} ({each.reason})")
        if each.instances < len(results.cases):
            remarks.append(f"paired on {each.instances} of the {len(results.cases)} instances")
        if 0 < each.gap_instances < each.instances:
            remarks.append(
                f"the gap difference covers the {counted(each.gap_instances, 'instance')} on which both have a gap"
            )
        if remarks:
            notes.append(f"{each.solver}: {'; '.join(remarks)}.")
    for solver in results.solvers:
        if failures := failures_in_words(results.failures(solver)):
            name = f"{solver}, the baseline" if solver == baseline else solver
            notes.append(f"Failed runs of {name}: {', '.join(failures)}.")
    if stand_ins := sum(not case.has_best_known for case in results.cases):
        notes.append(
            f"On {counted(stand_ins, 'instance')} with no best-known value, gaps are to the best run."
        )
    return notes

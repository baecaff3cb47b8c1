"""The longest route is a primary objective that is no count."""

from routerace import report
from routerace.tuning.history import Configuration, History, Measurement
from routerace.tuning.settings import Settings
from tests.report.folders import csv_rows, stored, table_rows


def test_reports_keep_its_decimals(tmp_path):
    def run(solver, longest, cost):
        return (
            "day",
            solver,
            cost,
            {"primary_objective": longest, "primary_name": "longest route", "best_known": None},
        )

    stored(tmp_path, [run("a", 123.254321, 900), run("b", 123.46, 800)])
    text = report(tmp_path, "markdown")
    row = table_rows(text, "Instance")["day"]
    assert row["Longest route"] == "123.25" and "123.46" in row.values()
    assert "count of" not in text
    assert [float(row["best_primary"]) for row in csv_rows(report(tmp_path, "csv"))] == [123.254321, 123.46]


def test_in_a_tuning_no_cost_outweighs_a_slightly_shorter_one():
    results = [Measurement(900, primary=123.25), Measurement(100, primary=123.3)]
    history = History(1, Settings(runs=99), 1, lambda runs, _: results, False)
    shorter, cheaper = (Configuration(number, {}, 1) for number in range(2))
    history.measure([(shorter, 0, None), (cheaper, 0, None)])
    assert history.costs_on(0)[shorter] < history.costs_on(0)[cheaper]

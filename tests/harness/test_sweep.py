"""Sweeps on real Ray actors, with solvers that really fail."""

import json
import sys

import pytest

import routerace
from routerace.harness.store.writing import Store
from routerace.harness.workers.pool import TRIES
from routerace.instances.errors import InputError
from tests.harness.conftest import ROOT, alive, eventually

pytestmark = pytest.mark.usefixtures("shared_ray")
SINGLES = 'python = "solvers.py:singles"'


def sweep(folder, *solvers, **parts):
    return routerace.run(folder.experiment(*solvers, **parts), folder.out, workers=2).to_pylist()


def by_solver(rows):
    return {row["solver"]: row for row in rows}


def test_a_sweep_stores_checked_runs_and_their_traces(folder):
    rows = sweep(folder, 'name = "auto"', 'name = "sisr"\ngrid = { removed = [4, 8] }', head="seeds = [3, 9]")
    assert len(rows) == len({row["run_id"] for row in folder.stored()}) == 12
    assert {row["solver"] for row in rows} == {"auto", "sisr[removed=4]", "sisr[removed=8]"}
    last_points = {point["run_id"]: point["objective"] for point in folder.stored("traces")}
    for row in rows:
        instance = folder.path / f"instances/{row['instance']}.json"
        assert (
            routerace.check(instance, json.loads(row["solution"])).objective
            == row["objective"]
            == last_points[row["run_id"]]
        )
        alone = routerace.solve(instance, iterations=50, seed=row["seed"], params=json.loads(row["params"]))
        assert (row["algorithm"], row["objective"]) == ("sisr", alone.objective)


def test_only_what_is_missing_changed_or_failed_is_done_again(folder):
    log, flag = folder.path / "log", folder.path / "flag"
    logged, flaky = (
        f'{SINGLES}\nparams = {{ log = "{log}" }}',
        f'python = "solvers.py:fails_unless"\nparams = {{ file = "{flag}" }}',
    )
    assert "RuntimeError: not yet" in by_solver(sweep(folder, logged, flaky))["fails_unless"]["error"]
    flag.touch()
    assert {row["status"] for row in sweep(folder, logged, flaky, head="seeds = 2")} == {"feasible"}
    assert (len(folder.stored()), len(log.read_text().split())) == (8, 4)

    folder.write_instance("a", 7)
    rows = sweep(folder, f'{logged}\nlabel = "renamed"', head="seeds = 2")
    assert (len(rows), len(folder.stored()), len(log.read_text().split())) == (4, 10, 6)
    assert (
        len(
            {(row["solver"], row["instance"], row["objective"]) for row in rows if row["solver"] == "renamed"}
        )
        == 2
    )


def test_faulty_solvers_become_rows_and_the_sweep_goes_on(folder):
    names = ("segfaults", "hangs", "hoards", "forgetful", "Pairs", "singles")
    solvers = [*(f'python = "solvers.py:{name}"' for name in names), 'name = "pca"']
    rows = by_solver(
        sweep(folder, *solvers, instances="a", budget="seconds = 0.5\n[limits]\ngrace = 4\nmemory_mb = 600")
    )
    expected = {
        "segfaults": ("error", "signal 11"),
        "hangs": ("timeout", "past its time limit"),
        "hoards": ("error", "limit of 600 MB"),
    }
    expected |= {
        "forgetful": ("invalid", "is not visited"),
        "Pairs": ("feasible", "false cost"),
        "pca": ("unsupported", "routing"),
    }
    for name, (status, cause) in expected.items():
        assert (rows[name]["status"], cause in rows[name]["error"]) == (status, True), rows[name]
    assert rows["hangs"]["objective"] == rows["singles"]["objective"] > rows["Pairs"]["objective"] > 1


@pytest.mark.parametrize(("kills", "status", "starts"), [(1, "feasible", 2), (99, "error", TRIES)])
def test_the_run_of_a_killed_actor_is_tried_again_but_not_for_ever(folder, kills, status, starts):
    log = folder.path / "log"
    sweep(
        folder,
        f'python = "solvers.py:kills_its_actor"\nparams = {{ log = "{log}", times = {kills} }}',
        instances="a",
    )
    assert [row["status"] for row in folder.stored()] == [status]
    assert len(log.read_text().split()) == starts
    eventually(lambda: not any(alive(pid) for pid in log.read_text().split()))


def test_programs_as_solvers(folder):
    def program(label, code, *arguments):
        return f'label = "{label}"\ncommand = {json.dumps([sys.executable, "-c", code, *arguments])}'

    routes = "''.join('Route #%d: %d\\n' % (k, k) for k in range(1, 13))"
    spawn = (
        f"print(subprocess.Popen(['sleep', '600']).pid, file=open('{folder.path}/child', 'w'), flush=True)"
    )
    example = json.dumps([sys.executable, str(ROOT / "examples/own-solver/sweep_program.py"), "{instance}"])
    solvers = [
        program("file", f"import sys; open(sys.argv[1], 'w').write({routes} + 'Cost 5')", "{solution}"),
        program(
            "stream",
            f"import subprocess, time; {spawn}; print({routes} + 'Cost 5', flush=True); time.sleep(600)",
        ),
        program("broken", "print('Route #1: 1 1 2')"),
        program("echo", "import sys; sys.exit(sys.argv[1] + sys.argv[2])", "{word}", "{seed}")
        + '\nparams = { word = "$(id); a b" }',
        f'label = "example"\ncommand = {example}',
        f'label = "function"\npython = "{ROOT}/examples/own-solver/nearest.py:solve"',
    ]
    rows = by_solver(sweep(folder, *solvers, instances="a", budget="seconds = 2"))
    assert [rows[name]["status"] for name in ("file", "stream", "example", "function", "broken")] == [
        *["feasible"] * 4,
        "invalid",
    ]
    assert rows["file"]["objective"] == rows["stream"]["objective"] > rows["example"]["objective"]
    assert (rows["file"]["error"][:10], rows["example"]["error"]) == ("false cost", None)
    assert rows["echo"]["error"].endswith("status 1; its error output ends: $(id); a b0")
    eventually(lambda: not alive((folder.path / "child").read_text().strip()))


def test_a_solver_can_be_registered_by_entry_point(folder, monkeypatch):
    (record := folder.path / "site/mine-1.dist-info").mkdir(parents=True)
    (record / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[routerace.solvers]\nmine = my_solvers:singles\n")
    (folder.path / "solvers.py").rename(folder.path / "site/my_solvers.py")
    monkeypatch.syspath_prepend(folder.path / "site")
    assert [(row["algorithm"], row["status"]) for row in sweep(folder, 'name = "mine"', instances="a")] == [
        ("mine", "feasible")
    ]


def test_runs_of_one_and_of_two_cores_share_the_workers(folder):
    rows = sweep(
        folder,
        'name = "sisr"\ncores = 2\nlabel = "two"',
        'name = "sisr"',
        head="seeds = 2",
        budget="iterations = 20000",
    )
    assert {row["cores"] for row in rows} == {1, 2}
    for row in rows:
        assert json.loads(row["params"])["replicas"] == row["cores"]
        assert 0 <= 20000 * row["cores"] - row["iterations"] < row["cores"]
    assert all(row["cpu_seconds"] > 0.01 for row in rows)


@pytest.mark.parametrize("dataset", ["runs", "traces"])
def test_a_damaged_file_is_named_set_aside_and_redone(folder, dataset, capsys):
    sweep(folder, SINGLES)
    part = next((folder.out / dataset).glob("*.parquet"))
    part.write_bytes(part.read_bytes()[:30] + b"spoilt" + part.read_bytes()[36:])
    sweep(folder, SINGLES)
    assert f"{part} is damaged" in capsys.readouterr().err
    assert (
        len(folder.stored()),
        len(folder.stored("traces")),
        len(list((folder.out / "damaged").iterdir())),
    ) == (2, 2, 2)


def test_a_second_writer_is_refused(folder):
    with Store(folder.out, print), pytest.raises(InputError, match="another routerace process"):
        sweep(folder, SINGLES)


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        ('name = "sirs"', "line 8: unknown solver 'sirs'; did you mean 'sisr'"),
        (
            'name = "sisr"\nparams = { remvoed = 3 }',
            "line 9: sisr: unknown parameter 'remvoed'; did you mean 'removed'",
        ),
        ('name = "sisr"\ngrid = { removed = [5, -1] }', "line 9: sisr: removed: input should be greater"),
        ('name = "sisr"\nlable = "x"', "line 9: unknown key 'lable'; did you mean 'label'"),
        ('name = "sisr"\ncores = 3', "line 9: cores: a run asks for 3"),
        ("name = sisr", "line 8: is not valid TOML"),
        (f'{SINGLES}\nlabel = "again"', "the same solver"),
    ],
)
def test_an_experiment_is_validated_whole_before_its_first_run(folder, solver, message):
    with pytest.raises(InputError, match=message):
        sweep(folder, SINGLES, solver)
    assert not folder.out.exists()

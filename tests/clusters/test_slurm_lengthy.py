"""Jobs on a real Slurm that meet their time limit, lose nodes, or compile a solver."""

import json
import signal

import pytest

from tests.clusters.slurm_site import log_of
from tests.clusters.test_slurm import DONE, RUN
from tests.harness.conftest import eventually

pytestmark = pytest.mark.lengthy
UNFINISHED = ("FAILED", 75)


def rationed(site, name, ration, seeds):
    project = site.project(name)
    params = f'params = {{ board = "{project.board}", ration = {ration} }}'
    project.experiment(f'python = "on_nodes.py:rationed"\n{params}', head=f"seeds = {seeds}")
    return project


def test_a_job_at_its_time_limit_goes_on_by_itself_while_it_makes_progress(site):
    going, stuck, bounded = (
        rationed(site, "going", 4, 3),
        rationed(site, "stuck", 0, 1),
        rationed(site, "last", 1, 1),
    )
    site.submit(going, *RUN, "--rerun", "rationed", sbatch=["--time=3", "--nodes=2", "--begin=now+1"])
    site.submit(stuck, *RUN, sbatch=["--time=1"])
    site.submit(bounded, *RUN, sbatch=["--time=3"], more=["--most-jobs=1"])
    assert site.wait(going) == [DONE, DONE], log_of(going)
    going.assert_stored_once(6)
    assert f"stored 4 runs, and job {site.jobs(going)[1]['JobId']} goes on" in log_of(going)
    assert (site.wait(stuck), "no run was finished" in log_of(stuck)) == ([UNFINISHED], True)
    assert (site.wait(bounded), "the last of 1 jobs" in log_of(bounded)) == ([UNFINISHED], True)
    bounded.assert_stored_once(1)


def test_each_task_of_an_array_goes_on_by_itself_and_solve_keeps_its_best(site):
    array, single = rationed(site, "shards", 2, 3), site.project("single")
    (single.path / "slow.py").write_text(
        "import time\ndef solve(instance, report):\n    report([[c.id] for c in instance.clients])\n    time.sleep(900)\n"
    )
    site.submit(array, *RUN, sbatch=["--time=3", "--array=1-2"])
    solve = ("solve", "instances/a.json", "--solver=slow.py:solve", "--time=900", "--out=a.sol")
    site.submit(single, *solve, sbatch=["--time=3", "--ntasks=2"])
    assert site.wait(array) == [DONE] * 4, log_of(array)
    array.assert_stored_once(6)
    assert site.wait(single) == [UNFINISHED], log_of(single)
    site.login.run("routerace", "check", "instances/a.json", "a.sol", folder=single.inside)


def test_a_script_without_exec_stops_when_its_job_is_cancelled(site):
    project = site.project("no exec")
    project.gated_experiment(seeds=1)
    script = "routerace run e.toml --out out --address slurm; echo"
    job = site.login.run("sbatch", "--parsable", f"--wrap={script}", folder=project.inside).strip()
    eventually(project.workers)
    site.login.run("scancel", job)
    site.assert_clean()


def test_under_salloc_a_slow_node_is_waited_for_and_a_killed_driver_leaves_no_node(site):
    project = site.project("salloc")
    project.gated_experiment(seeds=2)
    (project.path / "srun").write_text(
        '#!/bin/sh\ncase "$*" in *=c2*) sleep 30; esac\nexec /usr/bin/srun "$@"\n'
    )
    (project.path / "srun").chmod(0o755)
    script = 'PATH="$PWD:$PATH" routerace run e.toml --out out --address slurm; sleep 600'
    shell = site.login.start(
        "salloc", "-N2", "sh", "-c", script, folder=project.inside, ROUTERACE_INTERFACE="eth0"
    )
    eventually(lambda: len(project.workers()) == 2, 200)
    assert "Waiting for Ray to start on c" in shell.output
    next(each for each in site.login.processes() if "e.toml" in each.info["cmdline"]).kill()
    eventually(lambda: not any(host.leftovers() for host in site.nodes), 30)
    assert not any(each.info["name"] in ("gcs_server", "raylet", "srun") for each in site.login.processes())

    for process in site.login.processes():
        process.terminate()
    project.open_gate()
    site.login.run("salloc", "routerace", *RUN, "--address=slurm", folder=project.inside)
    project.assert_stored_once(4)


def test_two_nodes_and_two_jobs_with_one_home_compile_once(site):
    one, other = site.project("compiles"), site.project("compiles too")
    # Every Python process notes on the board each of Numba's files of machine code that it writes.
    (one.path / "hook").mkdir()
    (one.path / "hook/sitecustomize.py").write_text(
        "import os, socket, sys\ndef note(event, details):\n"
        "    if event == 'os.rename' and str(details[1]).endswith('.nbc'):\n"
        f"        with open(f'{one.board}/{{socket.gethostname()}} {{os.getpid()}}', 'a') as notes:\n"
        "            print(os.path.basename(details[1]), file=notes)\n"
        "sys.addaudithook(note)\n"
    )

    def compiled():
        return sorted(name for notes in one.path.glob("board/* *") for name in notes.read_text().split())

    path = f"{site.environment['PYTHONPATH']}:{one.inside}/hook"
    for project in (one, other):
        project.experiment('name = "sisr"', head="seeds = 20", budget="iterations = 20000")
        site.submit(project, *RUN, sbatch=["--nodes=2"], PYTHONPATH=path)
    for project in (one, other):
        assert site.wait(project) == [DONE], log_of(project)
        project.assert_stored_once(40)
    assert one.hosts() | other.hosts() == {"n1", "n2"}
    kernels = compiled()
    assert 0 < len(kernels) == len(set(kernels))

    (one.path / "solve.sh").write_text(
        "#!/bin/sh\nexec routerace solve instances/a.json --solver sisr --time 1 --address slurm --json >a.json\n"
    )
    site.login.run("sbatch", "-N2", "solve.sh", folder=one.inside, PYTHONPATH=path)
    assert site.wait(one) == [DONE, DONE], log_of(one)
    assert json.loads((one.path / "a.json").read_text())["status"] == "feasible"
    assert compiled() == kernels


def test_a_job_says_so_when_ray_has_ended_on_all_its_nodes(site):
    project = site.project("all lost")
    project.gated_experiment(seeds=1)
    site.submit(project, *RUN)
    eventually(project.workers)
    job = site.jobs(project)[0]["JobId"]
    site.login.run("scancel", "--signal=TERM", f"{job}.0")
    assert site.wait(project) == [("FAILED", 2)]
    assert "error: Ray has ended on every node of the job" in log_of(project)


def test_a_node_whose_ray_fails_starts_again_and_one_that_dies_is_done_without(site):
    """The last in this file, since the site does not get its node back."""
    project = site.project("losses")
    project.gated_experiment(seeds=4)
    site.submit(project, *RUN, sbatch=["--nodes=2"])
    eventually(lambda: len(project.workers()) == 2)
    next(each for each in site.nodes[1].processes() if each.info["name"] == "raylet").send_signal(
        signal.SIGKILL
    )
    eventually(lambda: [host for _, host in project.workers()].count("n2") == 2)
    assert "Ray on c2 failed, and is started again." in log_of(project)

    site.hosts.remove(dead := site.nodes.pop())
    dead.end()
    site.login.run("scontrol", "update", "NodeName=c2", "State=DOWN", "Reason=power", root=True)
    project.open_gate()
    assert site.wait(project) == [DONE], log_of(project)
    project.assert_stored_once(8)

"""Jobs on a real Slurm, as an ordinary user. The `site` fixture also checks that each leaves nothing behind."""

import json
import re

from tests.clusters.slurm_site import log_of
from tests.harness.conftest import eventually

RUN = ("run", "e.toml", "--out", "out")
DONE = ("COMPLETED", 0)


def test_a_sweep_takes_what_each_node_was_granted_and_keeps_its_token(site):
    project = site.project("my sweep")
    project.gated_experiment(seeds=6)
    long = project.make_folder("a temporary folder whose path is much too long for sockets")
    comment = 'a "b" #c \\ $d'
    sbatch = ["-N 2", "--ntasks", "3", "--mem=1600", f"--comment={comment}", "--output=the log.out"]
    job = site.submit(project, *RUN, sbatch=sbatch, TMPDIR=str(long), RAY_AUTH_TOKEN="another cluster's")
    eventually(lambda: len(project.workers()) == 3 or not site.is_active(project))
    assert sorted(host for _, host in project.workers()) == ["n1", "n1", "n2"], log_of(project)
    assert site.login.run("squeue", "-h", "-j", job, "-o", "%k") == comment + "\n"

    processes = [process for host in site.nodes for process in host.processes()]
    raylets = [" ".join(each.info["cmdline"]) for each in processes if each.info["name"] == "raylet"]
    assert sorted(re.findall(r"[=,]CPU,(\d+)", " ".join(raylets))) == ["1", "2"]
    assert re.findall(r" --object_store_memory=(\d+)", " ".join(raylets)) == [str((1600 << 20) // 8)] * 3
    files = [file for host in site.nodes for file in host.file("/tmp").glob("routerace-ray-*/token")]
    (token,) = {file.read_text() for file in files}
    assert {(file.stat().st_mode & 0o77, file.parent.stat().st_mode & 0o77) for file in files} == {(0, 0)}
    assert all(each.info["environ"] for each in processes if each.info["name"] == "raylet")
    assert not any(token in str([each.info["cmdline"], each.info["environ"]]) for each in processes)

    project.open_gate()
    assert site.wait(project) == [DONE]
    project.assert_stored_once(12)
    assert (project.hosts(), token in log_of(project)) == ({"n1", "n2"}, False)
    assert list((project.path / long.name).iterdir()) == []


def test_two_jobs_on_the_same_nodes_never_meet_and_one_that_is_cancelled_stays_so(site):
    tuning, sweep = site.project("tuning"), site.project("cancelled")
    (tuning.path / "s.toml").write_text(
        'instances = ["instances/*.json"]\n[solver]\npython = "on_nodes.py:gated"\n'
        f'params = {{ board = "{tuning.board}" }}\n[space]\nsize = {{ type = "integer", range = [1, 50] }}\n'
        "[budget]\niterations = 1\n[tuning]\nruns = 60\n"
    )
    sweep.gated_experiment(seeds=2)
    # The script is its user's own, with variables that srun would take for options.
    (tuning.path / "job.sh").write_text(
        "#!/bin/sh\nexport SLURM_MEM_PER_NODE=3000 SRUN_CPUS_PER_TASK=9 SLURM_STDINMODE=none SLURM_EXPORT_ENV=NONE\n"
        "routerace tune s.toml --out out --address slurm --json >tuned.json\n"
    )
    first = site.login.run("sbatch", "--parsable", "-N2", "job.sh", folder=tuning.inside).strip()
    second = site.submit(sweep, *RUN, sbatch=["--nodes=2", "--export=NONE"])
    for project, job in ((tuning, first), (sweep, second)):
        eventually(lambda: len(project.workers()) == 2 or not site.is_active(project))  # noqa: B023
        assert sorted(project.workers()) == [(job, "n1"), (job, "n2")], log_of(project)

    site.login.run("scancel", second)
    assert [state for state, _ in site.wait(sweep)] == ["CANCELLED"]
    assert "Unfinished: the job was cancelled" in log_of(sweep)
    tuning.open_gate()
    assert site.wait(tuning) == [DONE]
    assert 1 <= json.loads((tuning.path / "tuned.json").read_text())["best"]["size"] <= 50
    tuning.assert_stored_once(tuning.runs_begun())
    assert (tuning.hosts(), {job for job, _ in tuning.workers()}) == ({"n1", "n2"}, {first})


def test_an_array_is_sharded_and_merged_and_does_no_stored_run_again(site):
    project = site.project("array")
    project.gated_experiment(seeds=2)
    project.open_gate()
    site.login.run("routerace", *RUN, "--workers=1", folder=project.inside, SLURM_JOB_ID="none")
    project.gated_experiment(seeds=7)
    site.submit(project, *RUN, sbatch=["--array=0,4"])
    assert site.wait(project) == [DONE, DONE], log_of(project)
    project.assert_stored_once(14)
    assert project.runs_begun() == 14
    assert len({job for job, _ in project.workers()} - {"none"}) == 2
    assert log_of(project).count("The sweep is finished") == 1
    assert (project.out / "report.html").stat().st_mtime >= max(
        part.stat().st_mtime for part in (project.out / "runs").iterdir()
    )


def test_usable_cores_are_those_of_the_allocation(site):
    ask = "from routerace.harness.clusters.grant import usable_cores; print(usable_cores())"
    assert site.login.run("srun", "-c1", "python", "-c", ask).split() == ["1"]
    assert site.login.run("srun", "-N1", "-n2", "-c1", "python", "-c", ask).split() == ["1", "1"]


def test_what_sbatch_refuses_is_said_in_its_words(site):
    project = site.project("refused")
    project.gated_experiment(seeds=1)
    command = ("routerace", "submit", "--sbatch=--partition=none", "--", *RUN)
    assert "invalid partition" in site.login.run(*command, folder=project.inside, status=2)
    assert site.jobs(project) == []

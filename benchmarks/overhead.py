"""What the harness itself costs: python benchmarks/overhead.py FOLDER RUNS

Sweeps so many runs of one iteration, resumes the finished sweep, and reports on it.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pyarrow.compute as pc

from routerace import load_results

folder, runs = Path(sys.argv[1]), int(sys.argv[2])
folder.mkdir(parents=True)


def timed(what, *arguments):
    began = time.perf_counter()
    process, samples = psutil.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL), []
    while process.poll() is None:
        samples.append((process.memory_info().rss >> 20, sum(process.cpu_times()[:2])))
        time.sleep(0.2)
    memory = ", ".join(str(samples[len(samples) * tenth // 10][0]) for tenth in (1, 3, 5, 7, 9))
    print(f"{what}: {time.perf_counter() - began:.1f} s, status {process.returncode}")
    print(
        f"  {samples[-1][1]:.0f} s of processor time; MB after 10, 30, 50, 70 and 90% of the time: {memory}"
    )


timed(
    "generate",
    "-m",
    "routerace",
    "instances",
    "generate",
    "--option",
    "clients=5",
    "--out",
    folder / "a.json",
)
(folder / "e.toml").write_text(f'instances = ["a.json"]\nseeds = {runs}\n[budget]\niterations = 1\n')
sweep = f"import routerace; routerace.run({str(folder / 'e.toml')!r}, {str(folder / 'out')!r})"
timed("sweep", "-c", sweep)
timed("resume", "-c", sweep)
timed("report", "-m", "routerace", "report", folder / "out")
stamps = pc.min_max(load_results(folder / "out", columns=["finished_at"])["finished_at"]).as_py()
rate = runs / (stamps["max"] - stamps["min"]).total_seconds()
print(f"{rate:.0f} runs a second, in {len(os.listdir(folder / 'out/runs'))} files")

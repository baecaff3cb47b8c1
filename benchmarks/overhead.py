"""What the harness itself costs: python benchmarks/overhead.py FOLDER RUNS

Sweeps so many runs of one iteration, resumes the finished sweep, and reports on it.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import pyarrow.compute as pc

from harness import load_results

folder, runs = Path(sys.argv[1]), int(sys.argv[2])
folder.mkdir(parents=True)


def timed(what, *arguments):
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    peak = 0
    while process.poll() is None:
        time.sleep(0.2)
        status = Path(f"/proc/{process.pid}/status").read_text().split()
        peak = int(status[status.index("VmHWM:") + 1]) >> 10 if "VmHWM:" in status else peak
    print(f"{what}: {time.perf_counter() - began:.1f} s, peak memory {peak} MB, status {process.returncode}")


timed(
    "generate", "-m", "harness", "instances", "generate", "--option", "clients=5", "--out", folder / "a.json"
)
(folder / "e.toml").write_text(f'instances = ["a.json"]\nseeds = {runs}\n[budget]\niterations = 1\n')
sweep = f"import harness; harness.run({str(folder / 'e.toml')!r}, {str(folder / 'out')!r})"
timed("sweep", "-c", sweep)
timed("resume", "-c", sweep)
timed("report", "-m", "harness", "report", folder / "out")
stamps = pc.min_max(load_results(folder / "out", columns=["finished_at"])["finished_at"]).as_py()
rate = runs / (stamps["max"] - stamps["min"]).total_seconds()
print(f"{rate:.0f} runs a second, in {len(os.listdir(folder / 'out/runs'))} files")

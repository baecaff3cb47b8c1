"""How the default solver's pace and memory change with size: python benchmarks/scale.py FOLDER CLIENTS...

Each generated instance is solved for 10 s in a process of its own.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

folder, command = Path(sys.argv[1]), [sys.executable, "-P", "-m", "routerace"]
folder.mkdir(parents=True, exist_ok=True)
for clients in sys.argv[2:]:
    path = folder / f"{clients}.json"
    generate = [*command, "instances", "generate", "--option", f"clients={clients}", "--out", path]
    subprocess.run(generate, check=True, stdout=subprocess.DEVNULL)
    process = subprocess.Popen([*command, "solve", path, "--time", "10", "--json"], stdout=subprocess.PIPE)
    result = json.load(process.stdout)
    megabytes = os.wait4(process.pid, 0)[2].ru_maxrss >> 10
    print(
        f"{clients} clients: {result['status']}, first after {result['trace'][0][0]:.2f} s; "
        f"{result['iterations'] / result['seconds']:,.0f} iterations a second; "
        f"ended after {result['seconds']:.2f} s; at most {megabytes} MB"
    )

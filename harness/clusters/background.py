"""A node that goes on after its command has returned, as Ray's launcher needs."""

import contextlib
import json
import os
import sys
from pathlib import Path

import psutil

from routerace.harness.clusters.node import Node, serve
from routerace.harness.clusters.scratch import folders_in_use
from routerace.instances.errors import InputError

_RECORD = "detached.json"


def detach(node: Node) -> None:
    """Returns once the node is up. It replaces the one that was detached here for the same cluster."""
    cluster = node.address or node.port
    _stop_earlier(cluster)
    reading, writing = os.pipe()
    if child := os.fork():
        os.close(writing)
        if not os.read(reading, 1):  # it has said why
            raise SystemExit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) or 1)
        return
    os.close(reading)
    os.setsid()

    def let_go(line: str, scratch: Path) -> None:
        (scratch / _RECORD).write_text(json.dumps({"cluster": cluster, "process": os.getpid()}))
        print(line, flush=True)
        with (scratch / "node.log").open("a") as log:  # SSH waits for whoever holds its streams
            os.dup2(log.fileno(), sys.stdout.fileno())
            os.dup2(log.fileno(), sys.stderr.fileno())
        os.write(writing, b".")

    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    serve(node, let_go)


def _stop_earlier(cluster: str | int) -> None:
    for folder in folders_in_use():
        with contextlib.suppress(OSError, ValueError, psutil.NoSuchProcess):
            record = json.loads((folder / _RECORD).read_text())
            if record["cluster"] == cluster:
                earlier = psutil.Process(record["process"])
                earlier.terminate()
                if psutil.wait_procs([earlier], timeout=15)[1] and folder.exists():
                    raise InputError(f"the earlier node (process {earlier.pid}) does not stop")

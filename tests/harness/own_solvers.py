"""Users' solvers, sound and faulty. Tests copy this file to their folders as `solvers.py`."""

import ctypes
import os
import time
from pathlib import Path

import psutil


def singles(instance, pause=0.0, log=""):
    """A route for each client."""
    if log:
        with open(log, "a") as file:
            print(os.getpid(), file=file)
    time.sleep(pause)
    return [[client.id] for client in instance.clients]


class Pairs:
    def __init__(self, size=2):
        self.size = size

    def solve(self, instance, seed):
        ids = [client.id for client in instance.clients]
        return {"routes": [ids[at : at + self.size] for at in range(0, len(ids), self.size)], "cost": 1.0}


def forgetful(instance):
    return singles(instance)[1:]


def fails_unless(instance, file=""):
    if not Path(file).exists():
        raise RuntimeError("not yet")
    return singles(instance)


def segfaults(instance):
    ctypes.string_at(0)


def hangs(instance, report):
    """In compiled code that holds the interpreter, so that no signal handler or thread can run."""
    report(singles(instance))
    ctypes.PyDLL(None).sleep(600)


def hoards(instance):
    hoard = b"x" * (700 << 20)
    time.sleep(600)
    return hoard


def kills_its_actor(instance, log="", times=1):
    answer = singles(instance, log=log)
    if len(Path(log).read_text().split()) <= times:
        next(each for each in psutil.Process().parents() if each.cmdline()[0].startswith("ray::")).kill()
        time.sleep(600)
    return answer


def bowl(params, instance, seed):
    if params["shape"] == "broken":
        raise RuntimeError("this shape never works")
    return (params["x"] - 0.3) ** 2 + 0.2 * (params["shape"] != "round") + instance + seed % 97 / 5000

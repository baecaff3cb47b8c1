"""A Ray cluster of our own on the Slurm allocation that this process is in.

The head, which does no runs, is a child of the driver, wherever that is: in the batch script, or on the login
node under `salloc`. Each allocated node is a job step. All are `routerace node --attached`: they read the
token from a pipe, and end when the pipe closes, which it does however the driver ends.
"""

import _thread
import contextlib
import ipaddress
import os
import secrets
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from routerace.harness.clusters import network, ray_setup, slurm
from routerace.harness.clusters.node import READY
from routerace.instances.errors import InputError

_NODE = (sys.executable, "-P", "-m", "routerace", "node", "--attached")
_STEP = (
    *("--quiet", "--nodes=1", "--ntasks=1", "--whole", "--overlap", "--mpi=none"),
    *("--export=ALL", "--chdir=/", "--job-name=routerace-node"),
)
_RESTARTS = 2
_MESSAGE_SECONDS, _STRAGGLER_SECONDS, _START_SECONDS, _STOP_SECONDS = 15, 120, 900, 20


@contextlib.contextmanager
def ray_on_allocation(scratch: Path, say: Callable[[str], None]) -> Iterator[str]:
    """Yields the cluster's address. Losing its head or all of its nodes raises an InputError in the block."""
    job, nodes, token = slurm.job_id(), slurm.allocated_nodes(), secrets.token_hex(32)
    if os.environ.get("SLURM_PROCID", "0") != "0":
        raise InputError("--address slurm starts its own steps: start it once, not with srun on every task")
    cluster = _Cluster(token, say)
    try:
        head = cluster.start_head(_head_interface(nodes))
        with ray_setup.using_token(token, scratch):
            cluster.start_nodes(job, nodes, head)
            yield head
        if cluster.loss:  # `solve` takes the interruption as one by hand, and gives its best so far
            say(f"{cluster.loss}.")
    except KeyboardInterrupt:
        if cluster.loss:
            raise InputError(
                f"{cluster.loss}. The same command goes on from the runs that are stored"
            ) from None
        raise
    finally:
        cluster.stop()


def _head_interface(nodes: list[str]) -> str:
    if chosen := os.environ.get("ROUTERACE_INTERFACE"):
        return chosen
    others = [node for node in nodes if node != os.environ.get("SLURMD_NODENAME")]
    for node in others:  # under salloc one of them may be this very machine
        address = network.address_towards(slurm.node_address(node))
        if not ipaddress.ip_address(address).is_loopback:
            return address
    return network.LOOPBACK


def _step_environment() -> dict[str, str]:
    """The job's memory is kept, from which each node sizes its object store."""
    environment = slurm.clean_environment()
    memory = {
        name: os.environ[name] for name in ("SLURM_MEM_PER_NODE", "SLURM_MEM_PER_CPU") if name in os.environ
    }
    if len(memory) == 1:  # of two, one is inherited from another job, and srun refuses the pair
        environment |= memory
    return environment


class _Member(threading.Thread):
    """Keeps one `routerace node` running. One that was up and fails is started again, `restarts` times."""

    def __init__(
        self, cluster: "_Cluster", name: str, command: list[str], environment: dict[str, str], restarts: int
    ) -> None:
        super().__init__(name=name, daemon=True)
        self.cluster, self.command, self.environment, self.restarts = cluster, command, environment, restarts
        self.address: str | None = None
        """The cluster's, once the node has been up."""
        self.ended = False
        self.process: subprocess.Popen[bytes] | None = None

    def run(self) -> None:
        try:
            while self._serve() and self.address and self.restarts and not self.cluster.stopping.wait(2):
                self.restarts -= 1
                self.cluster.say(f"Ray on {self.name} failed, and is started again.")
        except OSError as error:
            self.cluster.say(f"{self.command[0]} cannot be run ({error.strerror}).")
        finally:
            self.ended = True
            self.cluster.note_end(self)

    def _serve(self) -> int:
        with self.cluster.lock:
            if self.cluster.stopping.is_set():
                return 0
            # In a session of its own, since Ctrl-C is for the driver, which stores its runs first.
            self.process = process = subprocess.Popen(
                self.command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=self.environment,
                start_new_session=True,
            )
            assert process.stdin and process.stdout
            with contextlib.suppress(BrokenPipeError):
                os.write(process.stdin.fileno(), f"{self.cluster.token}\n".encode())
        with process:
            for line in process.stdout:  # a site's prolog may print too
                if READY.encode() in line:
                    self.address = line.split()[-1].decode()
            return process.wait()


class _Head(_Member):
    def run(self) -> None:
        # Slurm ends a job by SIGTERM to all its processes, and Ray kills a driver that loses its head. So
        # the head inherits this thread's deafness, and stays until the driver has stored its runs.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
        super().run()


class _Cluster:
    def __init__(self, token: str, say: Callable[[str], None]) -> None:
        self.token, self.say = token, say
        self.lock, self.stopping = threading.Lock(), threading.Event()
        self.loss: str | None = None
        self._head: list[_Member] = []
        self._nodes: list[_Member] = []
        self._in_use = False
        self._interruptible = threading.current_thread() is threading.main_thread()

    def start_head(self, interface: str) -> str:
        command = [*_NODE, "--head", "--port=0", "--cpus=0", f"--interface={interface}"]
        self._head = [_Head(self, "the head", command, dict(os.environ), restarts=0)]
        self._head[0].start()
        ray_setup.import_ray()  # meanwhile
        return str(self._wait_for(self._head)[0].address)

    def start_nodes(self, job: str, nodes: list[str], head: str) -> None:
        # A site may bind a task to one core by default. Where nothing binds, srun remarks on the option.
        unbound = ["--cpu-bind=none"] if slurm.binds_tasks() else []
        for node in nodes:
            step = ["srun", f"--jobid={job}", f"--nodelist={node}", *_STEP, *unbound]
            command = [*step, *_NODE, f"--address={head}"]
            self._nodes.append(_Member(self, node, command, _step_environment(), _RESTARTS))
            self._nodes[-1].start()
        up = self._wait_for(self._nodes)
        self._in_use = True
        missing = [node.name for node in self._nodes if node not in up]
        if missing:
            self.say(f"Going on without {', '.join(missing)}.")
        self.say(f"Ray runs on {len(up)} of the {len(nodes)} nodes of job {job}.")

    def _wait_for(self, members: list[_Member]) -> list[_Member]:
        """Those that are up. One that is much slower than the others is left to join when it can."""
        began, next_message = time.monotonic(), _MESSAGE_SECONDS
        while True:
            waited = time.monotonic() - began
            up = [member for member in members if member.address and not member.ended]
            starting = [member.name for member in members if not (member.address or member.ended)]
            if not starting or waited > (_STRAGGLER_SECONDS if up else _START_SECONDS):
                break
            if waited > next_message:
                self.say(f"Waiting for Ray to start on {', '.join(starting)} ({waited:.0f} s so far).")
                next_message *= 2
            time.sleep(0.05)
        if not up:
            raise InputError(f"Ray did not start on {', '.join(member.name for member in members)}")
        return up

    def note_end(self, member: _Member) -> None:
        # When Slurm ends the job, the driver's own signal may come a moment after its steps'.
        if not self._in_use or self.stopping.wait(3):
            return
        with self.lock:
            if self.loss or self.stopping.is_set():
                return
            if member in self._nodes and not all(node.ended for node in self._nodes):
                self.say(f"Lost the node {member.name}; its runs go to the others.")
                return
            self.loss = (
                "Ray's head has ended" if member in self._head else "Ray has ended on every node of the job"
            )
            if self._interruptible:
                _thread.interrupt_main()
            else:
                self.say(f"{self.loss}.")

    def stop(self) -> None:
        with self.lock:
            self.stopping.set()
        members = [*self._nodes, *self._head]
        for member in members:
            if member.process and member.process.stdin:
                member.process.stdin.close()
        began = time.monotonic()
        for member in members:
            patience = _STOP_SECONDS if member.address else _STOP_SECONDS / 5  # its step may never start
            member.join(max(0.0, began + patience - time.monotonic()))
            if member.is_alive() and member.process:
                member.process.send_signal(signal.SIGHUP)  # srun then kills its step, or stops waiting for it

"""One node of a Ray cluster, which stays for as long as the cluster does and leaves nothing behind."""

import contextlib
import ctypes
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from routerace.harness.clusters import network, ray_setup
from routerace.harness.clusters.grant import usable_cores, usable_memory
from routerace.harness.clusters.scratch import scratch_folder
from routerace.harness.workers.process_group import is_keeper
from routerace.instances.errors import InputError

READY = "Ray is running on"
"""How the line begins that a node prints when it is up. The cluster's address is its last word."""
_PR_SET_CHILD_SUBREAPER = 36
_HEAD_CHECK_SECONDS = 2.0


@dataclass(frozen=True)
class Node:
    """The options of `routerace node`."""

    address: str | None
    """The head's. None makes this node the head."""
    port: int
    interface: str | None
    cpus: int | None
    autoscaling_config: Path | None
    wait: float
    """Seconds that the head may take to answer."""
    attached: bool
    """Whether the token comes on standard input, whose closing ends the node."""


def serve(node: Node, on_ready: Callable[[str, Path], None]) -> None:
    """Run a node until it is told to stop or its head is gone. `on_ready` gets a line to show, and its folder."""
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        scratch = stack.enter_context(scratch_folder())
        stack.enter_context(_ending_descendants())
        _prepare_environment(scratch)
        if node.attached:
            stack.enter_context(ray_setup.using_token(_attach(), scratch))
        if ray_setup.lacks_token():
            raise InputError(
                "there is no token; make one with `ray get-auth-token --generate`, "
                "and copy ~/.ray/auth_token to every node"
            )
        head = _wait_for_head(node.address, node.wait) if node.address else None
        ip = _own_address(node, head)
        cpus = usable_cores() if node.cpus is None else node.cpus
        address, processes = _start(node, head, ip, cpus, scratch)
        on_ready(
            f"{READY} {socket.gethostname()} ({ip}) with {cpus} CPUs; the cluster is at {address}", scratch
        )
        _watch(processes, head, scratch)


def _prepare_environment(scratch: Path) -> None:
    os.environ.setdefault("RAY_AUTH_MODE", "token")
    os.environ["RAY_enable_autoscaler_v2"] = "0"  # noqa: SIM112  # which starts only one of a lab's machines
    os.environ["RAY_TMPDIR"] = str(scratch)  # the autoscaler must not remember an earlier cluster's nodes
    if paths := os.environ.get("PYTHONPATH"):
        os.environ["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, paths.split(os.pathsep)))
    os.chdir(scratch)  # workers import from the working folder


def _attach() -> str:
    """Returns the token. However the process that sent it ends, the pipe closes, and this node stops."""

    def stop_when_closed() -> None:
        while os.read(0, 4096):
            pass
        os.kill(os.getpid(), signal.SIGHUP)

    if not (token := sys.stdin.readline().strip()):
        raise InputError("--attached takes the cluster's token on standard input")
    threading.Thread(target=stop_when_closed, daemon=True).start()
    return token


def _wait_for_head(address: str, seconds: float) -> tuple[str, int]:
    """Its IP address and port."""
    target, deadline, told = network.split_address(address), time.monotonic() + seconds, False
    while True:
        try:
            with socket.create_connection(target, timeout=5) as connection:
                return connection.getpeername()[:2]
        except (OSError, UnicodeError) as error:
            if time.monotonic() >= deadline:
                raise InputError(f"no Ray head answers at {address} ({error})") from None
            if not told:
                print(f"{socket.gethostname()} waits for the head at {address} ({error})", file=sys.stderr)
            told = True
            time.sleep(1)


def _own_address(node: Node, head: tuple[str, int] | None) -> str:
    if node.interface:
        return network.named_address(node.interface)
    if head:
        return network.address_towards(head[0])
    if node.autoscaling_config and (name := _launchers_head(node.autoscaling_config)):
        return network.named_address(name)
    return network.default_address()


def _launchers_head(config: Path) -> str | None:
    """The autoscaler knows the head by the address in the launcher's file."""
    import yaml

    try:
        return yaml.safe_load(config.read_bytes())["provider"].get("head_ip")
    except (OSError, yaml.YAMLError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"is no file of Ray's launcher ({error})", config) from None


def _start(
    node: Node, head: tuple[str, int] | None, ip: str, cpus: int, scratch: Path
) -> tuple[str, dict[str, Any]]:
    if head:
        role: dict[str, Any] = {
            "gcs_address": f"[{head[0]}]:{head[1]}" if ":" in head[0] else f"{head[0]}:{head[1]}"
        }
    else:
        _require_free(ip, node.port)
        config = node.autoscaling_config
        role = {"gcs_server_port": node.port, "autoscaling_config": config, "no_monitor": config is None}
    memory = usable_memory()
    store = ray_setup.store_size(memory)
    try:
        return ray_setup.start_node(
            head is None,
            node_ip_address=ip,
            node_name=socket.gethostname(),
            num_cpus=cpus,
            memory=max(0, memory - store),
            object_store_memory=store,
            temp_dir=str(scratch / "ray"),  # Ray opens its folder to everyone; the one around it stays closed
            **role,
        )
    except Exception as error:
        raise InputError(f"Ray does not start on {socket.gethostname()}: {error}") from None


def _require_free(ip: str, port: int) -> None:
    """Ray would take the head that is already there for its own."""
    try:
        socket.create_server((ip, port), family=socket.AF_INET6 if ":" in ip else socket.AF_INET).close()
    except OSError as error:
        raise InputError(f"port {port} cannot be used ({os.strerror(error.errno or 0)})", "--port") from None


def _watch(processes: dict[str, Any], head: tuple[str, int] | None, scratch: Path) -> None:
    while head is None or not _refuses(head):
        for _ in range(10):
            time.sleep(_HEAD_CHECK_SECONDS / 10)
            for name, process in processes.items():
                if process.poll() in (0, -signal.SIGTERM, signal.SIGTERM):  # as by `ray down`
                    return
                if process.returncode is not None:
                    raise InputError(
                        f"Ray's {name} on {socket.gethostname()} ended with status {process.returncode}"
                        + _last_words(scratch, name)
                    )
        _reap_orphans({process.pid for process in processes.values()})


def _refuses(head: tuple[str, int]) -> bool:
    """A head that is merely slow or out of reach is left to Ray, which gives it a minute."""
    try:
        socket.create_connection(head, timeout=_HEAD_CHECK_SECONDS).close()
    except OSError as error:
        return isinstance(error, ConnectionRefusedError)
    return False


def _last_words(scratch: Path, name: str) -> str:
    """Its log goes with the node's folder."""
    with contextlib.suppress(OSError):
        log = scratch / f"ray/session_latest/logs/{name}.err"
        if lines := log.read_text(errors="replace").strip().splitlines():
            return ":\n" + "\n".join(lines[-10:])
    return ""


def _reap_orphans(own: set[int]) -> None:
    for child in psutil.Process().children():
        if child.pid not in own:
            with contextlib.suppress(ChildProcessError):
                os.waitpid(child.pid, os.WNOHANG)


@contextlib.contextmanager
def _ending_descendants() -> Iterator[None]:
    """Orphans are adopted, so that Ray's agents and workers are still found when their parent has died."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))
    signals = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

    def ignore_signals() -> None:
        for number in signals:
            signal.signal(number, lambda *_: None)

    def stop(*_: object) -> None:
        ignore_signals()
        raise KeyboardInterrupt

    for number in signals:
        signal.signal(number, stop)
    try:
        yield
    finally:
        ignore_signals()
        _end_descendants()


def _end_descendants() -> None:
    """A keeper clears up after users' code once its owner is gone, and is given a moment for that."""
    began = time.monotonic()
    while (left := psutil.Process().children(recursive=True)) and (waited := time.monotonic() - began) < 10:
        for process in left:
            with contextlib.suppress(psutil.Error):
                if waited > 3 or not is_keeper(process):
                    process.kill()
        time.sleep(0.01)
        _reap_orphans(set())

"""Hosts in namespaces, joined by bridges, with no link to the machine's network.

Each host has its own processes, name, addresses and temporary folders. They are nested in one outer
namespace, whose end removes everything. Whatever runs on them is traced, so that `strays` can tell whether
a socket was ever aimed at an address outside the lab.
"""

import contextlib
import ipaddress
import itertools
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.harness.conftest import ROOT, Folder

USER, UID, HOME = "lab", 4242, Path("/home/lab")
NETWORK = ipaddress.ip_network("10.99.0.0/16")
INSIDE = Path("/mnt/lab")
"""Where every host sees the lab's folder."""
_NAMESPACES = ["--pid", "--net", "--mount", "--uts", "--ipc"]
_UNSHARE = ["unshare", *_NAMESPACES, "--fork", "--mount-proc", "--kill-child"]
_PATH = "/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin"
_INSTALLATION = sorted({ROOT, Path(sys.prefix), Path(sys.base_prefix)} - {Path("/usr")})
_TRACE = ["strace", "-DDD", "-f", "-qq", "--seccomp-bpf", "-e", "signal=none", "-e", "trace=connect,sendto"]
_INIT = "echo ready; read line"
"""A namespace's first process. It waits on a pipe from the tests, so it ends with them, however they end."""


def require(*programs):
    """Skips the test on a machine that cannot hold a lab, but for CI, where it fails."""
    lacking = [
        name for name in ("unshare", "ip", "ps", "strace", *programs) if not shutil.which(name, path=_PATH)
    ]
    if not lacking and subprocess.run([*_UNSHARE, "true"], capture_output=True).returncode:
        lacking = ["root, to make namespaces"]
    if lacking:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {', '.join(lacking)}")


class Namespace:
    def __init__(self, script, within=()):
        pipes = {
            "stdin": subprocess.PIPE,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.STDOUT,
            "text": True,
        }
        command = [*within, *_UNSHARE, "bash", "-ec", f"{script}\n{_INIT}"]
        self._holder = subprocess.Popen(command, env={"PATH": _PATH}, cwd="/", **pipes)
        assert (line := self._holder.stdout.readline()) == "ready\n", line
        descendants = psutil.Process(self._holder.pid).children(recursive=True)
        self.init = next(process for process in descendants if process.name() == "bash")
        self.enter = ["nsenter", f"--target={self.init.pid}", *_NAMESPACES]

    def shell(self, script):
        subprocess.run([*self.enter, "bash", "-ec", script], env={"PATH": _PATH}, check=True)

    def end(self):
        """As when the power is cut."""
        with contextlib.suppress(psutil.NoSuchProcess):  # a host ends with the outer namespace
            self.init.kill()
        self._holder.communicate()


class Command:
    def __init__(self, arguments, environment, log):
        self._log = log
        with log.open("w") as output:  # not a pipe, which a daemon would hold open
            self.process = subprocess.Popen(
                arguments, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def finish(self, status=0, seconds=400):
        assert self.process.wait(seconds) == status, self.output
        assert "Traceback" not in self.output, self.output
        return self.output


class Host(Namespace):
    def __init__(self, lab, name, number, home):
        self.lab, self.name, self.ip, self.home = lab, name, f"10.99.0.{number}", home
        hidden = {"/tmp", "/run", "/dev/shm", "/var/spool", "/home", "/root", "/sys/fs/cgroup"}
        lines = [f"hostname {name}", *(f"mount -t tmpfs -o mode=755 none {each}" for each in sorted(hidden))]
        lines += ["chmod 1777 /tmp /dev/shm", f"mount --mkdir --bind {INSIDE / home.name} {HOME}"]
        lines += [
            f"mount --mkdir --bind -o ro /mnt/{index} {shlex.quote(str(folder))}"
            for index, folder in enumerate(_INSTALLATION)
        ]
        # The first interface leads nowhere, like a node's management port.
        lines += [
            "ip link set lo up",
            f"ip link add admin type bridge; ip addr add 10.99.9.{number}/32 dev admin",
        ]
        lines += [f"ip link add eth0 type veth peer name to-{name} netns /mnt/network"]
        lines += [f"ip addr add {self.ip}/24 dev eth0", "ip link set eth0 up", "ip link set admin up"]
        super().__init__("\n".join(lines), lab.outer.enter)
        lab.outer.shell(f"ip link set to-{name} master switch up")
        # As on Debian, where a machine's own name is a loopback address.
        self.shell(
            f"(echo 127.0.1.1 {name}; grep -vw {name} /etc/hosts) >/run/hosts; mount --bind /run/hosts /etc/hosts"
        )

    def start(self, *arguments, root=False, folder=HOME, **variables):
        number = next(self.lab.numbers)
        user = [] if root else ["setpriv", f"--reuid={UID}", f"--regid={UID}", "--clear-groups"]
        trace = [*_TRACE, "-o", f"{INSIDE}/calls/{number}"]
        command = [*self.enter, *trace, *user, "env", f"--chdir={folder}", *map(str, arguments)]
        return Command(
            command, self.lab.environment | variables, self.lab.path / f"logs/{number}-{self.name}"
        )

    def run(self, *arguments, status=0, **options):
        return self.start(*arguments, **options).finish(status)

    def processes(self):
        """The user's, on this host. Each has its name, command line and environment in `info`."""
        own, found = os.readlink(f"/proc/{self.init.pid}/ns/pid"), []
        for pid in psutil.pids():
            with contextlib.suppress(OSError, psutil.Error):
                if (
                    os.readlink(f"/proc/{pid}/ns/pid") == own
                    and (process := psutil.Process(pid)).uids().real == UID
                ):
                    process.info = process.as_dict(["name", "cmdline", "environ", "status"], ad_value=())
                    if process.info["status"] != psutil.STATUS_ZOMBIE:
                        found.append(process)
        return found

    def file(self, path):
        """Where the test sees a file of this host."""
        return Path(f"/proc/{self.init.pid}/root{path}")

    def leftovers(self):
        """The user's processes and temporary files."""
        files = [*self.file("/tmp").iterdir(), *self.file("/dev/shm").iterdir()]
        names = [path.name for path in files if _owner(path) == UID]
        return [" ".join(process.info["cmdline"]) for process in self.processes()] + names


def _owner(path):
    try:
        return path.lstat().st_uid
    except FileNotFoundError:
        return None


class Lab:
    """`names` are those of all hosts that there will be."""

    def __init__(self, path, names):
        self.path, self.names, self.hosts, self.numbers = path, list(names), [], itertools.count()
        self.environment = {
            "PATH": f"{Path(sys.executable).parent}:{_PATH}",
            "PYTHONPATH": str(ROOT / "src"),
            "HOME": str(HOME),
            "USER": USER,
            "LANG": "C.UTF-8",
        }
        path.chmod(0o755)
        for name in ("calls", "logs", "etc"):
            (path / name).mkdir()
        addresses = "".join(f"10.99.0.{number} {name}\n" for number, name in enumerate(names, 1))
        files = {
            "passwd": f"root:*:0:0::/root:/bin/sh\nsshd:*:1:1::/run/sshd:/bin/false\n{USER}:*:{UID}:{UID}::{HOME}:/bin/bash\n",
            "group": f"root:x:0:\ntty:x:5:\n{USER}:x:{UID}:\n",
            "hosts": f"127.0.0.1 localhost\n{addresses}",
            "nsswitch.conf": "passwd: files\ngroup: files\nhosts: files\n",
            "resolv.conf": "nameserver 127.0.0.1\n",
        }
        lines = [
            "mount -t tmpfs -o mode=755 none /mnt",
            f"mount --mkdir --bind {shlex.quote(str(path))} {INSIDE}",
        ]
        for name, text in files.items():
            (path / "etc" / name).write_text(text)
            lines.append(f"mount --bind {INSIDE}/etc/{name} /etc/{name}")
        lines += [
            f"mount --mkdir --bind {shlex.quote(str(folder))} /mnt/{index}"
            for index, folder in enumerate(_INSTALLATION)
        ]
        lines += ["touch /mnt/network", "mount --bind /proc/self/ns/net /mnt/network"]
        lines += ["ip link add switch type bridge", "ip link set switch up"]
        self.outer = Namespace("\n".join(lines))

    def add_host(self, name, home="home"):
        """Hosts that name the same `home` share it."""
        (self.path / home).mkdir(exist_ok=True)
        os.chown(self.path / home, UID, UID)
        self.hosts.append(host := Host(self, name, self.names.index(name) + 1, self.path / home))
        assert set(host.run("ps", "-e", "-o", "comm=").split()) <= {"bash", "strace", "ps"}
        return host

    def addresses(self):
        """All that any socket was aimed at."""
        text = "".join(path.read_text(errors="replace") for path in (self.path / "calls").iterdir())
        found = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]*)"', text))
        return {ipaddress.ip_address(address.removeprefix("::ffff:")) for address in found}

    def strays(self):
        addresses = self.addresses()
        assert any(address in NETWORK for address in addresses), "nothing was traced"
        own = {
            each for each in addresses if each.is_loopback or each.is_unspecified
        }  # both mean the host itself
        return {address for address in addresses - own if address not in NETWORK}

    def close(self):
        self.outer.end()
        for host in self.hosts:
            host.end()


def give_to_user(folder):
    for path in (folder, *folder.rglob("*")):
        os.chown(path, UID, UID, follow_symlinks=False)


class Project(Folder):
    """A user's working folder in a host's home. `inside` is its path there."""

    def __init__(self, host, name):
        (host.home / name).mkdir()
        super().__init__(host.home / name)
        self.inside = HOME / name
        give_to_user(self.path)

    def hosts(self):
        return {row["host"] for row in self.stored()}

    def assert_stored_once(self, runs):
        rows = self.stored()
        assert [(row["status"], row["error"]) for row in rows if row["status"] != "feasible"] == []
        assert len({row["run_id"] for row in rows}) == len(rows) == runs

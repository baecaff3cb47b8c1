"""Which of this machine's addresses a node uses. Nothing but the cluster's own hosts is ever aimed at."""

import contextlib
import ipaddress
import socket

import psutil

from routerace.instances.errors import InputError

LOOPBACK = "127.0.0.1"


def split_address(address: str) -> tuple[str, int]:
    """The host and the port of HOST:PORT."""
    host, _, port = address.rpartition(":")
    if "://" in address or not host or not port.isdecimal() or int(port) > 65535:
        raise InputError(f"the address of a cluster is HOST:PORT, auto or slurm, not {address!r}")
    return host.strip("[]"), int(port)


def address_towards(host: str) -> str:
    """The address from which this machine reaches `host`. The routing table is asked; no packet is sent."""
    try:
        found = socket.getaddrinfo(host, 9, type=socket.SOCK_DGRAM)
        family, kind, _, _, target = min(found, key=lambda each: each[0] != socket.AF_INET)
        with socket.socket(family, kind) as route:
            route.connect(target)
            return route.getsockname()[0]
    except (OSError, UnicodeError) as error:
        raise InputError(f"there is no route to {host} ({error})") from None


def named_address(name: str) -> str:
    """The address of this machine that `name` stands for: an interface, a host name or the address itself."""
    interfaces = _interfaces()
    if interfaces.get(name):
        return interfaces[name][0]
    own = {address for addresses in interfaces.values() for address in addresses}
    for address in _resolved(name):
        if address in own:
            return address
    raise InputError(
        f"{name!r} is no interface or address of {socket.gethostname()}, which has {_listed(interfaces)}"
    )


def default_address() -> str:
    """That of the host's name, or else the only one there is."""
    interfaces = _interfaces()
    outward = [
        addresses[0]
        for addresses in interfaces.values()
        if addresses and not ipaddress.ip_address(addresses[0]).is_loopback
    ]
    if len(outward) <= 1:
        return outward[0] if outward else LOOPBACK
    for address in _resolved(socket.gethostname()):
        if address in outward:
            return address
    raise InputError(f"choose with --interface where other nodes reach this one: {_listed(interfaces)}")


def _interfaces() -> dict[str, list[str]]:
    """IPv4 first, and without the addresses that hold on one link only."""
    return {
        name: [
            entry.address
            for entry in sorted(entries, key=lambda entry: entry.family != socket.AF_INET)
            if entry.family in (socket.AF_INET, socket.AF_INET6) and "%" not in entry.address
        ]
        for name, entries in psutil.net_if_addrs().items()
    }


def _resolved(name: str) -> list[str]:
    with contextlib.suppress(OSError, UnicodeError):
        return [str(found[4][0]) for found in socket.getaddrinfo(name, None)]
    return []


def _listed(interfaces: dict[str, list[str]]) -> str:
    return ", ".join(f"{name} ({addresses[0]})" for name, addresses in interfaces.items() if addresses)

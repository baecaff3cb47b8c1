"""Fetching the files of a suite from their pinned public addresses."""

import hashlib
import http.client
import os
import time
import urllib.error
import urllib.parse
import urllib.request

from routerace.instances import catalog, limits, suites
from routerace.instances.catalog import Download
from routerace.instances.errors import InputError
from routerace.instances.text import write_atomically

DEFAULT_BASE = "https://raw.githubusercontent.com"
BASE_VARIABLE = "ROUTERACE_DOWNLOAD_BASE"
TRIES = 3
_SILENCE_SECONDS = 20
_FILE_SECONDS = 600
_PASSING_FAULTS = (408, 425, 429, 500, 502, 503, 504)


def needed_by(name: str) -> tuple[list[Download], list[str]]:
    """The files that a suite is read or built from, and whom to credit for them."""
    family, suite = suites.require_suite(name)
    wanted = [entry for entry in catalog.downloads(family.name) if entry.suite == suite.name]
    credits = [suite.credit]
    for other in suite.needs:
        more, theirs = needed_by(other)
        wanted, credits = wanted + more, credits + theirs
    return wanted, credits


def is_intact(entry: Download) -> bool:
    """A file with no checksum on record counts as intact if it is there."""
    path = catalog.data_folder() / entry.file
    return path.is_file() and entry.sha256 in ("", hashlib.sha256(path.read_bytes()).hexdigest())


def fetch(entry: Download) -> None:
    base = os.environ.get(BASE_VARIABLE) or DEFAULT_BASE
    if not base.startswith(("https://", "http://")):
        raise InputError(f"{BASE_VARIABLE} must start with https:// or http://, not {base!r}")
    address, path = (
        f"{base.rstrip('/')}/{urllib.parse.quote(entry.address)}",
        catalog.data_folder() / entry.file,
    )
    content = _download(address, entry)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content)
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror})", path) from None


def _download(address: str, entry: Download) -> bytes:
    for attempt in range(TRIES):
        time.sleep(attempt * 0.5)
        try:
            content = _get(address)
        except urllib.error.HTTPError as error:
            cause = f"the server answered {error.code} {error.reason}"
            if error.code not in _PASSING_FAULTS:
                break
        except http.client.IncompleteRead:
            cause = "the reply was cut off"
        except (OSError, ValueError, http.client.HTTPException) as error:
            cause = str(getattr(error, "reason", error))
        else:
            if entry.sha256 in ("", hashlib.sha256(content).hexdigest()):
                return content
            cause = "its checksum is not the one on record"
    raise InputError(f"could not be fetched from {address}: {cause}", entry.file)


def _get(address: str) -> bytes:
    deadline, content = time.monotonic() + _FILE_SECONDS, bytearray()
    with urllib.request.urlopen(address, timeout=_SILENCE_SECONDS) as reply:
        while chunk := reply.read1(1 << 16):
            content += chunk
            if len(content) > limits.FILE_BYTES or time.monotonic() > deadline:
                raise OSError("the reply does not end")
        if reply.length:
            raise http.client.IncompleteRead(b"")
    return bytes(content)

"""Fetching, against a server of our own on loopback."""

import hashlib
import http.server
import subprocess
import sys
import threading

import pytest

from routerace.instances import catalog, download
from routerace.instances.catalog import Download
from routerace.instances.errors import InputError
from routerace.instances.loader import read_instance

CONTENT = b"the file" * 100


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Maps paths to the replies to give in turn: content, a status, or "cut"."""
    replies = {}

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            queue = replies.get(self.path[1:], [404])
            reply = queue.pop(0) if len(queue) > 1 else queue[0]
            body = reply if isinstance(reply, bytes) else CONTENT
            self.send_response(reply if isinstance(reply, int) else 200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:10] if reply == "cut" else body)

        def log_message(self, *arguments):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv(download.BASE_VARIABLE, f"http://127.0.0.1:{running.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("ROUTERACE_DATA", str(tmp_path))
        yield replies
        running.shutdown()


ENTRY = Download("s", "s/file", "repo/file", hashlib.sha256(CONTENT).hexdigest())


@pytest.mark.parametrize(
    ("reply", "cause"), [(b"another file", "checksum"), (404, "404"), ("cut", "cut off")]
)
def test_a_bad_reply_leaves_no_file(server, tmp_path, reply, cause):
    server[ENTRY.address] = [reply]
    with pytest.raises(InputError, match=cause):
        download.fetch(ENTRY)
    assert list(tmp_path.rglob("*")) == []


def test_a_passing_fault_is_tried_again(server):
    server[ENTRY.address] = [503, "cut", CONTENT]
    download.fetch(ENTRY)
    assert download.is_intact(ENTRY)


def test_a_missing_suite_names_the_command_that_gets_it(data, server):
    with pytest.raises(InputError, match="`routerace instances fetch fisher`"):
        read_instance("fisher/F-n72-k4")
    server |= {
        each.address: [(data / each.file).read_bytes()]
        for each in catalog.downloads("routing")
        if each.suite == "fisher"
    }
    done = subprocess.run(
        [sys.executable, "-m", "routerace", "instances", "fetch", "fisher"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "Credit: Fisher 1994" in done.stdout
    assert read_instance("fisher/F-n72-k4").size == 71

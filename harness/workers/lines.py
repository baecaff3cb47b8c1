"""Direct lines from a team's leader to members on its own node, at a fraction of the cost of Ray's messages."""

import contextlib
import os
import socket
import tempfile
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any


def open_line(invite: Callable[[str], bool]) -> Connection | None:
    """`invite` has the other side `serve_line` at an address. Gives None if it cannot, as on another node."""
    # Only this user can enter the folder, so nobody else can take the line.
    with (
        contextlib.suppress(OSError),
        tempfile.TemporaryDirectory() as folder,
        socket.socket(socket.AF_UNIX) as listener,
    ):
        listener.bind(address := os.path.join(folder, "line"))
        listener.listen()
        if invite(address):
            return Connection(listener.accept()[0].detach())
    return None


def serve_line(address: str, answer: Callable[..., Any]) -> bool:
    """Answer each tuple of arguments that comes, in a thread, until the line is closed. False if it is out of reach."""
    with socket.socket(socket.AF_UNIX) as end:
        try:
            end.connect(address)
        except OSError:
            return False
        line = Connection(end.detach())

    def serve() -> None:
        with line, contextlib.suppress(EOFError, OSError):
            while True:
                line.send(answer(*line.recv()))

    threading.Thread(target=serve, name="line", daemon=True).start()
    return True

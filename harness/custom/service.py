"""A user's reader or checker: a function in a process of its own, which answers one call after another."""

import threading
from collections.abc import Sequence
from typing import Any

from routerace.harness.custom.calling import CheckCall, ReadCall
from routerace.harness.custom.child import Keeper
from routerace.harness.custom.code import UserCode, crashed
from routerace.harness.custom.guest import Returned
from routerace.harness.custom.host import Host
from routerace.harness.runs.clock import charge
from routerace.harness.runs.job import Cargo, Failure, Limits, RunFailedError, Unwatched

_KEPT = 2
_services: dict[UserCode, "Service"] = {}
_lock = threading.RLock()


class CodeRaisedError(RunFailedError):
    """The function raised an exception; its process is sound."""


class Service(Unwatched):
    """`together` is all the code whose modules it may need, and `packed` their files by key."""

    def __init__(
        self, code: UserCode, together: Sequence[UserCode], limits: Limits, packed: dict[str, bytes]
    ) -> None:
        self._packed, self._keeper = packed, Keeper(1)
        try:
            host = Host(self._keeper, code.folder, [each.files for each in together], limits, self)
            self.roots = tuple(root for each in together for root in each.reference.moved(host.place).roots)
            self._child = code.start(host, roots=self.roots)
        except BaseException:
            self._keeper.close()
            raise

    @property
    def is_sound(self) -> bool:
        return not self._child.ended

    def fetch(self, cargo: Cargo) -> bytes:
        return self._packed[cargo.key]

    def call(self, order: ReadCall | CheckCall) -> Any:
        with _lock:
            try:
                self._child.send(order)
                while (message := self._child.wait(1.0)) is None:
                    if self._child.ended:
                        raise crashed(self._child, "its")
            except BaseException:  # after Ctrl-C, too, its answer would be taken for that of the next call
                self._child.end()
                raise
        if isinstance(message, Failure):
            raise CodeRaisedError(message.status, message.message)
        assert isinstance(message, Returned)
        charge(message.cpu_seconds)
        return message.answer

    def close(self) -> None:
        self._child.end()
        self._keeper.close()


def service_for(
    code: UserCode, together: Sequence[UserCode], limits: Limits, packed: dict[str, bytes]
) -> Service:
    """The last few are kept running."""
    with _lock:
        if code in _services and not _services[code].is_sound:
            _services.pop(code).close()
        if code not in _services:
            if len(_services) >= _KEPT:
                _services.pop(next(iter(_services))).close()
            _services[code] = Service(code, together, limits, packed)
        return _services[code]

"""Road distances and times from an OSRM server that the user names. There is no default server."""

import http.client
import ipaddress
import json
import logging
import re
import time
import urllib.error
import urllib.parse
import urllib.request
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from routerace.instances import limits
from routerace.instances.errors import InputError, listed
from routerace.instances.routing.road_cache import Point, RoadCache, RoadTable

if TYPE_CHECKING:
    from routerace.instances.routing.options import RoutingOptions

TILE = 100
"""The rows and columns of one request, which is what a server allows by default."""
NOTABLE_SNAP_METRES = 200
_CAR = ("car", "driving")
_TRIES = 3
_PASSING_FAULTS = (429, 502, 503, 504)
_TOO_LONG = (413, 414, 431)
_LONGEST_REPLY = 16 << 20
_log = logging.getLogger("routerace.reading")


def road_matrices(
    options: "RoutingOptions", points: Sequence[Point], profile: str, names: Sequence[Any] | None = None
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Metres and seconds between points, each a longitude and a latitude. Without a road they are infinite.

    Messages call the points by their `names`.
    """
    server = Server(_address(options.osrm or "", profile), profile, options.osrm_timeout)
    rounded = [(round(lon, 6), round(lat, 6)) for lon, lat in points]
    distinct = list(dict.fromkeys(rounded))
    if len(distinct) > limits.MATRIX_NODES:
        raise InputError(
            f"{len(distinct):,} places are over the limit of {limits.MATRIX_NODES:,} for a matrix"
        )
    cache = RoadCache(f"{server.address} {profile}", options.osrm_cache_days)
    table, known = cache.recall(distinct)
    if known:
        day = time.strftime("%Y-%m-%d %H:%M", time.localtime(table.fetched))
        _log.info(f"Roads between {known} places are as {server.address} gave them on {day}.")
    if np.isnan(table.seconds).any():
        _log.info(f"Asking {server.address} for the roads of {len(distinct)} places.")
        try:
            for rows, columns in product(_tiles(known, len(distinct)), repeat=2):
                server.fill(table, rows, columns)
        finally:  # a second try goes on where this one stopped
            cache.keep(table)
    position = {point: at for at, point in enumerate(table.points)}
    order = [position[point] for point in rounded]
    _judge_snaps(table.snaps[order], names or [f"[{lon}, {lat}]" for lon, lat in rounded], options.osrm_snap)
    return table.metres[np.ix_(order, order)], table.seconds[np.ix_(order, order)]


def _tiles(known: int, count: int) -> list[range]:
    """No tile mixes the points that the cache knew with new ones, whose rows and columns are all wanted."""
    edges = [*range(0, known, TILE), *range(known, count, TILE), count]
    return list(map(range, edges, edges[1:]))


def _judge_snaps(snaps: NDArray[np.float64], names: Sequence[Any], most: float) -> None:
    """A server moves each point to its nearest road, however far that is."""

    def beyond(limit: float) -> str:
        return listed(f"{names[at]} ({snaps[at]:,.0f} m)" for at in np.argsort(-snaps) if snaps[at] > limit)

    if far := beyond(most):
        raise InputError(
            f"these places are over {most:g} m from any road of the OSRM server's map: {far}. "
            "Mend their coordinates, or allow it with --option osrm_snap=METRES"
        )
    if notable := beyond(NOTABLE_SNAP_METRES):
        warnings.warn(
            f"these places are far from a road, and that way is not counted: {notable}", stacklevel=1
        )


def _address(option: str, profile: str) -> str:
    """Of the server for a profile, from `URL` or `car=URL,bike=URL`."""
    servers = {}
    for entry in option.split(","):
        name, _, address = entry.strip().rpartition("=")
        servers[name.strip()] = _well_formed(address.strip() if re.fullmatch(r"[\w .-]*", name) else entry)
    for name in (profile, *(_CAR if profile in _CAR else ())):
        if name in servers:
            return servers[name]
    if "" not in servers:
        raise InputError(f"osrm names no server for the profile {profile!r}; add {profile}=http://HOST:PORT")
    if profile not in _CAR:
        warnings.warn(
            f"the profile {profile!r} is asked of {servers['']}, but an OSRM server knows only the one kind of "
            f"vehicle that it was built for; name each with --option osrm=car=URL,{profile}=URL",
            stacklevel=1,
        )
    return servers[""]


def _well_formed(address: str) -> str:
    full = address if "://" in address else f"http://{address}"
    if not re.fullmatch(
        r"https?://([\w.-]+|\[[\da-f:]+\])(:\d{1,5})?(/[\w.~%/-]*)?", full, re.ASCII | re.IGNORECASE
    ):
        raise InputError("osrm takes an address such as http://localhost:5000, with no password and no query")
    return full.rstrip("/")


class _TooBigError(InputError):
    """The server wants fewer points at a time."""


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """The clients' places go to the server that was named, and to no other."""

    def redirect_request(self, *arguments: Any) -> None:
        return None


@dataclass
class Server:
    address: str
    profile: str
    timeout: float
    """Seconds for one request."""
    most_pairs: int = TILE * TILE

    def fill(self, table: RoadTable, rows: Sequence[int], columns: Sequence[int]) -> None:
        """Ask for what this block of the table lacks, in halves if it is too large for the server."""
        unknown = np.isnan(table.seconds[np.ix_(rows, columns)])
        rows, columns = (
            np.compress(unknown.any(1), rows).tolist(),
            np.compress(unknown.any(0), columns).tolist(),
        )
        pairs = len(rows) * len(columns)
        if 0 < pairs <= self.most_pairs:
            try:
                self._enter(self._ask(self._url(table, rows, columns)), table, rows, columns)
            except _TooBigError:
                if pairs == 1:
                    raise
                self.most_pairs = pairs - 1
        if pairs > self.most_pairs and len(rows) >= len(columns):
            self.fill(table, rows[: len(rows) // 2], columns)
            self.fill(table, rows[len(rows) // 2 :], columns)
        elif pairs > self.most_pairs:
            self.fill(table, rows, columns[: len(columns) // 2])
            self.fill(table, rows, columns[len(columns) // 2 :])

    def _url(self, table: RoadTable, rows: Sequence[int], columns: Sequence[int]) -> str:
        sent = {point: str(at) for at, point in enumerate(dict.fromkeys([*rows, *columns]))}
        places = ";".join("{:.6f},{:.6f}".format(*table.points[point]) for point in sent)
        sources, destinations = (";".join(sent[point] for point in side) for side in (rows, columns))
        return (
            f"{self.address}/table/v1/{urllib.parse.quote(self.profile, safe='')}/{places}?sources={sources}"
            f"&destinations={destinations}&annotations=duration,distance&generate_hints=false"
        )

    def _enter(self, reply: Any, table: RoadTable, rows: Sequence[int], columns: Sequence[int]) -> None:
        try:
            metres, seconds = (np.array(reply[key], np.float64) for key in ("distances", "durations"))
            if not metres.shape == seconds.shape == (len(rows), len(columns)):
                raise ValueError
            for side, key in ((rows, "sources"), (columns, "destinations")):
                snaps = np.array([waypoint.get("distance", 0) for waypoint in reply[key]], np.float64)
                table.snaps[side] = np.fmax(table.snaps[side], snaps.reshape(len(side)))
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            raise self._error("answered without the distances, durations and waypoints asked for") from None
        no_road = np.isnan(metres) | np.isnan(seconds)
        # Two points on one stretch of road can come out a little below zero.
        table.metres[np.ix_(rows, columns)] = np.where(no_road, np.inf, metres.clip(0))
        table.seconds[np.ix_(rows, columns)] = np.where(no_road, np.inf, seconds.clip(0))

    def _ask(self, url: str) -> Any:
        for tries in range(_TRIES):
            time.sleep(tries * 0.5)
            status, content = self._get(url)
            if status not in _PASSING_FAULTS:
                break
        try:
            reply = json.loads(content)
            code, message = reply["code"], reply.get("message")
        except (ValueError, TypeError, KeyError, RecursionError):
            code = message = None
        if code == "TooBig" or status in _TOO_LONG:
            raise _TooBigError(f"the OSRM server {self.address} refuses even one pair of places as too many")
        if code is None:
            raise self._error(f"gave HTTP status {status}, and no answer of OSRM's; is the address right?")
        if code != "Ok":
            raise self._error(f"answered {f'{code}: {message}' if message else str(code)!r:.200}")
        return reply

    def _get(self, url: str) -> tuple[int, bytes]:
        proxies = urllib.request.ProxyHandler({} if self._is_local() else None)
        deadline, content = time.monotonic() + self.timeout, bytearray()
        try:
            try:
                reply = urllib.request.build_opener(proxies, _NoRedirects).open(url, timeout=self.timeout)
            except urllib.error.HTTPError as refusal:
                reply = refusal
            with reply:
                while chunk := reply.read1(1 << 16):
                    content += chunk
                    if time.monotonic() > deadline:
                        raise TimeoutError
                    if len(content) > _LONGEST_REPLY:
                        raise OSError("its reply does not end")
        except (OSError, ValueError, OverflowError, http.client.HTTPException) as error:
            cause = getattr(error, "reason", error)
            if isinstance(cause, TimeoutError):
                raise self._error(f"did not answer in {self.timeout:g} s (--option osrm_timeout=S)") from None
            raise self._error(f"cannot be reached: {getattr(cause, 'strerror', None) or cause}") from None
        return reply.status, bytes(content)

    def _is_local(self) -> bool:
        host = urllib.parse.urlsplit(self.address).hostname or ""
        try:
            return ipaddress.ip_address(host).is_loopback
        except ValueError:
            return host == "localhost"

    def _error(self, words: str) -> InputError:
        return InputError(f"the OSRM server {self.address} {words}")

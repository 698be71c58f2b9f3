"""The client for asyncio. The blocking one runs this one."""

import asyncio
import contextlib
import secrets
import ssl
from collections.abc import AsyncGenerator, Mapping, Sequence
from typing import Any, Self, Unpack
from urllib.parse import quote, urlencode

import numpy as np
from numpy.typing import ArrayLike

from tracker_client.connection import SOCKET_FAILURES, Connection, decoded
from tracker_client.errors import ConfigError, FrameError
from tracker_client.frame import Frame, FrameOptions, Time, encode, packed, seconds
from tracker_client.grid import axis_names, grid_shape
from tracker_client.pipeline import Pipeline, post
from tracker_client.report import HistoryPoint, Report, Track
from tracker_client.stream import DEFAULT_WINDOW, Frames, OnRefused, Stream

_SESSIONS = "/v1/sessions"
_RESUBSCRIBE_PAUSE = 0.25


class AsyncClient:
    """`Client` for asyncio: the same arguments and methods, awaited."""

    def __init__(
        self,
        url: str | Sequence[str] | None = None,
        *,
        token: str | None = None,
        timeout: float = 30.0,
        retry_for: float = 120.0,
        connect_for: float = 3.0,
        ssl_context: ssl.SSLContext | None = None,
    ) -> None:
        self._connection = Connection(url, token, timeout, retry_for, connect_for, ssl_context)

    @property
    def url(self) -> str:
        return self._connection.url

    async def create_session(
        self, config: Mapping[str, Any], name: str | None = None
    ) -> "AsyncSession":
        try:
            body = packed(config)
        except (TypeError, ValueError, OverflowError) as error:
            raise ConfigError(f"configuration: {error}") from None
        # The client picks the name, as a repeated POST would make a second session.
        path = _path(f"session-{secrets.token_hex(6)}" if name is None else name)
        reply = await self._connection.request("PUT", path, body, body_error=ConfigError)
        return AsyncSession(self._connection, reply["id"], reply["config"])

    async def session(self, name: str) -> "AsyncSession":
        reply = await self._connection.request("GET", _path(name), body_error=ConfigError)
        return AsyncSession(self._connection, reply["id"], reply["config"])

    async def session_ids(self) -> list[str]:
        reply = await self._connection.request("GET", _SESSIONS)
        return [session["id"] for session in reply["sessions"]]

    async def close(self) -> None:
        await self._connection.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()


class AsyncSession:
    """`Session` for asyncio. Get one from an AsyncClient."""

    def __init__(self, connection: Connection, session_id: str, config: dict[str, Any]) -> None:
        self.id = session_id
        self.config = config
        self._connection = connection
        self._path = _path(session_id)
        self._next_time: float | None = None  # for a frame without one; None if it is not known
        self._turn = asyncio.Lock()

    def __repr__(self) -> str:
        return f"<session {self.id!r} at {self._connection.url}>"

    def frame(
        self, image: ArrayLike, time: Time | None = None, **options: Unpack[FrameOptions]
    ) -> Frame:
        grid = self.config["grid"]
        if np.shape(image) != grid_shape(grid):
            rows, columns = axis_names(grid)
            raise FrameError(
                f"image: its shape is {np.shape(image)}, and must be {grid_shape(grid)}: "
                f"rows along {rows}, columns along {columns}"
            )
        above = options.get("threshold")
        if above is None:
            above = self.config["amplitude"]["threshold"]
        return Frame.from_image(image, above, time, **options)

    async def send(
        self,
        cells: ArrayLike,
        amplitudes: ArrayLike,
        time: Time | None = None,
        **options: Unpack[FrameOptions],
    ) -> Report:
        return await self.send_frame(Frame(cells, amplitudes, time, **options))

    async def send_image(
        self, image: ArrayLike, time: Time | None = None, **options: Unpack[FrameOptions]
    ) -> Report:
        return await self.send_frame(self.frame(image, time, **options))

    async def send_frame(self, frame: Frame) -> Report:
        async with self._turn:
            self._next_time = None  # Another sender may have moved the session's clock on.
            return await post(self._connection, f"{self._path}/frames", await self._encode(frame))

    async def stream(
        self,
        frames: Frames,
        *,
        window: int = DEFAULT_WINDOW,
        on_refused: OnRefused | None = None,
        min_existence: float | None = None,
    ) -> AsyncGenerator[Report]:
        path = _with_query(f"{self._path}/frames", min_existence=min_existence)
        stream = Stream(Pipeline(self._connection, path), self._encode, window)
        self._next_time = None
        async with contextlib.aclosing(stream.reports(frames, on_refused)) as reports:
            async for report in reports:
                yield report

    async def subscribe(self, min_existence: float | None = None) -> AsyncGenerator[Report]:
        path = _with_query(f"{self._path}/tracks", min_existence=min_existence, latest=True)
        last = None
        while True:
            # This waits for the service, picks a node, and raises if the session is gone.
            latest = await self.tracks(min_existence)
            if latest.seq and (latest.seq, latest.time) != last:
                last = (latest.seq, latest.time)
                yield latest
            with contextlib.suppress(*SOCKET_FAILURES):
                async with self._connection.socket(path, ping=True) as socket:
                    while "error" not in (message := decoded(await socket.recv())):
                        if message["seq"] > (0 if last is None else last[0]):
                            last = (message["seq"], message["time"])
                            yield Report.from_dict(message)
            await asyncio.sleep(_RESUBSCRIBE_PAUSE)

    async def tracks(self, min_existence: float | None = None) -> Report:
        path = _with_query(f"{self._path}/tracks", min_existence=min_existence)
        return Report.from_dict(await self._connection.request("GET", path))

    async def history(self, track_id: int, *, smooth: bool = False) -> list[HistoryPoint]:
        path = f"{self._path}/tracks/{track_id:d}"
        page = await self._connection.request("GET", _with_query(path, smooth=smooth))
        points = page["points"]
        while page["before"] is not None:
            query = _with_query(path, smooth=smooth, before=page["before"])
            page = await self._connection.request("GET", query)
            points = page["points"] + points
        return [HistoryPoint(point["time"], Track.from_dict(point)) for point in points]

    async def delete(self) -> None:
        await self._connection.request("DELETE", self._path)

    async def _encode(self, frame: Frame) -> bytes:
        """A resend is known only by its time, so a frame gets the one that it would be given."""
        interval = self.config["frame_interval"]
        if frame.time is not None:
            time = seconds(frame.time)
        elif self._next_time is not None:
            time = self._next_time
        else:
            last = (await self.tracks()).time
            time = 0.0 if last is None else last + interval
        message = encode(frame, time)
        self._next_time = time + interval
        return message


def _with_query(path: str, **query: float | None) -> str:
    given = {key: str(value).lower() for key, value in query.items() if value is not None}
    return f"{path}?{urlencode(given)}" if given else path


def _path(name: str) -> str:
    if not name.strip("."):  # A URL would read these as the folder or its parent.
        raise ConfigError(f"name: {name!r} must hold a letter or a digit")
    if "/" in name:
        raise ConfigError(f"name: {name!r} must not hold a slash")
    return f"{_SESSIONS}/{quote(name, safe='')}"

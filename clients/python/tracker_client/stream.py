"""A stream: frames drawn from a source while their reports are handed out."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterable, Awaitable, Callable, Iterable

from tracker_client.errors import ConfigError, FrameError
from tracker_client.frame import Frame
from tracker_client.pipeline import Outcome, Pipeline
from tracker_client.report import Report

DEFAULT_WINDOW = 32
MAX_WINDOW = 256  # The service recognises a resend among this many frames.

Frames = Iterable[Frame] | AsyncIterable[Frame]
OnRefused = Callable[[FrameError], object]


class Stream:
    """Keeps up to `window` frames between the source and the reader of the reports."""

    def __init__(
        self, pipeline: Pipeline, encode: Callable[[Frame], Awaitable[bytes]], window: int
    ) -> None:
        if not 1 <= window <= MAX_WINDOW:
            raise ConfigError(f"window: {window} must lie between 1 and {MAX_WINDOW}")
        self._pipeline = pipeline
        self._encode = encode
        self._room = asyncio.Semaphore(window)
        self._outcomes: asyncio.Queue[asyncio.Future[Outcome] | None] = asyncio.Queue()

    async def reports(self, frames: Frames, on_refused: OnRefused | None) -> AsyncGenerator[Report]:
        """Whatever ends the stream early is raised after the reports of the frames under way."""
        feeder = asyncio.create_task(self._feed(frames))
        feeder.add_done_callback(lambda _: self._outcomes.put_nowait(None))
        courier = asyncio.create_task(self._pipeline.run())
        index, refusal = 0, None
        try:
            while (pending := await self._outcomes.get()) is not None:
                if not pending.done():
                    await asyncio.wait((pending, courier), return_when=asyncio.FIRST_COMPLETED)
                outcome = pending.result() if pending.done() else courier.result()
                if isinstance(outcome, Report):
                    yield outcome
                else:
                    outcome.index = index
                    if on_refused is not None:
                        on_refused(outcome)
                    elif refusal is None:
                        refusal = outcome
                        feeder.cancel()
                index += 1
                self._room.release()
            if refusal is not None:
                raise refusal
            feeder.result()
        finally:
            feeder.cancel()
            courier.cancel()
            await asyncio.gather(feeder, courier, return_exceptions=True)

    async def _feed(self, frames: Frames) -> None:
        latest: asyncio.Future[Outcome] | None = None
        await self._room.acquire()
        async for frame in frames if isinstance(frames, AsyncIterable) else _at_once(frames):
            if not isinstance(frame, Frame):
                raise TypeError(
                    f"a stream takes Frames, not {type(frame).__name__}; "
                    "session.frame(image) makes one of an image"
                )
            try:
                message = await self._encode(frame)
            except FrameError as refusal:
                outcome = asyncio.get_running_loop().create_future()
                outcome.set_result(refusal)
            else:
                if frame.restart and latest is not None:
                    # Resent after the restart, a frame that was refused as late would be taken.
                    await asyncio.wait([latest])
                outcome = latest = self._pipeline.submit(message)
            self._outcomes.put_nowait(outcome)
            await self._room.acquire()


async def _at_once(frames: Iterable[Frame]) -> AsyncGenerator[Frame]:
    for frame in frames:
        yield frame
        await asyncio.sleep(0)  # The frame leaves before the next one is made.

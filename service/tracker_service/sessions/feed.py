"""A session's recent reports, for viewers. They come and fetch, so none can slow a sender."""

import asyncio
from collections import deque
from contextlib import suppress
from time import monotonic

from tracker_service.sessions.ledger import Step

WAIT_SECONDS = 2.0
_WATCHED_SECONDS = 5.0
_MOST_STEPS = 256
_MOST_BYTES = 4 * 2**20


class Feed:
    def __init__(self) -> None:
        self._steps: deque[Step] = deque()
        self._size = 0
        self._watched_until = 0.0
        self._changed = asyncio.Event()

    def publish(self, steps: list[Step]) -> None:
        if monotonic() > self._watched_until:
            if self._steps:
                self._steps.clear()
                self._size = 0
            return
        for step in steps:
            step = step._replace(entry=step.entry._replace(frame=b""))
            self._steps.append(step)
            self._size += step.entry.size
        while len(self._steps) > _MOST_STEPS or self._size > _MOST_BYTES:
            self._size -= self._steps.popleft().entry.size
        self.wake()

    def wake(self) -> None:
        self._changed.set()
        self._changed.clear()

    def keep_watching(self) -> None:
        self._watched_until = monotonic() + _WATCHED_SECONDS

    async def wait(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(WAIT_SECONDS):
                await self._changed.wait()

    def after(self, seq: int) -> list[Step]:
        """Every step since that seq, or none if some of them are gone."""
        if not self._steps or self._steps[0].entry.seq > seq + 1:
            return []
        return [step for step in self._steps if step.entry.seq > seq]

"""How much is in hand: connections, and frames that await their reply."""

import asyncio

from tracker_service.metrics import Metrics
from tracker_service.problems import Problem
from tracker_service.settings import Settings

_ALWAYS_ADMITTED_BYTES = 64 * 1024


class Traffic:
    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self.settings = settings
        self.metrics = metrics
        self.draining = False

    def hold(self, size: int, frames: int = 1) -> None:
        self.metrics.queued_bytes += size
        self.metrics.queued_frames += frames

    def release(self, size: int, frames: int = 1) -> None:
        self.hold(-size, -frames)

    @property
    def is_crowded(self) -> bool:
        """Sockets stop reading ahead at half the allowance, which leaves room for requests."""
        return 2 * self.metrics.queued_bytes > self.settings.max_queued_size

    def check_room(self, size: int, held: int = 0) -> None:
        """Refuse a message of `size`, of which `held` is counted, if the others leave no room."""
        others = self.metrics.queued_bytes - held
        limit = self.settings.max_queued_size
        if size > _ALWAYS_ADMITTED_BYTES and others and others + size > limit:
            raise Problem(
                "overloaded",
                f"queue: {others} bytes are waiting, and {size} more would pass the limit of "
                f"{limit} (FAINTRACK_MAX_QUEUED_SIZE); send it again shortly",
            )

    async def drain(self) -> None:
        """Take no more frames, and wait until those in hand are answered."""
        self.draining = True
        while self.metrics.queued_frames:
            await asyncio.sleep(0.01)

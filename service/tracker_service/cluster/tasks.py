"""Care of background tasks."""

import asyncio
import logging
from collections import deque
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from typing import Any, TypeVar

logger = logging.getLogger(__name__)

T = TypeVar("T")
R = TypeVar("R")


async def map_bounded(
    work: Callable[[T], Awaitable[R]], items: Sequence[T], at_once: int = 16
) -> list[R]:
    """The results in order. After a failure no more is begun, and what is under way may end."""
    waiting = deque(enumerate(items))
    results: dict[int, R] = {}

    async def worker() -> None:
        try:
            while waiting:
                index, item = waiting.popleft()
                results[index] = await work(item)
        finally:
            waiting.clear()

    workers = [worker() for _ in range(min(at_once, len(items)))]
    for failure in await asyncio.gather(*workers, return_exceptions=True):
        if failure is not None:
            raise failure
    return [results[index] for index in range(len(results))]


async def cancel(*tasks: asyncio.Task[Any] | None) -> None:
    """Cancel tasks and wait for their end, again and again: nats-py swallows a few cancels."""
    running = {task for task in tasks if task is not None}
    while running := {task for task in running if not task.done()}:
        for task in running:
            task.cancel()
        await asyncio.wait(running, timeout=1)


class Background:
    """Tasks that nobody awaits. One that fails is logged."""

    def __init__(self) -> None:
        self._tasks: set[asyncio.Task[None]] = set()

    def start(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._forget)
        return task

    async def close(self) -> None:
        await cancel(*self._tasks)

    def _forget(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and (error := task.exception()):
            logger.error("a background task failed", exc_info=error)

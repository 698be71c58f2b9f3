"""Care of background tasks."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Coroutine, Iterable
from typing import Any, TypeVar

logger = logging.getLogger(__name__)

T = TypeVar("T")
_AT_ONCE = 16


async def map_bounded(work: Callable[[str], Awaitable[T]], names: Iterable[str]) -> list[T]:
    """The results in order, with only a few under way at once. The first failure ends all."""
    waiting, results = enumerate(names), {}

    async def worker() -> None:
        for index, name in waiting:
            results[index] = await work(name)

    workers = [asyncio.create_task(worker()) for _ in range(_AT_ONCE)]
    try:
        await asyncio.gather(*workers)
    finally:
        await cancel(*workers)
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

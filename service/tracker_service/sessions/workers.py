"""The threads that trackers run on, once the kernels are compiled."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar, TypeVarTuple

from tracker_core.warmup import compile_kernels, kernels_are_cached
from tracker_service.problems import Problem

log = logging.getLogger(__name__)
T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

# Far more than there are cores, so that slow sessions share the CPU and none waits in line.
_THREADS = 64
_COMPILING = "the kernels are being compiled"


class Workers:
    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(_THREADS, "tracker")
        self._unready: str | None = _COMPILING
        self._stopping = False

    def start(self) -> None:
        # A daemon, so that stopping never waits for a compile.
        threading.Thread(target=self._compile, name="compile", daemon=True).start()

    def stop(self) -> None:
        self._stopping = True

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    def unready(self) -> str | None:
        return self._unready

    async def until_compiled(self) -> None:
        while self._unready is _COMPILING and not self._stopping:
            await asyncio.sleep(0.02)
        if self._unready:
            raise Problem("unavailable", self._unready)

    async def run(self, work: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._threads, work, *arguments)

    def _compile(self) -> None:
        started = time.monotonic()
        if not kernels_are_cached():
            log.info("compiling the kernels: about a minute, on the first start only")
        try:
            compile_kernels()
        except Exception:
            log.exception("the kernels failed to compile")
            self._unready = "the kernels failed to compile"
        else:
            log.debug("kernels loaded", extra={"seconds": round(time.monotonic() - started, 2)})
            self._unready = None

"""Nodes inside the test's process, where a test can reach between two steps."""

import asyncio
import contextlib
import functools
import time

import msgpack

from tracker_service.cluster.sessions import ClusterSessions
from tracker_service.cluster.store import JetStreamStore
from tracker_service.metrics import Metrics
from tracker_service.problems import Problem

PAPER = msgpack.packb({"preset": "paper"})


def run_async(test):
    """Run an async test, with its fixtures."""

    @functools.wraps(test)
    def run(*args, **fixtures):
        asyncio.run(test(*args, **fixtures))

    return run


async def eventually(condition, timeout=300):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline
        await asyncio.sleep(0.02)


@contextlib.asynccontextmanager
async def opened_store(settings, node=None):
    store = JetStreamStore(settings, node)
    await store.open()
    try:
        await eventually(lambda: store.unready() is None)
        yield store
    finally:
        await store.close()


@contextlib.asynccontextmanager
async def running_node(settings):
    node = ClusterSessions(settings, Metrics())
    await node.start()
    try:
        await eventually(lambda: node.unready() is None)
        yield node
    finally:
        await node.stop()


async def owners(store, names):
    return [(await store.look_up(name)).log.state.owner for name in names]


async def send(node, name, frames):
    """The decoded reports. As a client would, it sends the frames again after a 503."""
    while True:
        try:
            replies = await node.send(name, [msgpack.packb(frame) for frame in frames], 0.5)
            return [msgpack.unpackb(reply) for reply in replies]
        except Problem as problem:
            if problem.status != 503:
                raise
            await asyncio.sleep(0.1)

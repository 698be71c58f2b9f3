import asyncio
import contextlib
import random

import pytest

from tests.support.cluster_parts import opened_store, run_async
from tracker_service.cluster.channel import WINDOW_BYTES, Switchboard
from tracker_service.cluster.errors import ChannelBroken


@contextlib.asynccontextmanager
async def switchboards(settings, answer):
    """The caller's, and the connections of the caller and of the node "there"."""
    async with opened_store(settings) as here, opened_store(settings) as there:
        caller = Switchboard(here.layout, "here", answer)
        callee = Switchboard(there.layout, "there", answer)
        await caller.open()
        await callee.open()
        for store in (here, there):  # A round trip, by which the subscriptions have spread.
            await store.layout.leases.publish(f"{store.layout.lease_subject}.x", b"")
        try:
            yield caller, here.layout.connection, there.layout.connection
        finally:
            await caller.close()
            await callee.close()


async def echo(channel):
    while True:
        await channel.send(await channel.receive())


@run_async
async def test_values_of_any_size_arrive_whole_and_in_order(settings):
    values = [None, {"a": [1.5, "é"]}, random.Random(0).randbytes(5 * WINDOW_BYTES), b"", 7]
    async with switchboards(settings, echo) as (caller, *_), caller.dial("there") as channel:
        for value in values:
            await channel.send(value)
            assert await channel.receive() == value


@run_async
async def test_a_writer_waits_for_its_reader(settings):
    reading = asyncio.Event()

    async def measure(channel):
        await reading.wait()
        await channel.send(len(await channel.receive()), last=True)

    async with switchboards(settings, measure) as (caller, *_), caller.dial("there") as channel:
        sending = asyncio.create_task(channel.send(bytes(2 * WINDOW_BYTES)))
        await asyncio.sleep(0.3)
        assert not sending.done()
        reading.set()
        await sending
        assert await channel.receive() == 2 * WINDOW_BYTES


@run_async
async def test_a_call_to_nobody_is_known_to_be_unheard(settings):
    async with switchboards(settings, echo) as (caller, *_), caller.dial("gone") as channel:
        await channel.send("anyone?")
        with pytest.raises(ChannelBroken) as broken:
            await channel.receive()
        assert broken.value.unheard


@pytest.mark.parametrize("lost", [0, 1, 2], ids=["first", "middle", "last"])
@run_async
async def test_a_lost_piece_breaks_the_channel(settings, monkeypatch, lost):
    async with switchboards(settings, echo) as (caller, connection, _):
        publish, count = connection.publish, iter(range(10**6))

        async def lossy(*message):
            if next(count) != lost:
                await publish(*message)

        monkeypatch.setattr(connection, "publish", lossy)
        async with caller.dial("there") as channel:
            with contextlib.suppress(ChannelBroken):
                await channel.send(bytes(5 * connection.chunk_bytes // 2))
            with pytest.raises(ChannelBroken) as broken:
                await channel.receive()
        assert not broken.value.unheard


@run_async
async def test_a_silent_peer_breaks_the_channel(settings, monkeypatch):
    async def nothing(*_):
        pass

    settings = settings.model_copy(update={"nats_lease_seconds": 1})
    async with switchboards(settings, echo) as (caller, _, there), caller.dial("there") as channel:
        monkeypatch.setattr(there, "publish", nothing)
        await channel.send("hello")
        with pytest.raises(ChannelBroken, match="silent"):
            await channel.receive()

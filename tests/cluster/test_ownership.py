import asyncio
from collections import Counter

import msgpack
import pytest

from tests.support.cluster_parts import PAPER, opened_store, owners, run_async, running_node, send
from tests.support.frames import local_reports, paper_frames
from tests.support.store_suite import entries, read_all, record
from tracker_service.cluster.leases import Load
from tracker_service.cluster.placement import least_loaded, should_move
from tracker_service.problems import Problem
from tracker_service.stores.interface import Snapshot

FRAMES = paper_frames(60)


def with_lease(settings, seconds):
    return settings.model_copy(update={"nats_lease_seconds": seconds})


def test_a_session_goes_where_there_is_most_room():
    few, many = Load("few", 2, 0.1, True), Load("many", 5, 0.1, True)
    assert least_loaded([many, few]) == few
    assert least_loaded([many, few._replace(busy=0.9)]) == many
    assert least_loaded([many, few._replace(accepting=False)]) == many


def test_no_move_calls_for_a_move_back():
    loads = [Load("", n, busy, True) for n in range(30) for busy in (0, 0.05, 0.3, 0.6, 1)]
    moves = [(one, other) for one in loads for other in loads if should_move(one, other)]
    assert (Load("", 2, 0, True), Load("", 0, 0, True)) in moves
    for source, target in moves:
        assert source.sessions > 1
        assert not should_move(
            target._replace(sessions=target.sessions + 1),
            source._replace(sessions=source.sessions - 1),
        )


@run_async
async def test_sessions_spread_to_a_new_node_and_carry_on(settings):
    names, settings = [f"s{i}" for i in range(8)], with_lease(settings, 1.5)
    async with opened_store(settings) as store, running_node(settings) as first:
        for name in names:
            await first.create(name, PAPER)
            await send(first, name, FRAMES[:30])
        async with running_node(settings) as second:
            while (await owners(store, names)).count(second.node) < 3:
                await asyncio.sleep(0.2)
            for name in names:
                assert await send(first, name, FRAMES[30:]) == local_reports(FRAMES)[30:]


@run_async
async def test_new_sessions_spread_though_all_enter_by_one_node(settings):
    names = [f"s{i}" for i in range(12)]
    async with (
        opened_store(settings) as store,
        running_node(settings) as one,
        running_node(settings) as two,
    ):
        await asyncio.sleep(1.5)  # for a renewal that says "accepting"
        for name in names:
            await one.create(name, PAPER)
        await asyncio.gather(*(send(one, name, FRAMES[:1]) for name in names))
        counts = Counter(await owners(store, names))
        assert min(counts[one.node], counts[two.node]) >= 3


@run_async
async def test_a_polite_stop_needs_no_lease_to_run_out_and_viewers_miss_nothing(settings):
    settings = with_lease(settings, 300)
    async with opened_store(settings) as store:
        async with running_node(settings) as leaving:
            await leaving.create("a", PAPER)
            await send(leaving, "a", FRAMES[:30])
        assert await owners(store, ["a"]) == [None]
        assert (await store.snapshot("a")).seq == 30
        async with running_node(settings) as staying:
            replies = await staying.send("a", list(map(msgpack.packb, FRAMES[25:])), 0.5)
            assert list(map(msgpack.unpackb, replies)) == local_reports(FRAMES)[25:]
            news = await staying.watch("a", 20, 0.5, 0, False)
            assert list(map(msgpack.unpackb, news["reports"])) == local_reports(FRAMES)[20:]


@run_async
async def test_a_handover_under_way_takes_frames_without_times_exactly_once(settings):
    untimed = [{**frame, "time": None} for frame in FRAMES]
    settings = with_lease(settings, 30)
    async with running_node(settings) as one, running_node(settings) as two:
        await one.create("a", PAPER)
        reports = []

        async def feed():
            for frame in untimed:
                reports.extend(await one.send("a", [msgpack.packb(frame)], 0.5))

        feeding = asyncio.create_task(feed())
        while not feeding.done():
            await one._ownership.hand_over("a", two.node)
            await asyncio.sleep(0.03)
            await two._ownership.hand_over("a", one.node)
            await asyncio.sleep(0.03)
        await feeding
        assert min(one._ownership.claims, two._ownership.claims) > 0
        assert list(map(msgpack.unpackb, reports)) == local_reports(untimed)


@run_async
async def test_an_owner_whose_lease_lapsed_serves_nothing_stale(settings):
    settings = with_lease(settings, 1.5)
    async with running_node(settings) as old:
        await old.create("a", PAPER)
        await send(old, "a", FRAMES[:10])
        await old._renewing.close()
        async with running_node(settings) as new:
            await send(new, "a", FRAMES[10:20])
            while old.unready() is None:
                await asyncio.sleep(0.1)
            await send(new, "a", FRAMES[20:30])
            old._renewing.start(old._leases.keep())
            assert msgpack.unpackb(await old.tracks("a", 0.5, None, None))["seq"] == 30
            assert await send(old, "a", FRAMES[30:]) == local_reports(FRAMES)[30:]


@run_async
async def test_a_session_that_nobody_asks_for_is_adopted_and_trimmed(settings):
    settings = with_lease(settings, 1).model_copy(
        update={"idle_seconds": 1, "retention_days": 1e-6}
    )
    async with opened_store(settings) as store:
        await store.create(record())
        await store.append("a", entries(1, 300))
        await store.save_snapshot("a", Snapshot(300, b"never loaded"))
        store.forget("a")
        async with running_node(settings):
            while (await store.read("a", 1, 300, frames=False))[0].seq == 1:
                await asyncio.sleep(0.2)
        assert len(await read_all(store, "a")) == 256


@run_async
async def test_a_damaged_session_is_set_aside_and_can_be_made_again(settings):
    async with opened_store(settings) as store, running_node(settings) as node:
        await node.create("a", PAPER)
        stream, subject = store.layout.place("a")
        await stream.publish(f"{subject}.trail.log", b"not a commit")
        with pytest.raises(Problem) as refusal:
            await send(node, "a", FRAMES[:1])
        assert refusal.value.code == "session_damaged"
        assert (await node.create("a", PAPER))["is_new"]
        assert await send(node, "a", FRAMES) == local_reports(FRAMES)

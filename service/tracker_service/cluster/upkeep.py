"""What a node does in the background: clear up after a lapse, even out load, adopt strays."""

import asyncio
import contextlib
import logging
import time
import zlib
from collections.abc import Awaitable, Callable

from tracker_service.cluster.errors import NotHere
from tracker_service.cluster.leases import Leases
from tracker_service.cluster.ownership import Ownership
from tracker_service.cluster.placement import Roster, least_loaded, should_move
from tracker_service.cluster.store import JetStreamStore
from tracker_service.cluster.tasks import map_bounded
from tracker_service.problems import Problem
from tracker_service.sessions.local import LocalSessions

logger = logging.getLogger(__name__)

_SWEEP_SECONDS = 600.0
_MOVES_AT_ONCE = 32


class Upkeep:
    def __init__(
        self,
        store: JetStreamStore,
        leases: Leases,
        roster: Roster,
        ownership: Ownership,
        local: LocalSessions,
    ) -> None:
        self._store, self._leases, self._roster = store, leases, roster
        self._ownership, self._local = ownership, local
        self._busy_seconds: dict[str, float] = {}
        self._swept_at = 0.0
        self._nodes: set[str] = set()

    async def run(self) -> None:
        await self._store.layout.prepared.wait()
        lease = self._leases.duration
        await asyncio.gather(
            self._every(lease / 5, self._settle_doubts),
            self._every(lease, self._even_out),
            self._every(3 * lease, self._adopt_strays),
        )

    async def _every(self, seconds: float, chore: Callable[[], Awaitable[None]]) -> None:
        while True:
            await asyncio.sleep(seconds)
            try:
                if self._leases.held:
                    await chore()
            except Problem as problem:
                logger.warning("upkeep is put off: %s", problem.detail)
            except Exception:
                logger.exception("upkeep failed")

    async def _settle_doubts(self) -> None:
        await map_bounded(self._ownership.settle, self._ownership.in_doubt())

    async def _even_out(self) -> None:
        """Give the lightest sessions to nodes that have much less to do, such as a new one."""
        before, self._busy_seconds = self._busy_seconds, self._local.loads()
        movable = sorted(
            self._ownership.active(held_for=self._leases.duration),
            key=lambda name: self._busy_seconds.get(name, 0) - before.get(name, 0),
        )
        for session_id in movable[:_MOVES_AT_ONCE]:
            await self._roster.refresh()
            own, *others = self._roster.loads()
            target = least_loaded(others)
            if target is None or not should_move(own, target):
                return
            await self._ownership.hand_over(session_id, self._roster.assign(target))

    async def _adopt_strays(self) -> None:
        """Only an owner trims a session, so one that nobody asks for still needs an owner."""
        await self._roster.refresh()
        own, *others = self._roster.loads()
        nodes = {load.node for load in (own, *others) if load.accepting}
        if own.node not in nodes or (
            nodes == self._nodes and time.monotonic() - self._swept_at < _SWEEP_SECONDS
        ):
            return
        rank = sorted(nodes).index(own.node)
        ours = [
            session_id
            for session_id in await self._store.ids()
            if zlib.adler32(session_id.encode()) % len(nodes) == rank
        ]
        await map_bounded(self._adopt, ours)
        self._nodes, self._swept_at = nodes, time.monotonic()

    async def _adopt(self, session_id: str) -> None:
        if self._ownership.owns(session_id):
            return
        journal = await self._store.look_up(session_id)
        if journal.log.state.status == "deleted":  # by a node that died before it had purged
            await journal.erase()
        elif journal.log.state.status == "live" and journal.log.state.last_seq:
            with contextlib.suppress(NotHere):
                await self._ownership.take(session_id)

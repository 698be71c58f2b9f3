"""Many sessions streaming at once, each checked against a local Tracker.

python -m benchmarks.crowd [--sessions 200] [--frames 200]
"""

import argparse
import asyncio
import tempfile
import time
from pathlib import Path
from statistics import median

import httpx
import msgpack
from websockets.asyncio.client import connect

from benchmarks.soak import MIB, resident_bytes
from tests.support.frames import PAPER, local_reports, paper_frames
from tests.support.server import Server

SCENES = 10


async def send_all(url: str, messages: list[bytes], together: asyncio.Barrier) -> list[bytes]:
    async with connect(url, proxy=None, open_timeout=120, ping_interval=None) as socket:
        await together.wait()
        replies = []
        for message in messages:
            await socket.send(message)
            replies.append(await socket.recv())
        return replies


async def stream_all(
    server: Server, sessions: int, scenes: list[list[bytes]]
) -> tuple[list[list[bytes]], list[float]]:
    """Every session's replies, and how long each health check took meanwhile."""
    together = asyncio.Barrier(sessions)
    urls = [f"{server.ws_url}/v1/sessions/{index}/frames" for index in range(sessions)]
    senders = asyncio.gather(
        *(send_all(url, scenes[index % SCENES], together) for index, url in enumerate(urls))
    )
    waits = []
    async with httpx.AsyncClient(trust_env=False, timeout=120) as http:
        while not senders.done():
            started = time.perf_counter()
            (await http.get(f"{server.url}/healthz")).raise_for_status()
            waits.append(time.perf_counter() - started)
            await asyncio.sleep(0.1)
    return await senders, waits


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sessions", type=int, default=200)
    parser.add_argument("--frames", type=int, default=200)
    options = parser.parse_args()
    scenes = [paper_frames(options.frames, seed) for seed in range(SCENES)]
    expected = list(map(local_reports, scenes))
    messages = [list(map(msgpack.packb, frames)) for frames in scenes]
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server:  # noqa: SIM117
        with server.http() as http:
            for index in range(options.sessions):
                http.put(f"/v1/sessions/{index}", json=PAPER).raise_for_status()
            idle, started = resident_bytes(http), time.perf_counter()
            runs, waits = asyncio.run(stream_all(server, options.sessions, messages))
            rate = options.sessions * options.frames / (time.perf_counter() - started)
            each = (resident_bytes(http) - idle) / options.sessions / MIB
    wrong = sum(
        msgpack.unpackb(reply) != report
        for index, replies in enumerate(runs)
        for reply, report in zip(replies, expected[index % SCENES], strict=True)
    )
    print("| Sessions | Errors or wrong reports | Frames a second | Memory a session | /healthz |")
    print("|---|---|---|---|---|")
    health = f"{1e3 * median(waits):.0f} ms, at most {1e3 * max(waits):.0f}"
    print(f"| {options.sessions} | {wrong} | {rate:,.0f} | {each:.1f} MiB | {health} |")
    raise SystemExit(bool(wrong))


if __name__ == "__main__":
    main()

"""The service's own cost: a round trip, two sessions on two cores, and a start.

python -m benchmarks.service [round-trip] [two-cores] [start]

Each part takes an empty folder and yields rows, of which the first is its main figure.
"""

import argparse
import asyncio
import http.client
import itertools
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, ExitStack, closing, contextmanager, suppress
from pathlib import Path
from statistics import mean, median, quantiles
from typing import NamedTuple

import msgpack
import numpy as np
from websockets.asyncio.client import connect

from tests.support.frames import PAPER, paper_frames, stream
from tests.support.server import Server, free_port
from tracker_core.evaluation import Scene, Simulator, Target

# The same uvicorn, event loop and options as the service has.
ECHO = """
import sys, uvicorn
from fastapi import FastAPI, WebSocket
from tracker_service.server import UVICORN_OPTIONS

app = FastAPI()

@app.websocket("/")
async def echo(socket: WebSocket):
    await socket.accept()
    async for message in socket.iter_bytes():
        await socket.send_bytes(message)

uvicorn.run(app, port=int(sys.argv[1]), **UVICORN_OPTIONS)
"""
TURN_FRAMES = 200


class Row(NamedTuple):
    work: str
    ours: str
    peer: str
    ratio: float


def wait_for(answers: Callable[[], object]) -> None:
    deadline = time.monotonic() + 300
    while time.monotonic() < deadline:
        with suppress(OSError):
            if answers():
                return
        time.sleep(0.01)
    raise TimeoutError("a server did not start")


@contextmanager
def echo_server() -> Iterator[str]:
    port = free_port()
    with subprocess.Popen([sys.executable, "-c", ECHO, str(port)]) as process:
        try:
            wait_for(lambda: socket.create_connection(("127.0.0.1", port)).close() is None)
            yield f"ws://127.0.0.1:{port}/"
        finally:
            process.kill()


async def timed_round_trips(urls: list[str], messages: list[bytes]) -> list[list[float]]:
    """Each side in turn, a run of the scenario at a time. The first turn only warms up."""
    times: list[list[float]] = [[] for _ in urls]
    async with AsyncExitStack() as stack:
        links = [await stack.enter_async_context(connect(url, proxy=None)) for url in urls]
        for start in range(0, len(messages), TURN_FRAMES):
            for link, side in zip(links, times, strict=True):
                for message in messages[start : start + TURN_FRAMES]:
                    sent = time.perf_counter()
                    await link.send(message)
                    reply = await link.recv()
                    side.append(time.perf_counter() - sent)
                    assert reply[1:7] != b"\xa5error"
    return [side[TURN_FRAMES:] for side in times]


def round_trip(folder: Path) -> Iterator[Row]:
    messages = list(map(msgpack.packb, paper_frames(31 * TURN_FRAMES)))
    with ExitStack() as stack:
        servers = [
            stack.enter_context(Server(folder / durability, args=["--durability", durability]))
            for durability in ("process", "power")
        ]
        for server in servers:
            with server.http() as client:
                for session in ("a", "piped"):
                    client.put(f"/v1/sessions/{session}", json=PAPER).raise_for_status()
        urls = [f"{server.ws_url}/v1/sessions/a/frames" for server in servers]
        echo, usual, flushed = asyncio.run(
            timed_round_trips([stack.enter_context(echo_server()), *urls], messages)
        )
        for work, ours, figure in (
            ("WebSocket round trip of a paper frame, stored: median", usual, median),
            ("The same: mean, with snapshots and checkpoints", usual, mean),
            ("The same: 99th percentile", usual, lambda times: quantiles(times, n=100)[-1]),
            ("With `--durability power`: median", flushed, median),
        ):
            mine, peer = 1e3 * figure(ours), 1e3 * figure(echo)
            yield Row(work, f"{mine:.2f} ms", f"bare echo, {peer:.2f} ms", mine / peer)
        for server, lone in zip(servers, (usual, flushed), strict=True):
            started = time.perf_counter()
            stream(server, "piped", messages)
            rate = len(messages) / (time.perf_counter() - started)
            work = f"256 frames in flight, `--durability {server.args[-1]}`"
            yield Row(
                work, f"{rate:,.0f} a second", f"one, {1 / mean(lone):,.0f}", rate * mean(lone)
            )


def large_scene(count: int) -> tuple[dict[str, object], list[dict[str, bytes]]]:
    """A million cells, 500 objects and ten thousand detections a frame."""
    axis, threshold = {"start": 0, "step": 1, "count": 1000}, 3.04
    grid = {"kind": "cartesian", "x": axis, "y": axis}
    rng = np.random.default_rng(0)
    targets = [
        Target(position=rng.uniform(50, 950, 2), velocity=rng.normal(0, 0.1, 2), snr_db=13.0)
        for _ in range(500)
    ]
    frames = [
        {
            "cells": f.cells.astype("<u4").tobytes(),
            "amplitudes": f.amplitudes.astype("<f4").tobytes(),
        }
        for f in Simulator(Scene(grid=grid, targets=targets, threshold=threshold)).frames(count)
    ]
    settings = {"grid": grid, "amplitude": {"threshold": threshold}, "objects": {"birth_rate": 0.5}}
    return PAPER | settings, frames


def two_cores(folder: Path) -> Iterator[Row]:
    config, frames = large_scene(100)
    messages, names = list(map(msgpack.packb, frames)), map(str, itertools.count())
    with Server(folder / "cores") as server, server.http() as client:

        def frames_a_second(count: int) -> float:
            sessions = list(itertools.islice(names, count))
            for session in sessions:
                client.put(f"/v1/sessions/{session}", json=config).raise_for_status()
            started = time.perf_counter()
            with ThreadPoolExecutor(count) as threads:
                runs = list(threads.map(lambda s: stream(server, s, messages, 8, bytes), sessions))
            seconds = time.perf_counter() - started
            for session, replies in zip(sessions, runs, strict=True):
                assert len(msgpack.unpackb(replies[-1])["tracks"]) > 400
                client.delete(f"/v1/sessions/{session}")
            return count * len(messages) / seconds

        rates = [(frames_a_second(1), frames_a_second(2)) for _ in range(5)]
    one, two = map(median, zip(*rates, strict=True))
    yield Row(
        "Two sessions of 10⁶ cells and 500 objects",
        f"{two:.0f} a second",
        f"one, {one:.0f}",
        two / one,
    )


def start(folder: Path) -> Iterator[Row]:
    # Both sides get compiled bytecode, as they have when pip has installed them.
    bytecode = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
    server = Server(folder / "start", env=bytecode)

    def is_ready() -> bool:
        with closing(http.client.HTTPConnection("127.0.0.1", server.port)) as connection:
            connection.request("GET", "/readyz")
            return connection.getresponse().status == 200

    def seconds_to_ready() -> float:
        started = time.perf_counter()
        try:
            logged = len(server.start(wait=False).log)
            # Asking a hundred times a second would slow the start, so the log says when to ask.
            wait_for(lambda: '"ready: ' in server.log[logged:] and is_ready())
            return time.perf_counter() - started
        finally:
            server.kill()

    def seconds_to_import() -> float:
        started = time.perf_counter()
        code = "import numba, fastapi, os; os._exit(0)"
        subprocess.run([sys.executable, "-c", code], env=os.environ | bytecode, check=True)
        return time.perf_counter() - started

    pairs = [(seconds_to_ready(), seconds_to_import()) for _ in range(8)][1:]
    ours, peer = map(median, zip(*pairs, strict=True))
    imports = f"importing numba and FastAPI, {peer:.2f} s"
    yield Row("Start to ready, kernels cached", f"{ours:.2f} s", imports, ours / peer)


PARTS = {"round-trip": round_trip, "two-cores": two_cores, "start": start}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"{unknown.pop()!r} must be one of {', '.join(PARTS)}")
    print("| Work | Faintrack | Beside | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for part in parts:
            for work, ours, peer, ratio in PARTS[part](Path(folder)):
                print(f"| {work} | {ours} | {peer} | {ratio:.2f} × |", flush=True)


if __name__ == "__main__":
    main()

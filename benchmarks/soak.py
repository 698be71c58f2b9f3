"""Stream 100,000 frames with objects coming and going: are memory, time and disk flat?

python -m benchmarks.soak [--frames 100000]
"""

import argparse
import re
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import msgpack

from tests.support.frames import PAPER, open_socket, paper_frames, receive
from tests.support.server import Server

MIB = 2**20
RETENTION = 32 * MIB
TURN_FRAMES = 200


def process_metric(http: httpx.Client, name: str) -> float:
    found = re.search(rf"^process_{name} (.*)", http.get("/metrics").text, re.M)
    assert found, "this needs Linux"
    return float(found[1])


def resident_bytes(http: httpx.Client) -> float:
    return process_metric(http, "resident_memory_bytes")


def bytes_in(folder: Path) -> int:
    size = 0
    for path in folder.rglob("*"):
        with suppress(FileNotFoundError):
            size += path.stat().st_size
    return size


class Run:
    """One service with one session, which is sent the same tenth of the frames again and again."""

    def __init__(self, stack: ExitStack, folder: Path, tenth: list[dict[str, object]]) -> None:
        self.server = stack.enter_context(Server(folder, args=["--retention-size", str(RETENTION)]))
        self.http = stack.enter_context(self.server.http())
        self.http.put("/v1/sessions/a", json=PAPER).raise_for_status()
        self.socket = stack.enter_context(open_socket(self.server, "a/frames"))
        self.tenth = tenth
        self.sent = self.most_disk = 0
        self.ids: set[int] = set()

    def turn(self, in_flight: int) -> None:
        for _ in range(TURN_FRAMES // in_flight):
            for index in range(self.sent, self.sent + in_flight):
                frame = self.tenth[index % len(self.tenth)] | {"time": float(index)}
                self.socket.send(msgpack.packb(frame))
            for _ in range(in_flight):
                self.ids.update(track["id"] for track in receive(self.socket)["tracks"])
            self.sent += in_flight
        self.most_disk = max(self.most_disk, bytes_in(self.server.data_dir))

    def cpu_seconds(self) -> float:
        return process_metric(self.http, "cpu_seconds_total")

    def run_until(self, count: int) -> None:
        while self.sent < count:
            self.turn(in_flight=TURN_FRAMES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=100_000)
    turns = max(1, parser.parse_args().frames // 10 // TURN_FRAMES)
    tenth = paper_frames(turns * TURN_FRAMES)
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        old = Run(stack, Path(folder, "old"), tenth)
        old.run_until(2 * len(tenth))
        early_memory = resident_bytes(old.http) / MIB
        old.run_until(9 * len(tenth))
        # A machine's speed drifts, so a second service runs the second tenth beside the last.
        young = Run(stack, Path(folder, "young"), tenth)
        young.run_until(len(tenth))
        before = {run: run.cpu_seconds() for run in (young, old)}
        for run in [young, old] * turns:
            run.turn(in_flight=1)
        early, late = (1e3 * (run.cpu_seconds() - before[run]) / len(tenth) for run in before)
        late_memory = resident_bytes(old.http) / MIB
    print(f"| {old.sent:,} frames, {len(old.ids):,} tracks | Second tenth | Last tenth | Ratio |")
    print("|---|---|---|---|")
    print(f"| CPU time a frame | {early:.2f} ms | {late:.2f} ms | {late / early:.2f} |")
    ratio = late_memory / early_memory
    print(f"| Resident memory | {early_memory:.0f} MiB | {late_memory:.0f} MiB | {ratio:.2f} |")
    print(f"\nThe folder held at most {old.most_disk / MIB:.1f} of its {RETENTION // MIB} MiB.")


if __name__ == "__main__":
    main()

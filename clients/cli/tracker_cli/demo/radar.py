"""A simulated radar that streams a show into a service, at the show's pace."""

import itertools
import threading
import time
from collections.abc import Iterator

import numpy as np

from tracker_cli.demo.shows import Show
from tracker_client import Client, ClientError, Frame, Report
from tracker_core.evaluation import SimulatedFrame, Simulator

_MATCH_CELLS = 4  # A track this near an object is on it.


class Radar(threading.Thread):
    """Streams until `stop` is set. It sets `stop` itself if it fails."""

    def __init__(self, client: Client, show: Show, stop: threading.Event) -> None:
        super().__init__(name=show.session, daemon=True)
        self.show = show
        self.error: ClientError | None = None
        self._session = client.create_session(show.config, show.session)
        self._stop_wanted = stop
        self._latest: tuple[SimulatedFrame, Report] | None = None

    def run(self) -> None:
        try:
            self._stream()
        except ClientError as error:
            self.error = error
        finally:
            self._stop_wanted.set()

    def score(self) -> str | None:
        """How the latest report compares with the simulator's truth."""
        if self._latest is None:
            return None
        frame, report = self._latest
        truth = frame.truth.positions
        estimates = np.array([track.position for track in report.tracks])
        gaps = np.linalg.norm(truth[:, None] - estimates.reshape(-1, truth.shape[1]), axis=2)
        near = gaps < _MATCH_CELLS * self.show.config["grid"]["range"]["step"]
        return (
            f"frame {report.seq}: {len(frame.cells):,} lit cells; "
            f"{near.any(axis=1).sum()} of {len(truth)} objects tracked; "
            f"{(~near.any(axis=0)).sum()} other tracks"
        )

    def _stream(self) -> None:
        interval = self.show.config["frame_interval"]
        last = self._session.tracks().time
        first = 0.0 if last is None else last + interval
        due = time.monotonic()
        for count, frame in enumerate(self._episodes()):
            if self._stop_wanted.wait(max(due - time.monotonic(), 0)):
                return
            report = self._session.send_frame(
                Frame(
                    frame.cells,
                    frame.amplitudes.astype(np.float32),
                    first + count * interval,
                    pose=frame.pose,
                    restart=frame.time == 0,
                )
            )
            self._latest = frame, report
            # After a stall it carries on from there, and does not rush to catch up.
            due = max(due + interval / self.show.speed, time.monotonic())

    def _episodes(self) -> Iterator[SimulatedFrame]:
        for seed in itertools.count():
            scene = self.show.scene(seed)
            yield from Simulator(scene, seed).frames(round(self.show.episode / scene.interval))

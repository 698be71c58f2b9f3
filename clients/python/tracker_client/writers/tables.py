"""CSV, with a row for each track in each frame, and JSON Lines, with a line for each report."""

import json
import math
from collections.abc import Callable, Iterable

from tracker_client.report import Report, Track
from tracker_client.writers.writer import Context, Writer

Columns = dict[str, Callable[[Track], float | None]]

_PLANAR: Columns = {
    "x": lambda track: track.position[0],
    "y": lambda track: track.position[1],
    "vx": lambda track: track.velocity[0],
    "vy": lambda track: track.velocity[1],
    "snr_db": lambda track: track.snr_db,
    "speed": lambda track: track.speed,
    "course": lambda track: track.course,
    "x_std": lambda track: _deviation(track, 0),
    "y_std": lambda track: _deviation(track, 1),
    "length": lambda track: track.extent.length if track.extent else None,
    "width": lambda track: track.extent.width if track.extent else None,
}
_RADIAL: Columns = {
    "range": lambda track: track.position[0],
    "range_rate": lambda track: track.velocity[0],
    "snr_db": lambda track: track.snr_db,
    "range_std": lambda track: _deviation(track, 0),
    "range_rate_std": lambda track: _deviation(track, 1),
}
_FLAGS: Columns = {
    "stationary": lambda track: track.stationary,
    "coasting": lambda track: track.coasting,
}
_GEOGRAPHIC: Columns = {
    "latitude": lambda track: track.latitude,
    "longitude": lambda track: track.longitude,
}
_APPROACH: Columns = {
    "cpa_distance": lambda track: track.cpa_distance,
    "cpa_time": lambda track: track.cpa_time,
}


class CsvWriter(Writer):
    def __init__(self, context: Context) -> None:
        self._columns: Columns = {
            "existence": lambda track: track.existence,
            **(_PLANAR if context.planar else _RADIAL),
            **_FLAGS,
            **(_GEOGRAPHIC if context.geographic else {}),
            **(_APPROACH if context.posed else {}),
        }

    def start(self) -> Iterable[bytes]:
        yield f"time,id,{','.join(self._columns)}\n".encode()

    def write(self, report: Report) -> Iterable[bytes]:
        for track in report.tracks:
            values = (column(track) for column in self._columns.values())
            fields = ",".join("" if value is None else f"{value:z.10g}" for value in values)
            yield f"{report.time!r},{track.id},{fields}\n".encode()


class JsonLinesWriter(Writer):
    def __init__(self, context: Context) -> None:
        pass

    def write(self, report: Report) -> Iterable[bytes]:
        yield json.dumps(report.to_dict(), separators=(",", ":")).encode() + b"\n"


def _deviation(track: Track, axis: int) -> float:
    return math.sqrt(max(track.covariance[axis][axis], 0.0))

"""What a tracker returns for a frame."""

import math
import struct
from collections.abc import Callable
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np

from tracker_core.arrays import Floats, Records, record_type

REPORT_ABOVE = 0.5

# One row for each Bernoulli. On a range-Doppler grid the state is range, 0, range rate, 0.
ESTIMATE = record_type(
    id="i8",
    existence="f8",
    state="(4,)f8",
    covariance="(4,4)f8",
    snr_db="f8",
    detected="f8",  # the probability that this frame holds an echo of it, given that it exists
    stationary="f8",  # the probability that it stays in one place
    length="f8",
    width="f8",
    orientation="f8",
)

# From x and y to latitude and longitude.
Locate = Callable[[Floats, Floats], tuple[Floats, Floats]]


class Extent(NamedTuple):
    """The size of a track's echo in metres, and the bearing of its long side from 0° to 180°."""

    length: float
    width: float
    orientation: float


class Track(NamedTuple):
    """One object's estimate. docs/protocol.md defines the fields."""

    id: int
    existence: float
    position: tuple[float, ...]
    velocity: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...]
    snr_db: float
    speed: float
    course: float | None
    stationary: bool
    coasting: bool
    extent: Extent
    latitude: float | None = None
    longitude: float | None = None
    cpa_distance: float | None = None
    cpa_time: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """The track as it is sent: fields that do not apply are left out."""
        length, width, orientation = self.extent
        # Spelt out, as this is three times as quick as `_asdict` and runs for every track sent.
        fields: dict[str, Any] = {
            "id": self.id,
            "existence": self.existence,
            "position": self.position,
            "velocity": self.velocity,
            "covariance": self.covariance,
            "snr_db": self.snr_db,
            "speed": self.speed,
            "course": self.course,
            "stationary": self.stationary,
            "coasting": self.coasting,
            "extent": {"length": length, "width": width, "orientation": orientation},
        }
        if self.course is None:
            del fields["course"]
        if self.latitude is not None:
            fields["latitude"], fields["longitude"] = self.latitude, self.longitude
        if self.cpa_distance is not None:
            fields["cpa_distance"], fields["cpa_time"] = self.cpa_distance, self.cpa_time
        return fields


class OwnShip(NamedTuple):
    """The sensor in the ground frame, once frames have carried a pose."""

    position: tuple[float, float]
    velocity: tuple[float, float]
    heading: float
    latitude: float | None = None
    longitude: float | None = None


class ReportWarning(NamedTuple):
    """The tracker had to shed load, or doubts its configuration."""

    code: str
    detail: str


class Report:
    """The tracks after one frame. Treat it as immutable."""

    __slots__ = (
        "_estimates",
        "_locate",
        "_planar",
        "_tracks",
        "own_ship",
        "seq",
        "time",
        "warnings",
    )

    def __init__(
        self,
        seq: int,
        time: float | None,
        estimates: Records,
        planar: bool = True,
        warnings: tuple[ReportWarning, ...] = (),
        own_ship: OwnShip | None = None,
        locate: Locate | None = None,
    ) -> None:
        self.seq = seq
        self.time = time
        self.warnings = warnings
        self.own_ship = own_ship
        self._estimates = estimates
        self._planar = planar
        self._locate = locate
        self._tracks: tuple[Track, ...] | None = None

    @property
    def tracks(self) -> tuple[Track, ...]:
        """The tracks with existence above 0.5, by id."""
        if self._tracks is None:
            self._tracks = self.tracks_above(REPORT_ABOVE)
        return self._tracks

    def tracks_above(self, min_existence: float) -> tuple[Track, ...]:
        """The tracks with existence above a bound of your choice, tentative ones included."""
        # A plain table is far quicker to pick from than records. Only the id is not a float.
        table = self._estimates.view(np.float64, np.ndarray).reshape(-1, _FLOATS_A_ROW)
        table = table.compress(table[:, 1] > min_existence, axis=0)
        rows = zip(table.view(np.int64)[:, 0].tolist(), _ROW.iter_unpack(table), strict=True)
        tracks = sorted(starmap(_planar_track if self._planar else _radial_track, rows))
        if self._locate is not None and tracks:
            tracks = _located(tracks, self._locate)
        if self._planar and self.own_ship is not None:
            tracks = [_with_closest_approach(track, self.own_ship) for track in tracks]
        return tuple(tracks)

    def to_dict(self, min_existence: float = REPORT_ABOVE) -> dict[str, Any]:
        """The report as it is sent, in types that msgpack and JSON encode."""
        tracks = self.tracks if min_existence == REPORT_ABOVE else self.tracks_above(min_existence)
        fields: dict[str, Any] = {
            "seq": self.seq,
            "time": self.time,
            "warnings": [warning._asdict() for warning in self.warnings],
            "tracks": [track.to_dict() for track in tracks],
        }
        if self.own_ship is not None:
            fields["own_ship"] = _present(self.own_ship._asdict())
        return fields

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Report) and self.to_dict(0.0) == other.to_dict(0.0)

    def __repr__(self) -> str:
        return (
            f"Report(seq={self.seq}, time={self.time}, tracks={len(self.tracks)}, "
            f"warnings={[warning.code for warning in self.warnings]})"
        )


_FLOATS_A_ROW = ESTIMATE.itemsize // 8
_ROW = struct.Struct(f"{_FLOATS_A_ROW}d")


def _present(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _planar_track(track_id: int, row: tuple[float, ...]) -> Track:
    _, existence, x, y, vx, vy = row[:6]
    snr_db, detected, stationary = row[22:25]
    return Track(
        track_id,
        existence,
        (x, y),
        (vx, vy),
        (row[6:10], row[10:14], row[14:18], row[18:22]),
        snr_db,
        math.hypot(vx, vy),
        math.degrees(math.atan2(vx, vy)) % 360.0 % 360.0,  # the first can round up to 360
        stationary > 0.5,
        detected < 0.5,
        Extent(*row[25:]),
    )


def _radial_track(track_id: int, row: tuple[float, ...]) -> Track:
    track = _planar_track(track_id, row)
    return track._replace(
        position=track.position[:1],
        velocity=track.velocity[:1],
        covariance=tuple(line[::2] for line in track.covariance[::2]),
        course=None,
    )


def _located(tracks: list[Track], locate: Locate) -> list[Track]:
    latitudes, longitudes = locate(*np.array([track.position for track in tracks]).T)
    return [
        track._replace(latitude=latitude, longitude=longitude)
        for track, latitude, longitude in zip(
            tracks, latitudes.tolist(), longitudes.tolist(), strict=True
        )
    ]


def _with_closest_approach(track: Track, own_ship: OwnShip) -> Track:
    """Add the least distance to the own ship if both hold their velocity, and when that is."""
    x, y = (a - b for a, b in zip(track.position, own_ship.position, strict=True))
    vx, vy = (a - b for a, b in zip(track.velocity, own_ship.velocity, strict=True))
    speed_squared = vx * vx + vy * vy
    time = -(x * vx + y * vy) / speed_squared if speed_squared > 1e-12 else 0.0
    return track._replace(cpa_distance=math.hypot(x + vx * time, y + vy * time), cpa_time=time)

"""What the service returns. docs/protocol.md defines the fields."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self


@dataclass(frozen=True, slots=True)
class _Message:
    @classmethod
    def from_dict(cls, message: Mapping[str, Any]) -> Self:
        """Build one from its decoded map. Keys that a later release adds are passed over."""
        known = cls.__dataclass_fields__
        return cls(**{key: _typed(key, value) for key, value in message.items() if key in known})

    def to_dict(self) -> dict[str, Any]:
        """The map as it is sent, in types that JSON encodes."""
        values = ((field.name, getattr(self, field.name)) for field in fields(self))
        return {key: _untyped(value) for key, value in values if value is not None}


@dataclass(frozen=True, slots=True)
class Extent(_Message):
    """The size of an echo in metres, and the bearing of its long side."""

    length: float
    width: float
    orientation: float


@dataclass(frozen=True, slots=True)
class Track(_Message):
    """One object's estimate. A field that does not apply is None."""

    id: int
    existence: float
    position: tuple[float, ...]
    velocity: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...]
    snr_db: float
    speed: float | None = None
    course: float | None = None
    stationary: bool = False
    coasting: bool = False
    extent: Extent | None = None
    latitude: float | None = None
    longitude: float | None = None
    cpa_distance: float | None = None
    cpa_time: float | None = None


@dataclass(frozen=True, slots=True)
class OwnShip(_Message):
    """The sensor in the ground frame."""

    position: tuple[float, float]
    velocity: tuple[float, float]
    heading: float
    latitude: float | None = None
    longitude: float | None = None


@dataclass(frozen=True, slots=True)
class ReportWarning(_Message):
    """The tracker had to shed load, or doubts its configuration."""

    code: str
    detail: str


@dataclass(frozen=True, slots=True)
class Report(_Message):
    """The tracks after one frame. Before the first frame, `seq` is 0 and `time` is None."""

    seq: int
    time: float | None = None
    warnings: tuple[ReportWarning, ...] = ()
    tracks: tuple[Track, ...] = ()
    own_ship: OwnShip | None = None


@dataclass(frozen=True, slots=True)
class HistoryPoint:
    """A track as it was at one frame."""

    time: float
    track: Track


_NESTED: dict[str, type[_Message]] = {
    "extent": Extent,
    "own_ship": OwnShip,
    "tracks": Track,
    "warnings": ReportWarning,
}


def _typed(key: str, value: Any) -> Any:
    if isinstance(value, list | tuple):
        if value and isinstance(value[0], float):
            return tuple(value)
        return tuple(_typed(key, item) for item in value)
    return _NESTED[key].from_dict(value) if isinstance(value, dict) else value


def _untyped(value: object) -> object:
    if isinstance(value, tuple):
        return [_untyped(item) for item in value]
    return value.to_dict() if isinstance(value, _Message) else value

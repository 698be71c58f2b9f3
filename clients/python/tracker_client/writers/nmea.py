"""NMEA 0183 sentences for a chart plotter: TTM and TLL."""

from collections.abc import Iterable
from math import hypot

from tracker_client.radar.nmea import place_fields, sentence, time_field
from tracker_client.writers.numbering import Numbered, NumberingWriter, Stage
from tracker_client.writers.relative import bearing_and_course, distance, with_closest_approach
from tracker_client.writers.writer import Context

_NUMBERS = range(100)
_MILE = 1852.0
_KNOT = _MILE / 3600
_LONGEST_SENTENCE = 82


class TtmWriter(NumberingWriter):
    """Tracked target message: range and true bearing from the own ship."""

    def __init__(self, context: Context) -> None:
        super().__init__(context, "TTM", _NUMBERS)

    def encode(self, entries: list[Numbered]) -> Iterable[bytes]:
        return [_ttm(entry) for entry in entries]


class TllWriter(NumberingWriter):
    """Target latitude and longitude, for a plotter that is not where the radar is."""

    def __init__(self, context: Context) -> None:
        context.need_geography("TLL")
        super().__init__(context, "TLL", _NUMBERS)

    def encode(self, entries: list[Numbered]) -> Iterable[bytes]:
        return [
            sentence(
                "RATLL",
                f"{number:02d}",
                *place_fields(track.latitude, track.longitude),
                str(track.id),
                time_field(time),
                _status(stage),
                "",
            )
            for number, stage, track, time, _ in entries
            if track.latitude is not None and track.longitude is not None
        ]


def _ttm(entry: Numbered) -> bytes:
    track = with_closest_approach(entry.track, entry.own_ship)
    bearing, course = bearing_and_course(track, entry.own_ship)
    minutes = (track.cpa_time or 0.0) / 60
    before_name = (
        "RATTM",
        f"{entry.number:02d}",
        _decimal(distance(track, entry.own_ship) / _MILE, 5),
        f"{round(bearing, 2) % 360:.2f}",
        "T",
        _decimal(hypot(*track.velocity) / _KNOT, 3),
        f"{round(course, 1) % 360:.1f}",
        "T",
        _decimal((track.cpa_distance or 0.0) / _MILE, 4),
        f"{min(max(minutes, -999.9), 999.9):z.1f}",
        "N",
    )
    after_name = (_status(entry.stage), "", time_field(entry.time), "A")
    named = sentence(*before_name, str(track.id), *after_name)
    return named if len(named) <= _LONGEST_SENTENCE else sentence(*before_name, "", *after_name)


def _status(stage: Stage) -> str:
    return "L" if stage is Stage.LAST else "T"


def _decimal(value: float, digits: int) -> str:
    """With as many decimals as fit in this many digits, and at least one."""
    value = min(value, 9999.9)
    return f"{value:.{max(digits - len(str(int(value))), 1)}f}"

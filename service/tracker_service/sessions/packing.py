"""Reports as msgpack, straight from their tables.

All tracks of a report have one layout, so their bytes are a template with each row's values put in.
That is far quicker than a map for each track, for which a large session would hold the GIL.
"""

import functools
import struct
from typing import NamedTuple

import msgpack
import numpy as np
from numpy.typing import NDArray

from tracker_core.arrays import Records
from tracker_core.report import REPORT_ABOVE, TRACK_ROW, Layout, Report

_FLAGS = ("stationary", "coasting")
_EMPTY_ARRAY: bytes = msgpack.packb([])


class _Template(NamedTuple):
    """A track is `opening`, its id, then `row_bytes[sources] & mask | fixed`."""

    opening: bytes
    sources: NDArray[np.intp]
    mask: NDArray[np.uint8]
    fixed: NDArray[np.uint8]


class ReportPacker:
    """Gives the bytes that msgpack gives for `to_dict`. Use it from one thread at a time."""

    def __init__(self) -> None:
        self._packer = msgpack.Packer(buf_size=1024)

    def tracks(self, rows: Records, layout: Layout) -> bytes:
        """An array of the tracks in some rows of a report's table."""
        if not len(rows):
            return _EMPTY_ARRAY
        opening, sources, mask, fixed = _template(layout)
        rests = np.frombuffer(rows, np.uint8).reshape(len(rows), -1).take(sources, axis=1)
        rests &= mask
        rests |= fixed
        parts = [opening] * (3 * len(rows))
        parts[1::3] = map(self._packer.pack, rows["id"].tolist())
        parts[2::3] = rests.view(f"V{len(fixed)}").ravel().tolist()
        return b"".join([self._packer.pack_array_header(len(rows)), *parts])

    def split(self, report: Report, table: Records) -> tuple[bytes, bytes]:
        """The report as it is sent, and the rest of the table as an array of tentative tracks."""
        sure = table["existence"] > REPORT_ABOVE
        if np.count_nonzero(sure) == len(table):
            return self.report(report, table), _EMPTY_ARRAY
        return self.report(report, table[sure]), self.tracks(table[~sure], report.layout)

    def report(self, report: Report, rows: Records) -> bytes:
        """The report, with these rows of its table as its tracks."""
        pack, tracks = self._packer.pack, self.tracks(rows, report.layout)
        fields = report.around(tracks)
        parts = [self._packer.pack_map_header(len(fields))]
        for name, value in fields.items():
            parts += pack(name), value if value is tracks else pack(value)
        return b"".join(parts)


@functools.cache
def _template(layout: Layout) -> _Template:
    """Pack a track whose values all differ, and see where each lands."""
    markers = np.pi + np.arange(TRACK_ROW.itemsize // 8)
    row = markers.copy().view(TRACK_ROW)
    for name in ("id", *_FLAGS):
        row[name] = 0
    (track,) = layout.tracks(row)
    opening, key, rest = msgpack.packb(track.to_dict()).partition(b"\xa2id")
    rest = rest[1:]
    sources, mask = np.zeros(len(rest), np.intp), np.zeros(len(rest), np.uint8)
    # The place in a row's float of each of the bytes that msgpack writes, highest first.
    byte_order = np.arange(8)[:: -1 if np.little_endian else 1]
    for column, marker in enumerate(markers):
        if (at := rest.find(struct.pack(">d", marker))) >= 0:
            sources[at : at + 8], mask[at : at + 8] = 8 * column + byte_order, 0xFF
    assert TRACK_ROW.fields is not None
    for name in _FLAGS:  # msgpack's true is its false with the lowest bit set.
        at = rest.index(name.encode()) + len(name)
        sources[at], mask[at] = TRACK_ROW.fields[name][1], 1
    return _Template(opening + key, sources, mask, np.frombuffer(rest, np.uint8) & ~mask)

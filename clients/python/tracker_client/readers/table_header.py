"""Finding a table's header among whatever stands above it."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from tracker_client.errors import FormatError
from tracker_client.readers.recording import POSE_NAMES

_DELIMITERS = (",", ";", "\t", "|", " ")
_MOST_LINES_ABOVE = 200
_NAMES = {
    **{name: name for name in ("time", "cell", "amplitude", "row", "column")},
    **{f"{name}s": name for name in ("time", "cell", "amplitude", "row", "column")},
    **POSE_NAMES,
    "timestamp": "time",
    "cell index": "cell",
    "col": "column",
    "amp": "amplitude",
}
# How many of each make a second.
_TIME_UNITS = {
    **dict.fromkeys(("", "s", "sec", "secs", "seconds", "utc", "iso", "iso 8601", "unix"), 1.0),
    **dict.fromkeys(("ms", "milliseconds"), 1e3),
    **dict.fromkeys(("us", "µs", "μs", "\ufffds", "microseconds"), 1e6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e9),
    **dict.fromkeys(("min", "minutes"), 1 / 60),
}
_NAME_AND_UNIT = re.compile(r"(cell index|[a-z]+)(?: ?[(\[/](.*?)[)\]]?| (\S+))?")
_SUFFIX_UNITS = {*_TIME_UNITS, "db", "deg", "degrees"}
_NEEDED = "time, amplitude, and either cell or row and column"


class Header(NamedTuple):
    line: int
    delimiter: str
    fields: list[str]
    columns: dict[str, int]  # by our name for each
    time_unit: float

    @property
    def missing(self) -> list[str]:
        by_row = "cell" not in self.columns and self.columns.keys() & {"row", "column"}
        place = ("row", "column") if by_row else ("cell",)
        return [name for name in ("time", *place, "amplitude") if name not in self.columns]


def rows_of(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)


def find_header(lines: Iterator[str]) -> Header:
    """Read up to and including the header."""
    nearest: Header | None = None
    for number, line in zip(range(1, _MOST_LINES_ABOVE + 1), lines, strict=False):
        for delimiter in _DELIMITERS:
            # numpy.savetxt writes its header as a comment.
            fields: list[str] = next(rows_of([line[:10_000].lstrip("\ufeff#% ")], delimiter), [])
            header = _header(number, delimiter, fields)
            if not header.missing and (delimiter != " " or _has_no_prose(header)):
                _check(header)
                return header
            if header.columns and (nearest is None or len(header.columns) > len(nearest.columns)):
                nearest = header
    if nearest is None:
        raise FormatError(f"line 1: there is no header; it must name the columns {_NEEDED}")
    raise FormatError(
        f"line {nearest.line}: the header has no column {' or '.join(nearest.missing)}; "
        f"it must name {_NEEDED}"
    )


def _name_and_unit(field: str) -> tuple[str | None, str]:
    words = " ".join(field.strip().strip("'\"").lower().replace("_", " ").split())
    match = _NAME_AND_UNIT.fullmatch(words)
    if match is None or (match[3] and match[3] not in _SUFFIX_UNITS):
        return None, ""
    return _NAMES.get(match[1]), (match[2] or match[3] or "").strip()


def _header(line: int, delimiter: str, fields: list[str]) -> Header:
    columns, time_unit = {}, 1.0
    for index, (name, unit) in enumerate(map(_name_and_unit, fields)):
        if name is not None:
            columns[name] = index
        if name == "time":
            time_unit = _TIME_UNITS.get(unit, 0.0)
    return Header(line, delimiter, fields, columns, time_unit)


def _has_no_prose(header: Header) -> bool:
    """A title may well hold the words time, cell and amplitude among others."""
    return len(header.columns) == len(header.fields)


def _check(header: Header) -> None:
    names = [_name_and_unit(field)[0] for field in header.fields]
    for name in header.columns:
        if names.count(name) > 1:
            raise FormatError(f"line {header.line}: the header has two columns for {name}")
    if not header.time_unit:
        raise FormatError(
            f"line {header.line}: the unit in {header.fields[header.columns['time']]!r} "
            "must be s, ms, us, ns or min"
        )

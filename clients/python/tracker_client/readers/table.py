"""A CSV of cells: a row for each, and the rows of a frame together."""

import contextlib
import csv
import io
import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tracker_client.errors import FormatError
from tracker_client.frame import Frame
from tracker_client.grid import Settings, grid_shape
from tracker_client.readers.fields import Numbers, seconds_in
from tracker_client.readers.recording import (
    POSE_NAMES,
    ReadOptions,
    Recording,
    Source,
    check_pose_keys,
    pose_of,
)
from tracker_client.readers.table_header import find_header, rows_of
from tracker_client.readers.text import encoding_of

_SAMPLE_ROWS = 2000
_ABSENT = ("", "na", "nan", "n/a", "#n/a", "null", "none", "-")
_LIKELY_MARK = {",": ".", ";": ",", "\t": ".", "|": ".", " ": "."}

Row = tuple[int, list[str]]  # a line's number and its fields


class TableRecording(Recording):
    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        with self._lines() as lines:
            self._header = header = find_header(lines)
            sample = [fields for _, fields in itertools.islice(self._rows(lines), _SAMPLE_ROWS)]
        self._columns = header.columns
        self.pose_keys = set(POSE_NAMES.values()) & header.columns.keys()
        check_pose_keys(self.pose_keys)
        self._numbers = Numbers(
            options.decimal,
            (fields[index] for fields in sample for index in header.columns.values()),
            _LIKELY_MARK[header.delimiter],
        )

    def frames(self, config: Settings) -> Iterator[Frame]:
        shape = grid_shape(config["grid"])
        with self._lines() as lines:
            rows = self._rows(itertools.islice(lines, self._header.line, None))
            for time, of_frame in self._by_time(rows):
                yield self._frame(time, of_frame, shape)

    @contextlib.contextmanager
    def _lines(self) -> Iterator[Iterator[str]]:
        with Source(self.path) as self._source:
            stream = self._source.stream
            with io.TextIOWrapper(stream, encoding_of(stream.peek(512)[:512]), "replace") as text:
                yield text

    def _rows(self, lines: Iterator[str]) -> Iterator[Row]:
        """The rows that hold data, each as long as the header."""
        header = self._header
        width = len(header.fields)
        reader = rows_of(lines, header.delimiter)
        try:
            for fields in reader:
                line = header.line + reader.line_num
                if len(fields) == width and fields[0][:1].isdigit() and fields != header.fields:
                    yield line, fields  # as nearly every row is
                    continue
                text = "".join(fields).strip().strip("\x1a\0\ufeff")
                if not text or (text[0] == "#" and not _is_error_value(fields)):
                    continue
                if fields[1:] == header.fields[1:]:  # Files were joined.
                    continue
                if len(fields) > width and "".join(fields[width:]).strip():
                    hint = "; with decimal commas, separate fields by semicolons"
                    raise FormatError(
                        f"line {line}: it has {len(fields)} fields, and the header has {width}"
                        + (hint if header.delimiter == "," else "")
                    )
                yield line, fields + [""] * (width - len(fields))
        except csv.Error as error:
            raise FormatError(f"line {header.line + reader.line_num}: {error}") from None

    def _by_time(self, rows: Iterator[Row]) -> Iterator[tuple[float, list[Row]]]:
        column, last_text, last_time = self._columns["time"], None, 0.0
        run: list[Row] = []
        for row in rows:
            if (text := row[1][column]) != last_text:
                try:
                    time = seconds_in(text, self._numbers, self._header.time_unit)
                except FormatError as error:
                    raise FormatError(f"line {row[0]}: time: {error}") from None
                if run and time != last_time:
                    yield last_time, run
                    run = []
                last_text, last_time = text, time
            run.append(row)
        if run:
            yield last_time, run

    def _frame(self, time: float, rows: list[Row], shape: tuple[int, int]) -> Frame:
        self.progress, self.where = self._source.progress, f"line {rows[0][0]}"
        place = ("cell",) if "cell" in self._columns else ("row", "column")
        parts = {
            key: math.nan if self._is_absent(rows[0], key) else self._number(rows[0], key)
            for key in self.pose_keys
        }
        # A row with only a time is how a frame with no cells is written.
        amplitude = self._columns["amplitude"]
        rows = [
            row
            for row in rows
            if row[1][amplitude][-1:].isdigit()
            or not all(self._is_absent(row, name) for name in ("amplitude", *place))
        ]
        if "cell" in self._columns:
            cells = self._indexes(rows, "cell", shape[0] * shape[1])
        else:
            cells = self._indexes(rows, "row", shape[0]) * shape[1]
            cells += self._indexes(rows, "column", shape[1])
        _check_distinct(cells, rows)
        amplitudes = self._column(rows, "amplitude")
        return Frame(cells, amplitudes, time, pose=pose_of(parts, self.pose_keys))

    def _is_absent(self, row: Row, name: str) -> bool:
        return row[1][self._columns[name]].strip().lower() in _ABSENT

    def _number(self, row: Row, name: str) -> float:
        try:
            return self._numbers.read(row[1][self._columns[name]])
        except FormatError as error:
            raise FormatError(f"line {row[0]}: {name}: {error}") from None

    def _column(self, rows: list[Row], name: str) -> np.ndarray:
        index = self._columns[name]
        values = self._numbers.read_plain([fields[index] for _, fields in rows])
        if values is None:
            values = np.array([self._number(row, name) for row in rows], np.float64)
        return values

    def _indexes(self, rows: list[Row], name: str, count: int) -> np.ndarray:
        values = self._column(rows, name)
        if len(wrong := np.flatnonzero((values < 0) | (values >= count) | (values % 1 != 0))):
            line, fields = rows[wrong[0]]
            raise FormatError(
                f"line {line}: {name}: {fields[self._columns[name]]!r:.40} must be a whole "
                f"number from 0 to {count - 1} on this grid"
            )
        return values.astype(np.int64)


def _is_error_value(fields: list[str]) -> bool:
    """A spreadsheet's #N/A or #DIV/0! at the start of a row must not pass for a comment."""
    return bool(re.fullmatch(r"|#[^\s\d]\S*", fields[0].strip()) and "".join(fields[1:]).strip())


def _check_distinct(cells: np.ndarray, rows: list[Row]) -> None:
    order = np.argsort(cells, kind="stable")
    if len(twins := np.flatnonzero(np.diff(cells[order]) == 0)):
        first, second = order[twins[0]], order[twins[0] + 1]
        raise FormatError(
            f"line {rows[second][0]}: cell {cells[first]} is on line {rows[first][0]} too, with "
            "the same time; a frame may hold a cell only once"
        )

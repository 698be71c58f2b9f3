"""The antenna's path through a frame, and the joining of one frame to the next.

A frame ends where the front end likes, which may be in the middle of an echo. So the last rows are
held over for the next frame, back to a bearing that no track is near and no echo crosses. Then each
echo is whole and has one time, and no track is met twice in a scan. Narrow sectors are gathered,
as an echo that fills its sector cannot be told from a rise of the noise.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from tracker_core.config import GridConfig
from tracker_core.kernels.arrays import Floats, Ints, Record
from tracker_core.messages.frame import Frame
from tracker_core.messages.report import ReportWarning
from tracker_core.messages.snapshot import require, require_between
from tracker_core.messages.values import MAX_SCAN_SECONDS
from tracker_core.sensing.cuts import cost_to_echoes, cost_to_tracks
from tracker_core.sensing.datum import signed
from tracker_core.sensing.field_of_view import width_of
from tracker_core.sensing.look import Sectors
from tracker_core.sensing.pose import Navigator

_MOST_HELD = 30.0  # degrees, which is a large ship's echo at close quarters
_LEAST_GATHERED, _MOST_GATHERED = 40.0, 120.0  # degrees of narrow sectors, which make one scan
_COST_OF_WAITING = 0.1 / _MOST_HELD  # for each degree, against 1 for cutting a track's echo
_LOST_SPOKES = 1.0  # degrees between two frames that are too few to hide an echo
_PAUSE = 1.5  # times the usual length of a scan, beyond which a frame was lost or the radar paused
_JITTER = 10.0  # degrees of the turn, by which a narrow sector may be late all the same
_PACES_KEPT = 3  # Their median passes over one pause.
_MISPLACED_CELLS = 20  # With so many cells, and none in its sector, a frame is not merely empty.


class Passage(NamedTuple):
    """What a frame observes, once it is joined to the last."""

    frame: Frame | None  # None if all of it is held over
    sectors: Sectors | None
    lagging: bool  # whether the grid's sweep applies


class _Path(NamedTuple):
    start: float
    direction: float
    width: float

    @property
    def end(self) -> float:
        return self.start + self.direction * self.width

    def between(self, first: float, last: float) -> "_Path":
        return _Path(self.start + self.direction * first, self.direction, last - first)


class _Swept(NamedTuple):
    """The cells of a path, which may have come in several frames."""

    along: Floats  # degrees from its start
    cells: Ints
    amplitudes: Floats


@dataclass
class _Held:
    """The end of the last frame."""

    width: float = 0.0
    lag: float = 0.0  # of its first row, before that frame's time
    turn: float = 0.0  # from then to that frame's time
    cells: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    amplitudes: Floats = field(default_factory=lambda: np.zeros(0))


class Antenna:
    def __init__(self, config: GridConfig) -> None:
        self._grid, self._rotates = config.grid, config.scan == "rotating"
        self._has_echoes, self._interval = config.echoes.group, config.frame_interval
        self._paces: list[float] = []  # seconds a degree, of the latest frames
        self.restart()

    def restart(self) -> None:
        self._last: _Path | None = None
        self._held = _Held()

    def follow(
        self,
        frame: Frame,
        grid: Record,
        elapsed: float,
        navigator: Navigator,
        prior: Any,
        detector: Any,
        warnings: list[ReportWarning],
    ) -> Passage:
        """Set the grid's sweep, and choose the cells that belong to this scan."""
        rotates = self._rotates or frame.scan_start is not None or frame.sweep is not None
        as_sent = Passage(frame, None if frame.sector is None else (frame.sector,), False)
        if not rotates and not (self._has_echoes and frame.sector and width_of(frame.sector) < 360):
            self.restart()
            return as_sent

        path = self._path_of(frame, grid, rotates)
        duration, is_prompt = self._timing(frame, path, elapsed)
        overlap = self._overlap(path, grid) if is_prompt else None
        warnings += self._if_reversed(frame, grid, path)
        held, before, self._last, self._held = self._held, self._last, path, _Held()
        if overlap is None:
            if before and self._is_worth_a_scan(held, before, path, elapsed):
                turn = _turn_in(duration * rotates, elapsed, navigator)
                inside = _along(grid, path, frame.cells) < path.width
                cells = frame.cells[inside], frame.amplitudes[inside]
                self._held = _Held(path.width, duration * rotates, turn, *cells)
                end = before.between(before.width, before.width)
                _set_sweep(grid, end, held, elapsed, elapsed, navigator)
                frame = frame._replace(cells=held.cells, amplitudes=held.amplitudes)
                return Passage(frame, _sectors(end.between(-held.width, 0), frame), True)
            if not rotates:
                return as_sent
            held = _Held()
        else:
            duration *= 1 - overlap / path.width
            path = path.between(overlap, path.width)
        _set_sweep(grid, path, held, duration * rotates, elapsed, navigator)

        # Only an antenna that goes round will bring the rest of an echo in the next frame.
        kept, whole, swept = 0.0, path.between(-held.width, path.width), None
        is_sector = self._has_echoes and path.width < 180
        if held.width or is_sector:
            swept = _joined(grid, held, path, frame, (overlap or 0.0) * is_sector)
        if overlap is not None or path.width > 360 - grid.row_step:
            costs = _costs_of_cuts(grid, whole, prior, detector, swept if is_sector else None)
            kept = int(costs.argmin()) * float(grid.row_step)
        first, last = max(whole.width - kept - 360, 0.0), whole.width - kept
        if held.width or kept:
            swept = swept or _joined(grid, held, path, frame, 0.0)
            frame = self._divide(frame, grid, swept, whole, first, last)
        if last - first < grid.row_step / 2:
            return Passage(None, _sectors(whole, frame), False)
        _narrow(grid.sweep, first, last)
        return Passage(frame, _sectors(whole.between(first, last), frame), True)

    def _is_worth_a_scan(self, held: _Held, before: _Path, path: _Path, elapsed: float) -> bool:
        """Whether rows that this path does not carry on are used, while it waits in their place."""
        if not (self._has_echoes and held.width) or path.width > _MOST_GATHERED:
            return False
        middle = before.end - before.direction * held.width / 2
        is_covered = abs(signed(middle - (path.start + path.end) / 2)) <= path.width / 2
        return not is_covered and elapsed < _PAUSE * max(360 * min(self._paces), self._interval)

    def _path_of(self, frame: Frame, grid: Record, rotates: bool) -> _Path:
        """From one edge of a row to another. A row that it touches at all is part of it."""
        step, direction = float(grid.row_step), 1.0
        span = grid.rows * step
        if frame.sweep is not None:
            start, width = min(frame.sweep), abs(frame.sweep[1] - frame.sweep[0])
            direction = math.copysign(1.0, frame.sweep[1] - frame.sweep[0])
        elif frame.sector is not None:
            start, width = frame.sector[0], width_of(frame.sector)
        else:
            start, width = grid.row_start, span
        offset = signed(start - grid.row_start - span / 2) + span / 2
        first = math.floor(offset / step + 0.01)
        rows = max(math.ceil((offset + width) / step - 0.01) - first, 1)
        path = _Path(float(grid.row_start) + first * step, 1.0, float(min(rows * step, 360.0)))
        back = _Path(path.end, -1.0, path.width)
        if not rotates and (last := self._last) and self._overlap(path, grid) is None:
            # Sectors that are snapshots may come in either order.
            begun = last.start if last.direction > 0 else last.end
            direction = -1.0 if abs(signed(back.start - begun)) < 1.5 * step else 1.0
        return path if direction > 0 else back

    def _timing(self, frame: Frame, path: _Path, elapsed: float) -> tuple[float, bool]:
        """The seconds that the path took, and whether it followed the last without a pause."""
        self._paces = [*self._paces, elapsed / path.width][-_PACES_KEPT:]
        if frame.scan_start is not None and frame.time is not None:
            duration = frame.time - frame.scan_start
            return duration, elapsed <= _PAUSE * duration
        pace = sorted(self._paces)[(len(self._paces) - 1) // 2]
        usual = pace * path.width
        is_prompt = elapsed <= min(max(_PAUSE * usual, usual + _JITTER * pace), MAX_SCAN_SECONDS)
        return elapsed if is_prompt else min(usual, MAX_SCAN_SECONDS), is_prompt

    def _overlap(self, path: _Path, grid: Record) -> float | None:
        """The degrees by which a path repeats the last; None if it does not carry that on."""
        if self._last is None or self._last.direction != path.direction:
            return None
        overlap = signed(path.direction * (self._last.end - path.start))
        gap = max(1.5 * grid.row_step, _LOST_SPOKES)
        shares_a_row = overlap < 1.5 * grid.row_step < path.width
        is_slight = shares_a_row or overlap < min(_MOST_HELD, path.width / 2)
        return overlap if -gap < overlap and is_slight else None

    def _divide(
        self, frame: Frame, grid: Record, swept: _Swept, whole: _Path, first: float, last: float
    ) -> Frame:
        """Hold what lies beyond `last`, and return the frame with the cells from `first` to it."""
        along, cells, amplitudes = swept
        if last < whole.width:
            later, sweep = (along >= last) & (along < whole.width), grid.sweep
            part, beyond = int(last >= sweep.joint), last - sweep.joint
            lag, turn = (float(line[part] @ (1, beyond)) for line in (sweep.lags, sweep.turns))
            self._held = _Held(whole.width - last, lag, turn, cells[later], amplitudes[later])
        now = (along >= first) & (along < last)
        return frame._replace(cells=cells[now], amplitudes=amplitudes[now])

    def _if_reversed(self, frame: Frame, grid: Record, path: _Path) -> list[ReportWarning]:
        """A sector that was swept back and written [to, from] names the rest of the circle."""
        if self._last is None or frame.sweep is not None or len(frame.cells) < _MISPLACED_CELLS:
            return []
        if path.width > 360 - grid.row_step or (_along(grid, path, frame.cells) < path.width).any():
            return []
        detail = (
            "no cell lies in the frame's sector, which always runs clockwise; for a sector "
            "that is scanned to and fro, give the antenna's path as sweep"
        )
        return [ReportWarning("outside_sector", detail)]

    def state(self) -> dict[str, Any]:
        return {"paces": self._paces, "last": self._last and [*self._last], **vars(self._held)}

    def load(self, state: dict[str, Any]) -> None:
        self._paces = [float(pace) for pace in state["paces"]]
        self._last = state["last"] and _Path(*map(float, state["last"]))
        cells, amplitudes = state["cells"].astype(np.int64), state["amplitudes"].astype(np.float64)
        self._held = _Held(
            float(state["width"]), float(state["lag"]), float(state["turn"]), cells, amplitudes
        )
        require_between("antenna.width", self._held.width, 0, _MOST_GATHERED)
        require_between("antenna.cells", cells, 0, self._grid.cell_count - 1)
        is_sound = np.unique(cells).shape == amplitudes.shape == cells.shape
        require(is_sound and np.isfinite(amplitudes).all(), "antenna", "must hold a frame's cells")


def _along(grid: Record, path: _Path, cells: Ints) -> Floats:
    """The degrees from a path's start to each cell."""
    azimuths = grid.row_start + (np.arange(grid.rows) + 0.5) * grid.row_step
    along: Floats = (path.direction * (azimuths - path.start) % 360)[cells // grid.columns]
    return along


def _joined(grid: Record, held: _Held, path: _Path, frame: Frame, overlap: float) -> _Swept:
    """The held cells and the frame's. A row on their border may have its cells in either."""
    whole, along = path.between(-held.width, path.width), _along(grid, path, frame.cells)
    if shared := min(overlap, held.width):
        before = np.flatnonzero(along > 360 - shared)
        along[before[~np.isin(frame.cells[before], held.cells)]] -= 360
    return _Swept(
        np.append(_along(grid, whole, held.cells), along + held.width),
        np.append(held.cells, frame.cells),
        np.append(held.amplitudes, frame.amplitudes),
    )


def _costs_of_cuts(
    grid: Record, whole: _Path, prior: Any, detector: Any, sector: _Swept | None
) -> Floats:
    """Of holding over each number of rows. A sector's echoes may not have their tracks yet."""
    step = float(grid.row_step)
    may_wait = sector is not None and whole.width <= _MOST_GATHERED
    most_held = _MOST_HELD if sector is None else _MOST_GATHERED - _LEAST_GATHERED
    most = int((whole.width if may_wait else min(most_held, whole.width)) / step + 1e-6)
    if may_wait and whole.width < _LEAST_GATHERED:
        return np.append(np.ones(most), 0.0)
    costs = cost_to_tracks(grid, prior, detector.memories, most)
    if sector is not None:
        rows_back = np.floor((whole.width - sector.along) / step).astype(np.int64)
        costs += cost_to_echoes(grid, rows_back, sector.cells, most)
    if may_wait:
        costs[most + 1 - round(_LEAST_GATHERED / step) :] = np.inf
        costs[most] = 0.0  # To hold all of it makes no new cut.
    return costs + _COST_OF_WAITING * step * np.arange(most + 1)


def _turn_in(duration: float, elapsed: float, navigator: Navigator) -> float:
    """The ship is taken to turn evenly from the last frame's heading to this one's."""
    return float(navigator.turn * min(duration / elapsed, _PAUSE))


def _set_sweep(
    grid: Record, path: _Path, held: _Held, duration: float, elapsed: float, navigator: Navigator
) -> None:
    sweep, turn, width = grid.sweep, _turn_in(duration, elapsed, navigator), path.width or 1.0
    sweep.start, sweep.direction, sweep.width = path.between(-held.width, path.width)
    sweep.joint, per_degree = held.width, -1 / (held.width or 1.0)
    sweep.lags = (elapsed, held.lag * per_degree), (duration, -duration / width)
    sweep.turns = (navigator.turn, held.turn * per_degree), (turn, -turn / width)
    sweep.vx, sweep.vy = navigator.velocity
    grid.swept_under_way = navigator.own_ship is not None


def _narrow(sweep: Record, first: float, last: float) -> None:
    sweep.start += sweep.direction * first
    sweep.joint, sweep.width = sweep.joint - first, last - first


def _sectors(path: _Path, frame: Frame) -> Sectors | None:
    """With a sweep, a frame's sector says which part of that path was looked at."""
    start = min(path.start, path.end)
    swept = ((start, start + path.width),) if path.width < 360 - 1e-6 else ()
    return swept + ((frame.sector,) if frame.sweep and frame.sector else ()) or None

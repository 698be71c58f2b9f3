"""The conventional chain for video: smooth under the beam, cell-averaging CFAR, peaks, Kalman.

It is told the echo's measured shape, and sees the cells that Faintrack sees: those above the
threshold. It has no map of land.
"""

from typing import NamedTuple

import numba
import numpy as np

from benchmarks.conventional import FWHM, KalmanTracker, Patience, plot_errors, vertex
from benchmarks.echo_shape import EchoShape
from benchmarks.footage import Footage

# As shares of the preset's `speed_std`: what `conventional.py` has for a marine radar.
SPEED_STD, ACCEL_STD = 4 / 7, 0.05 / 7


class Settings(NamedTuple):
    smoothing: float = 1.0  # the window's width in echo widths; a plot's error scales with it
    surround: float = 8.0  # how far the CFAR's cells reach either way, in such windows
    floor_db: float = 0.1  # A peak must pass this plus `factor` times the mean around it.
    factor: float = 3.0
    hits: int = 10  # to confirm
    tentative_misses: int = 3
    confirmed_misses: int = 8
    agility: float = 1.0  # times `ACCEL_STD`


class Peaks(NamedTuple):
    """Those of one scan, before any threshold."""

    xy: np.ndarray
    errors: np.ndarray
    heights: np.ndarray
    surrounds: np.ndarray


def follow(footage: Footage, shape: EchoShape, settings: Settings) -> list[np.ndarray]:
    """Rows of id, x, y, vx, vy for each scan."""
    return track(footage, peaks(footage, shape, settings.smoothing, settings.surround), settings)


def peaks(footage: Footage, shape: EchoShape, smoothing: float, surround: float) -> list[Peaks]:
    widths, found = np.maximum(smoothing * shape.widths, 1), []
    taps = [_gaussian(width) for width in widths]
    guard, reach = (np.ceil(share * widths).astype(int) for share in (1.5, surround))
    window = np.ceil(widths / 2).astype(int)
    # Spokes from across the seam make a whole turn's first and last rows like any other.
    seam = reach[0] + len(taps[0]) if footage.grid.wraps else 0
    for scan, frame in enumerate(footage.frames):
        padded = np.pad(frame, ((seam, seam), (0, 0)), "wrap")
        sums = _smoothed(padded, shape.levels.heights_db, *taps)
        cells = _highest(sums, window)
        cells = cells[(cells[:, 0] >= seam) & (cells[:, 0] < seam + len(frame))]
        row, column = cells.T
        heights = sums[row, column]
        shifts = [
            vertex(sums[row - 1, column], heights, sums[row + 1, column]),
            vertex(sums[row, column - 1], heights, sums[row, column + 1]),
        ]
        places = cells + np.column_stack(shifts) - (seam, 0)
        errors = plot_errors(*map(np.multiply, widths, footage.sides(places, scan)))
        surrounds = _ring_means(sums, cells, guard, reach)
        found.append(Peaks(footage.to_metres(places, scan), errors, heights, surrounds))
    return found


def track(footage: Footage, scans: list[Peaks], settings: Settings) -> list[np.ndarray]:
    speed = footage.config.objects.speed_std
    tracker = KalmanTracker(
        Patience(settings.tentative_misses, settings.confirmed_misses),
        settings.hits,
        SPEED_STD * speed,
        ACCEL_STD * speed * settings.agility,
    )
    tracks = []
    for scan, step in zip(scans, np.diff(footage.times, prepend=footage.times[0]), strict=True):
        passed = scan.heights > settings.floor_db + settings.factor * scan.surrounds
        tracks.append(tracker.update(scan.xy[passed], scan.errors[passed], step))
    return tracks


def compile_kernels() -> None:
    """Ahead of a timed run."""
    reach, taps = np.ones(2, int), _gaussian(1)
    sums = _smoothed(np.zeros((3, 3), np.uint8), np.zeros(1, np.float32), taps, taps)
    _ring_means(sums, _highest(sums, reach), reach, reach)


def _gaussian(width: float) -> np.ndarray:
    reach = np.ceil(width)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) * FWHM / width) ** 2)
    return (taps / taps.sum()).astype(np.float32)


@numba.njit
def _smoothed(
    frame: np.ndarray, heights: np.ndarray, across: np.ndarray, along: np.ndarray
) -> np.ndarray:
    """Spreads each lit cell, since nearly all are dark."""
    rows, columns = frame.shape
    up, left = len(across) // 2, len(along) // 2
    sums, line = np.zeros(frame.shape, np.float32), np.zeros(columns + 2 * left, np.float32)
    for row in range(rows):
        line[:] = 0
        for column in range(columns):
            height = heights[frame[row, column]]
            if height > 0:
                for tap in range(len(along)):
                    line[column + tap] += height * along[tap]
        source = line[left:]
        for near in range(max(row - up, 0), min(row + up + 1, rows)):
            target, weight = sums[near], across[near - row + up]
            for column in range(columns):
                target[column] += weight * source[column]
    return sums


@numba.njit
def _highest(sums: np.ndarray, window: np.ndarray) -> np.ndarray:
    """The cells that are the highest within the window either way. A plateau gives its first."""
    found = []
    for row in range(1, sums.shape[0] - 1):
        for column in range(1, sums.shape[1] - 1):
            peak = sums[row, column]
            if (
                peak > max(sums[row, column - 1], sums[row - 1, column])
                and peak >= max(sums[row, column + 1], sums[row + 1, column])
                and peak >= _box(sums, row, column, window).max()
            ):
                found.append(row)
                found.append(column)
    return np.array(found, np.int64).reshape(-1, 2)


@numba.njit
def _box(sums: np.ndarray, row: int, column: int, reach: np.ndarray) -> np.ndarray:
    return sums[
        max(row - reach[0], 0) : row + reach[0] + 1,
        max(column - reach[1], 0) : column + reach[1] + 1,
    ]


@numba.njit
def _ring_means(
    sums: np.ndarray, cells: np.ndarray, guard: np.ndarray, reach: np.ndarray
) -> np.ndarray:
    """The mean around each cell, beyond its guard cells, from a table of summed areas."""
    rows, columns = sums.shape
    table, means = np.zeros((rows + 1, columns + 1)), np.zeros(len(cells))
    for row in range(rows):
        running = 0.0
        for column in range(columns):
            running += sums[row, column]
            table[row + 1, column + 1] = table[row, column + 1] + running
    for at, (row, column) in enumerate(cells):
        total = count = 0.0
        for sign, box in ((1, reach), (-1, guard)):
            top, bottom = max(row - box[0], 0), min(row + box[0] + 1, rows)
            left, right = max(column - box[1], 0), min(column + box[1] + 1, columns)
            inside = (
                table[bottom, right] - table[top, right] - table[bottom, left] + table[top, left]
            )
            total += sign * inside
            count += sign * (bottom - top) * (right - left)
        means[at] = total / max(count, 1)
    return means

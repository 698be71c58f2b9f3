"""A recording of video: its frames, configuration and labels, and where its cells lie."""

import json
import os
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tracker_core import Tracker, TrackerConfig
from tracker_core.config.grids import Grid


class UnsuitableError(ValueError):
    """The recording cannot be used, for the reason given."""


@dataclass(frozen=True, eq=False)
class Footage:
    name: str
    settings: dict[str, Any]  # the configuration as it was written
    frames: np.ndarray  # scan, row, column
    times: np.ndarray
    headings: np.ndarray | None = None  # degrees
    labels: np.ndarray | None = None  # rows of time, id, x, y

    @cached_property
    def config(self) -> TrackerConfig:
        return TrackerConfig.model_validate(self.settings)

    @property
    def grid(self) -> Grid:
        return self.config.grid

    @property
    def threshold(self) -> float:
        return self.config.amplitude.threshold

    def labels_at(self, scan: int) -> np.ndarray:
        """Rows of id, x, y."""
        if self.labels is None:
            return np.zeros((0, 3))
        return self.labels[np.abs(self.labels[:, 0] - self.times[scan]) < 0.01, 1:]

    def to_metres(self, cells: np.ndarray, scan: int | np.ndarray) -> np.ndarray:
        """The x and y over the ground of (row, column). A cell's centre is a whole number."""
        rows, columns = self.grid.rows, self.grid.columns
        row = rows.start + (cells[..., 0] + 0.5) * rows.step
        column = columns.start + (cells[..., 1] + 0.5) * columns.step
        if self.grid.kind == "polar":
            place = 1j * column * np.exp(-1j * np.radians(row))
        else:
            place = column + 1j * row
        place = place * self._turn(scan)
        return np.stack([place.real, place.imag], axis=-1)

    def to_cells(self, xy: np.ndarray, scan: int | np.ndarray) -> np.ndarray:
        rows, columns = self.grid.rows, self.grid.columns
        place = (xy[..., 0] + 1j * xy[..., 1]) / self._turn(scan)
        if self.grid.kind == "polar":
            row, column = (90 - np.angle(place, deg=True) - rows.start) % 360, np.abs(place)
        else:
            row, column = place.imag - rows.start, place.real
        return np.stack([row / rows.step, (column - columns.start) / columns.step], axis=-1) - 0.5

    def sides(self, cells: np.ndarray, scan: int) -> list[np.ndarray]:
        """The vectors in metres that span these cells from row to row, and column to column."""
        return [
            self.to_metres(cells + half, scan) - self.to_metres(cells - half, scan)
            for half in np.eye(2) / 2
        ]

    def _turn(self, scan: int | np.ndarray) -> complex | np.ndarray:
        return 1 if self.headings is None else np.exp(-1j * np.radians(self.headings[scan]))

    def reports(self) -> Iterator[tuple[Any, float]]:
        """Faintrack's report on each frame, and the seconds that it took."""
        tracker = Tracker(self.config)
        for scan, (now, image) in enumerate(zip(self.times, self.frames, strict=True)):
            cells = np.flatnonzero(image > self.threshold)
            pose = None if self.headings is None else {"heading": self.headings[scan]}
            start = time.process_time()
            report = tracker.update(cells, image.flat[cells], now, pose=pose)
            yield report, time.process_time() - start


def find(given: Sequence[Path] = ()) -> list[Path]:
    """The .npz files among these files and folders, or else among those in $RECORDINGS."""
    listed = os.environ.get("RECORDINGS", "recordings").split(os.pathsep)
    places = given or [Path(place) for place in listed if place]
    found = (sorted(place.glob("*.npz")) if place.is_dir() else [place] for place in places)
    return [path for paths in found for path in paths if path.is_file()]


def load(path: Path, threshold: float | None = None) -> Footage:
    """NAME.npz, with NAME.json and NAME.labels.csv where they lie beside it."""
    with np.load(path) as file:
        arrays = dict(file)
    if not {"frames", "times"} <= arrays.keys() or arrays["frames"].ndim != 3:
        raise UnsuitableError("it needs `frames` (time, rows, columns) and `times`")
    if "lat" in arrays:
        raise UnsuitableError("it has `lat`, and only a sensor that stays in place is handled")
    if path.with_suffix(".json").exists():
        settings = json.loads(path.with_suffix(".json").read_text())
    elif "range_step" in arrays:
        settings = radar_settings(arrays["frames"].shape[1:], float(arrays["range_step"]))
    else:
        raise UnsuitableError(f"it needs a configuration in {path.stem}.json, or `range_step`")
    if threshold is not None:
        settings["amplitude"]["threshold"] = threshold
    labels = _labels(path.with_suffix(".labels.csv"))
    footage = Footage(
        path.stem, settings, arrays["frames"], arrays["times"], arrays.get("heading"), labels
    )
    if footage.grid is None or footage.grid.shape != footage.frames.shape[1:]:
        raise UnsuitableError("its configuration needs one grid, of the frames' shape")
    return footage


def radar_settings(shape: Sequence[int], range_step: float) -> dict[str, Any]:
    """For whole turns of a marine radar that has cut off its own noise."""
    spokes, ranges = shape
    grid = {
        "kind": "polar",
        "azimuth": {"start": 0, "step": 360 / spokes, "count": spokes},
        "range": {"start": 0, "step": range_step, "count": ranges},
    }
    return {"preset": "marine-radar", "grid": grid, "amplitude": {"scale": "video", "threshold": 0}}


def _labels(path: Path) -> np.ndarray | None:
    if not path.exists():
        return None
    table = np.atleast_1d(np.genfromtxt(path, delimiter=",", names=True))
    return np.column_stack([table[column] for column in ("time", "id", "x", "y")])

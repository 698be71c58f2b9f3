"""Simulated Swerling 1 boats, added to a real recording in the shape of its own small echoes.

A boat's level is its mean peak power in dB above the cut-off, at any range, so its peak passes the
cut-off in exp(-1 / power) of the scans: 37, 73 and 90% at 0, 5 and 10 dB. Its power adds to that of
the lit cells. It casts no shadow and leaves no wake, and the sensor's own processing, such as its
rejection of interference, does not act on it. `echo_shape.py` says what a dB is taken to be.
"""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import echo_shape
from benchmarks.footage import Footage
from benchmarks.open_water import OpenWater

BOATS = 6
_NEGLIGIBLE_DB = 30  # under the cut-off


class Trial(NamedTuple):
    footage: Footage  # with the boats in its frames
    boats: list[np.ndarray]  # rows of id, x, y for each scan

    def write(self, folder: Path, name: str) -> None:
        """For `faintrack track` and `faintrack score`. The truth has the labels too."""
        footage = self.footage
        pose = {} if footage.headings is None else {"heading": footage.headings}
        np.savez_compressed(
            folder / f"{name}.npz", frames=footage.frames, times=footage.times, **pose
        )
        (folder / f"{name}.json").write_text(json.dumps(footage.settings, indent=2) + "\n")
        lines = [
            f"{float(now)!r},{identity:.0f},{x:.3f},{y:.3f}\n"
            for scan, now in enumerate(footage.times)
            for identity, x, y in (*footage.labels_at(scan), *self.boats[scan])
        ]
        (folder / f"{name}.truth.csv").write_text("time,id,x,y\n" + "".join(lines))


class Injector:
    """Measures a recording once, for any number of trials."""

    def __init__(self, footage: Footage) -> None:
        self.footage = footage
        self.shape = echo_shape.measure(footage)
        self.water = OpenWater(footage, self.shape)

    def trial(self, levels_db: Sequence[float], seed: int) -> Trial:
        """`BOATS` at each level. A seed gives the same paths and fading whatever the level."""
        footage, rng = self.footage, np.random.default_rng(seed)
        fleet = [(db, voyage) for db in levels_db for voyage in self.water.voyages(BOATS, rng)]
        frames, boats = footage.frames.copy(), [[] for _ in footage.times]
        first = 1 if footage.labels is None else int(footage.labels[:, 1].max(initial=0)) + 1
        for identity, (level_db, voyage) in enumerate(fleet, first):
            for scan, xy in zip(*voyage, strict=True):
                peak = rng.exponential(10 ** (level_db / 10))
                self._add_echo(frames[scan], footage.to_cells(xy, scan), peak)
                boats[scan].append((identity, *xy))
        return Trial(replace(footage, frames=frames), [np.reshape(rows, (-1, 3)) for rows in boats])

    def _add_echo(self, frame: np.ndarray, centre: np.ndarray, peak: float) -> None:
        levels, losses_db = self.shape.levels, self.shape.loss_db
        reaches = np.sqrt((10 * np.log10(max(peak, 1)) + _NEGLIGIBLE_DB) / losses_db)
        indices, gains = [], []
        for axis, (middle, reach) in enumerate(zip(centre, reaches, strict=True)):
            cells = np.arange(int(middle - reach), int(middle + reach) + 2)
            if not (axis == 0 and self.footage.grid.wraps):
                cells = cells[(cells >= 0) & (cells < frame.shape[axis])]
            indices.append(cells % frame.shape[axis])
            gains.append(10 ** (-losses_db[axis] * (cells - middle) ** 2 / 10))
        box = np.ix_(*indices)
        power = levels.power(frame[box]) + peak * np.outer(*gains)
        frame[box] = np.maximum(frame[box], levels.video(power))

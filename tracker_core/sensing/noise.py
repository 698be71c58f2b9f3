"""The noise at every cell, and a frame's powers in its units."""

from typing import Any, NamedTuple

import numpy as np

from tracker_core.config import GridConfig
from tracker_core.kernels.arrays import Floats, Ints, Record
from tracker_core.kernels.decorator import kernel
from tracker_core.messages.snapshot import record_from, records_from, require, require_between
from tracker_core.sensing.amplitude import MAX_POWER, VIDEO, threshold_at
from tracker_core.sensing.cfar import Areas, area_level, areas_of
from tracker_core.sensing.look import Look
from tracker_core.sensing.memory import Tracks
from tracker_core.sensing.noise_floor import BAND, blank_bands, floor_by_column, learn_floor
from tracker_core.sensing.ridge import Ridge, blank_ridge, learn_ridge, ridge_level
from tracker_core.video.noise.levels import LEVELS, SPECKLE, unclipped, video_powers

_MAX_THRESHOLD = 30.0  # Noise lights nothing beyond this, so it cannot be told from less noise.


class Noise(NamedTuple):
    floor: Floats  # for each column: the threshold in units of the floor, and a unit of excess
    areas: Areas
    ridge: Ridge


class NoiseMap:
    def __init__(self, config: GridConfig) -> None:
        self._bands, self._ridge = blank_bands(config.grid.shape), blank_ridge(config.grid)
        self._levels, self._speckle = np.zeros(1, LEVELS)[0], np.zeros(len(self._bands), SPECKLE)
        self.rise = 0.0  # of the floor in the last frame, in dB, if it was sudden

    def measure(
        self, look: Look, view: Record, observed: float, beam: Record, tracks: Tracks
    ) -> tuple[Noise, Floats]:
        """The noise, and the lit cells' powers in its units."""
        grid, law, cells, ridge = look.grid, look.law, look.cells, self._ridge
        if law.knows_noise:
            floor = _known_floor(look)
        else:
            threshold = float(threshold_at(law, grid, 0))
            self.rise = learn_floor(self._bands, view, look, threshold)
            floor = floor_by_column(self._bands, look, threshold)
        noisy: Any = slice(None)
        if law.scale == VIDEO:
            levels, thresholds = law.threshold + law.unit * look.powers, floor[:, 0].copy()
            powers = video_powers(
                self._levels, self._speckle, grid, cells, levels, thresholds, observed
            )
            noisy = unclipped(self._levels, levels)
        else:
            powers = _over_floor(look, floor)
        if len(ridge.log_levels):
            learn_ridge(ridge, grid, beam, cells, powers, tracks)
        noise = Noise(floor, areas_of(grid, view, beam, cells[noisy], powers[noisy], floor), ridge)
        if len(noise.areas.log_levels) or len(ridge.log_levels):
            _divide_by_levels(noise, grid, cells, powers)
        return noise, powers

    def state(self) -> dict[str, Any]:
        ridge = {"levels": self._ridge.log_levels, "frames": self._ridge.frames}
        video = {"levels": self._levels, "speckle": self._speckle}
        return {"bands": self._bands, "ridge": ridge} | video

    def load(self, state: dict[str, Any]) -> None:
        bands, ridge = records_from(state, "bands", BAND), state["ridge"]
        require(len(bands) == len(self._bands), "bands", "must fit the grid")
        require(np.isfinite(ridge["levels"]).all(), "ridge", "must be finite")
        self._bands = bands
        if "levels" in state:
            self._levels = record_from(state, "levels", LEVELS)
            self._speckle = records_from(state, "speckle", SPECKLE)
            require(len(self._speckle) == len(bands), "speckle", "must fit the grid")
            require_between("levels.usual_rise", self._levels.usual_rise, 0, np.inf)
            for name in SPECKLE.names or ():
                require_between(f"speckle.{name}", self._speckle[name], 0, np.inf)
        self._ridge.log_levels[:], self._ridge.frames[:] = ridge["levels"], ridge["frames"]


@kernel(inline=True)
def level_at(noise: Noise, grid: Record, row: int, column: int) -> float:
    """The noise power at a cell, over the floor."""
    in_area = area_level(noise.areas, grid, row, column) if len(noise.areas.log_levels) else 1.0
    return max(in_area, ridge_level(noise.ridge, row, column))


@kernel(inline=True)
def local_threshold(noise: Noise, column: int, level: float) -> float:
    """The sensor's threshold, in units of the noise at a cell with this level."""
    return min(float(noise.floor[column, 0]) / level, _MAX_THRESHOLD)


@kernel(entry=True)
def _known_floor(look: Look) -> Floats:
    floor, middle = np.ones((look.grid.columns, 2)), look.grid.rows // 2 * look.grid.columns
    for column in range(len(floor)):
        floor[column, 0] = threshold_at(look.law, look.grid, middle + column)
    return floor


@kernel(entry=True)
def _over_floor(look: Look, floor: Floats) -> Floats:
    powers, columns, row_start = np.empty(len(look.cells)), look.grid.columns, 0
    for place, cell in enumerate(look.cells):
        if cell >= row_start + columns:
            row_start = cell - cell % columns
        powers[place] = min(look.powers[place] * floor[cell - row_start, 1], MAX_POWER)
    return powers


@kernel(entry=True)
def _divide_by_levels(noise: Noise, grid: Record, cells: Ints, powers: Floats) -> None:
    row = 0
    for place, cell in enumerate(cells):
        if cell >= (row + 1) * grid.columns:
            row = cell // grid.columns
        powers[place] /= level_at(noise, grid, row, cell - row * grid.columns)

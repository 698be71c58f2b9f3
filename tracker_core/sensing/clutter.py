"""The clutter map of a sensor whose cells are each a detection, between frames."""

from typing import Any

from tracker_core.config import GridConfig
from tracker_core.kernels.arrays import Floats, Ints, Record, Records
from tracker_core.messages.posterior import Posterior
from tracker_core.messages.report import ReportWarning
from tracker_core.messages.snapshot import record_from, records_from, require
from tracker_core.sensing.clutter_law import judge
from tracker_core.sensing.clutter_map import TILE, clutter_map, take_back, tile_thresholds
from tracker_core.sensing.look import Look
from tracker_core.video.clutter.model import rise_warnings


class ClutterMap:
    def __init__(self, config: GridConfig) -> None:
        self._layout, self._tiles = clutter_map(config)
        self._samples: Records | None = None

    def judge(
        self,
        view: Record,
        look: Look,
        plots: Records,
        highest: float,
        warnings: list[ReportWarning],
    ) -> tuple[Floats, Floats]:
        """Learn from the plots; return their powers over the noise, and the clutter's density."""
        layout, grid = self._layout, look.grid
        powers, densities, self._samples = judge(
            layout, self._tiles, view, grid, look.law, highest, plots
        )
        warnings += rise_warnings(layout.surplus, layout.scans)
        return powers, densities

    def thresholds(self, grid: Record, cells: Ints) -> Floats:
        """In units of the noise at each cell; the last is the mean over the grid."""
        return tile_thresholds(self._layout, self._tiles, grid, cells)

    def take_back(self, posterior: Posterior) -> None:
        """Keep only the plots that objects did not explain."""
        if self._samples is not None:
            take_back(self._layout, self._tiles, self._samples, posterior.explained)
            self._samples = None

    def state(self) -> dict[str, Any]:
        return {"layout": self._layout, "tiles": self._tiles}

    def load(self, state: dict[str, Any]) -> None:
        layout = record_from(state, "layout", self._layout.dtype)
        # The map's shape follows from the configuration. One of another shape is learnt anew.
        if all(
            layout[n] == self._layout[n] for n in ("tile_rows", "tile_columns", "down", "across")
        ):
            tiles = records_from(state, "tiles", TILE)
            require(len(tiles) == len(self._tiles), "tiles", "must fit the clutter map")
            self._layout, self._tiles = layout, tiles

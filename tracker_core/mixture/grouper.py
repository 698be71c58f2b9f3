"""From a frame's cells to echoes: land taken away, pieces joined, shared echoes divided."""

from typing import Any

import numpy as np

from tracker_core.arrays import Flags, Floats, Ints, Record, Records
from tracker_core.config import TrackerConfig
from tracker_core.engine import Scan
from tracker_core.mixture.regroup import Grouping, regroup
from tracker_core.mixture.surroundings import mark_ashore, mark_cover
from tracker_core.numerics.lookup import index_cells
from tracker_core.sensor.echoes import OBJECT, RING, SIZES, describe, join_pieces, label_pieces
from tracker_core.sensor.grid import cell_centres
from tracker_core.sensor.land import (
    CHART,
    PIXEL,
    blank_land,
    cells_on_land,
    learn_land,
    painted_pixels,
)
from tracker_core.sensor.standouts import rescue_standouts
from tracker_core.snapshot import record_from, records_from


class Grouper:
    """Holds the chart of the land."""

    def __init__(self, config: TrackerConfig, model: Record) -> None:
        echoes = config.echoes
        self._model, self._cell_count = model, config.grid.cell_count
        self._sizes = np.array([(echoes.max_size, echoes.beamwidth, echoes.gap)], SIZES)[0]
        self._learns_land = config.land.learn
        self._land = blank_land(config)

    def group(
        self,
        scan: Scan,
        cells: Ints,
        powers: Floats,
        ledger: Record,
        beliefs: Records,
        components: Records,
    ) -> Records:
        """The frame's detections, in the order of their cells."""
        grid, law, sizes, observed = scan.grid, scan.law, self._sizes, float(ledger.observed)
        centres = cell_centres(grid, cells)
        left_out = cells_on_land(self._land, centres)

        def pieces() -> tuple[Ints, Records]:
            labels, count = label_pieces(grid, cells, left_out)
            return labels, describe(
                sizes, grid, law, observed, cells, powers, centres, labels, count
            )

        labels, echoes = pieces()
        ring: Flags | bool = False
        if echoes["verdict"].any():
            verdicts = np.append(echoes["verdict"], OBJECT)[labels]
            left_out |= verdicts != OBJECT
            ring = verdicts == RING  # It moves with the sensor, so it is no land.
        if not self._model.video and left_out.any():
            if rescue_standouts(grid, law, cells, powers, left_out):
                labels, echoes = pieces()
        mark_cover(self._land, grid, cells, left_out, beliefs, components)

        order = np.argsort(echoes["cell"], kind="stable")
        index = index_cells(echoes["cell"][order], self._cell_count)
        parents = join_pieces(sizes, grid, observed, echoes, order, index)
        found = Grouping(cells, powers, centres, labels, echoes, parents, order, index)
        detections, under_way = regroup(self._model, grid, law, beliefs, components, found)
        if self._learns_land:
            learn_land(self._land, sizes, grid, observed, centres, under_way | ring)
        return detections.take(np.argsort(detections["cell"], kind="stable"))

    def mark_ashore(self, beliefs: Records, components: Records) -> None:
        if self._learns_land:
            mark_ashore(self._land, beliefs, components)

    def state(self) -> dict[str, Any]:
        return {"chart": self._land.chart, **painted_pixels(self._land)}

    def load(self, state: dict[str, Any]) -> None:
        chart, blank = record_from(state["chart"], CHART), self._land.chart
        # The chart's scale follows from the configuration. One of another scale is learnt anew.
        if (chart.side, chart.pixel) == (blank.side, blank.pixel):
            self._land = self._land._replace(chart=chart)
            self._land.pixels[np.cumsum(state["steps"])] = records_from(state["pixels"], PIXEL)

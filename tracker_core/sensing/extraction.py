"""From outlines to plots: land taken away, pieces joined, shared echoes divided."""

from typing import Any

import numpy as np

from tracker_core.config import GridConfig
from tracker_core.kernels.arrays import Flags, Floats, Ints, Record, Records, joined
from tracker_core.kernels.lookup import VACANT, index_cells
from tracker_core.messages.geometry import POLAR, cell_centres
from tracker_core.messages.snapshot import record_from, records_from
from tracker_core.sensing.cover import excuse_ships, hide_covered, under_tracks_by_hand
from tracker_core.sensing.echoes import (
    OBJECT,
    RING,
    Outlines,
    describe,
    join_pieces,
)
from tracker_core.sensing.gathering import find_members
from tracker_core.sensing.ghosts import spare_rings
from tracker_core.sensing.land import (
    CHART,
    PIXEL,
    blank_land,
    cells_on_land,
    learn_land,
    painted_pixels,
    set_pixels,
)
from tracker_core.sensing.members import Grouping
from tracker_core.sensing.memory import Tracks
from tracker_core.sensing.outline_plots import outline_plots, resolve_pairs
from tracker_core.sensing.pairs import Picture
from tracker_core.sensing.pieces import label_touching, mark_attached, without
from tracker_core.sensing.replies import excuse_replies
from tracker_core.sensing.sharing import Sharing, divide_echoes
from tracker_core.sensing.sizes import follow_beam, sizes_of


class PlotExtractor:
    """Holds the chart of the land."""

    def __init__(self, config: GridConfig) -> None:
        self._cell_count, self._learns_land = config.grid.cell_count, config.land.learn
        self.sizes, self.land = sizes_of(config), blank_land(config)

    def extract(
        self,
        grid: Record,
        model: Record,
        outlines: Outlines,
        tracks: Tracks,
        picture: Picture,
    ) -> Records:
        """The plots of the outlines, unsorted."""
        sizes, observed = self.sizes, float(model.observed)
        follow_beam(sizes, grid, picture.beam)
        centres = cell_centres(grid, outlines.cells)
        labels, echoes, ring = self._pieces(grid, observed, outlines, centres, tracks)

        order = np.argsort(echoes["cell"], kind="stable")
        index = index_cells(echoes["cell"][order], self._cell_count)
        parents = join_pieces(sizes, grid, observed, echoes, order, index)
        found = Grouping(outlines, centres, labels, echoes, parents, order, index)
        members, latest = find_members(sizes, grid, tracks, found)
        pairs = resolve_pairs(picture, tracks.memories, echoes, members, latest)
        sharing = Sharing(*divide_echoes(sizes, grid, tracks, found, members, latest))

        if self._learns_land:
            sharing.land_weights[ring] = 0.0  # It moves with the sensor, so it is no land.
            if grid.kind == POLAR:
                spare_rings(grid, picture.beam, tracks, outlines, sharing.land_weights)
            learn_land(self.land, sizes, grid, observed, centres, sharing.land_weights)
        return joined(pairs, outline_plots(grid, found, sharing))

    def _pieces(
        self,
        grid: Record,
        observed: float,
        outlines: Outlines,
        centres: Floats,
        tracks: Tracks,
    ) -> tuple[Ints, Records, Flags]:
        """Each cell's piece, the pieces, and the cells of the antenna's ring.

        Land, the ring and echoes that are too large for an object are left out.
        """
        cells, on_land = outlines.cells, cells_on_land(self.land, centres)
        wholes = label_touching(grid, cells)
        if tracks.standings["by_hand"].any():
            on_land &= ~under_tracks_by_hand(self.sizes, grid, tracks, centres, wholes[0], on_land)

        def pieces_without(left_out: Flags) -> tuple[Ints, Records]:
            labels, count = without(grid, cells, *wholes, left_out)
            echoes = describe(self.sizes, grid, observed, outlines, centres, labels, count)
            excuse_ships(self.sizes, grid, tracks, echoes)
            excuse_replies(self.sizes, grid, tracks, echoes)
            if left_out.any():
                mark_attached(echoes, labels, *wholes, on_land)
            return labels, echoes

        labels, echoes = pieces_without(on_land)
        left_out, ring = on_land, np.zeros(len(cells), np.bool_)
        if echoes["verdict"].any():
            verdicts = np.append(echoes["verdict"], OBJECT)[labels]
            left_out, ring = on_land | (verdicts != OBJECT), verdicts == RING
            labels[verdicts != OBJECT] = VACANT
        hide_covered(self.land, grid, cells, left_out, tracks)
        return labels, echoes, ring

    def state(self) -> dict[str, Any]:
        return {"chart": self.land.chart, **painted_pixels(self.land)}

    def load(self, state: dict[str, Any]) -> None:
        chart, blank = record_from(state, "chart", CHART), self.land.chart
        # The chart's scale follows from the configuration. One of another scale is learnt anew.
        if (chart.side, chart.pixel) == (blank.side, blank.pixel):
            self.land = self.land._replace(chart=chart)
            set_pixels(self.land, np.cumsum(state["steps"]), records_from(state, "pixels", PIXEL))

"""A sensor's clutter between frames."""

from typing import Any

import numpy as np

from tracker_core.config import GridConfig
from tracker_core.kernels.arrays import Floats, Record, Records
from tracker_core.kernels.lookup import CellIndex
from tracker_core.messages.report import ReportWarning
from tracker_core.messages.snapshot import records_from, require, require_between
from tracker_core.video.clutter.faint_objects import noisiness
from tracker_core.video.clutter.forecasts import FORECASTS
from tracker_core.video.clutter.mixture import (
    Judgement,
    Learnt,
    judge,
    lasting_spots,
    learn,
)
from tracker_core.video.clutter.spots import SPOT
from tracker_core.video.clutter.strengths import CLASSES, STRENGTH
from tracker_core.video.clutter.tiles import blank_tiles

_SETTLED = 4.0  # scans, before which the rates foretell too little to be surprised
_NOTABLE = 8.0  # false plots
_SPECKLE_PRIOR = 10.0  # plots that count for recurring clutter, at the greatest `echoes.speckle`


class Clutter:
    def __init__(self, config: GridConfig) -> None:
        tiles = blank_tiles(config.grid.shape)
        credits, spots = np.zeros((CLASSES, FORECASTS)), np.zeros(0, SPOT)
        self._learnt = Learnt(np.zeros(CLASSES, STRENGTH), tiles, tiles.copy(), credits, spots)
        self._recurring_prior = 1.0 + _SPECKLE_PRIOR * config.echoes.speckle
        self._frame: tuple[Floats, Records, Judgement] | None = None

    @property
    def tile_rows(self) -> int:
        return len(self._learnt.past)

    def densities(
        self,
        grid: Record,
        looked: Floats,
        index: CellIndex,
        plots: Records,
        warnings: list[ReportWarning],
    ) -> Floats:
        """At each plot, in one cell and for a unit of surprise.

        `looked` is the share that the frame observes of each of `tile_rows` bands of rows.
        """
        scans = self._learnt.strengths["scans"].max()
        judgement = judge(self._learnt, grid, looked, index, plots, self._recurring_prior)
        self._frame = looked, plots, judgement
        if not any(warning.code == "clutter_rise" for warning in warnings):
            warnings += rise_warnings(judgement.rise, scans)
        return judgement.densities

    def learn(self, grid: Record, of_objects: Floats, wander: float) -> None:
        """Take what objects explain of the last plots. `wander` is the variance of any echo."""
        if self._frame is not None:
            (looked, plots, judgement), self._frame = self._frame, None
            spots = learn(self._learnt, grid, looked, plots, judgement, of_objects, wander)
            self._learnt = self._learnt._replace(spots=spots)

    def spots(self) -> Floats:
        """At each edge of the classes, the spots of clutter above it that show in a scan."""
        return lasting_spots(self._learnt.credits)

    def noisiness(self) -> float:
        return noisiness(self._learnt.strengths, self._learnt.credits)

    def restart(self) -> None:
        """The ground frame may be another from now on."""
        self._learnt = self._learnt._replace(spots=np.zeros(0, SPOT))

    def state(self) -> dict[str, Any]:
        return self._learnt._asdict()

    def load(self, state: dict[str, Any]) -> None:
        strengths, spots = (
            records_from(state, "strengths", STRENGTH),
            records_from(state, "spots", SPOT),
        )
        require(len(strengths) == CLASSES, "strengths", "must have one for each class")
        for name in STRENGTH.names or ():
            require_between(f"strengths.{name}", strengths[name], 0, np.inf)
        require_between("spots.spread", spots["spread"][:, ::2], 1e-300, np.inf)
        require_between("spots.strength", spots["strength"], 0, CLASSES - 1)
        self._learnt = self._learnt._replace(strengths=strengths, spots=spots)
        for name in ("past", "present", "credits"):
            counts = getattr(self._learnt, name)
            require(state[name].shape == counts.shape, name, "must fit the grid")
            require_between(name, state[name], 0, 1e300)
            counts[:] = state[name]


def rise_warnings(surplus: float, scans: float) -> list[ReportWarning]:
    """For a scan with so many more false plots than were foretold by so many scans."""
    if surplus <= _NOTABLE or scans <= _SETTLED:
        return []
    detail = (
        f"the clutter has risen at once, by about {surplus:.0f} false plots: the sea, rain or the "
        "gain. New tracks there need more evidence"
    )
    return [ReportWarning("clutter_rise", detail)]

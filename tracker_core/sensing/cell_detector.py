"""A sensor whose clutter is learnt, and whose lit cells are each a detection."""

from typing import Any

from tracker_core.config import GridConfig
from tracker_core.kernels.arrays import Floats, Records
from tracker_core.messages.measurement import CLUTTER, Scan
from tracker_core.messages.posterior import Posterior, Prediction
from tracker_core.messages.report import ReportWarning
from tracker_core.sensing.clutter import ClutterMap
from tracker_core.sensing.detector import strongest
from tracker_core.sensing.grid import cells_under
from tracker_core.sensing.learning_detector import LearningDetector
from tracker_core.sensing.look import Look
from tracker_core.sensing.memory import Tracks
from tracker_core.sensing.plots import cell_plots
from tracker_core.sensing.swerling import cell_likelihoods, cell_misses, highest_power


class CellDetector(LearningDetector):
    def __init__(self, config: GridConfig) -> None:
        super().__init__(config)
        self._clutter = ClutterMap(config)

    def _weighed_plots(
        self, look: Look, tracks: Tracks, warnings: list[ReportWarning]
    ) -> tuple[Records, Floats, Floats]:
        look = look.with_only(strongest(look.powers, warnings))
        plots = cell_plots(look.grid, look.cells, look.powers, self._video)
        highest = highest_power(self._snrs)
        powers, clutter = self._clutter.judge(self._view, look, plots, highest, warnings)
        likelihoods = cell_likelihoods(self._snrs, powers, self._video)
        likelihoods[CLUTTER] = clutter
        cells = cells_under(look.grid, Prediction(*tracks[:2]))
        misses = cell_misses(self._snrs, self._clutter.thresholds(look.grid, cells))
        return plots, likelihoods, misses

    def learn(self, scan: Scan, posterior: Posterior, standings: Records, elapsed: float) -> None:
        self._clutter.take_back(posterior)
        super().learn(scan, posterior, standings, elapsed)

    def state(self) -> dict[str, Any]:
        return super().state() | {"clutter": self._clutter.state()}

    def load(self, state: dict[str, Any], bernoullis: int) -> None:
        super().load(state, bernoullis)
        if "clutter" in state:
            self._clutter.load(state["clutter"])

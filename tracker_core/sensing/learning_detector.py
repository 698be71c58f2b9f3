"""What the sensors that learn their clutter share: a watch for floods, and tracks' memories."""

from typing import Any

import numpy as np

from tracker_core.config import GridConfig
from tracker_core.kernels.arrays import Floats, Ints, Records
from tracker_core.messages.measurement import Scan
from tracker_core.messages.posterior import Posterior, Prediction
from tracker_core.messages.report import ReportWarning
from tracker_core.messages.snapshot import record_from, records_from, require, require_between
from tracker_core.sensing.detector import Detector
from tracker_core.sensing.look import Look
from tracker_core.sensing.memory import MEMORY, Tracks, add_standings, remembered, signatures_of
from tracker_core.sensing.occupancy import FLOOD, count_cells, occupancy_warnings
from tracker_core.sensing.plots import PLOT, detections_of
from tracker_core.sensing.wander import WANDER_POOL

_NO_PLOTS = np.zeros(0, PLOT)


class LearningDetector(Detector):
    """A subclass makes the plots, and weighs them against its clutter."""

    def __init__(self, config: GridConfig) -> None:
        super().__init__(config)
        self._video = config.amplitude.scale == "video"
        self._plots, self.model.learnt = _NO_PLOTS, True
        self.wander_pool = np.zeros(1, WANDER_POOL)[0]

    def _scan(
        self,
        look: Look,
        prior: Prediction,
        standings: Records,
        visible: Floats,
        warnings: list[ReportWarning],
    ) -> Scan:
        if finding := count_cells(self._occupancy, self.model, self._view, look):
            used = self._rides_out(look)
            warnings += occupancy_warnings(self._occupancy, finding, len(look.cells), used)
            if finding == FLOOD and not used:
                return self.blind(look)
        if len(visible) <= len(prior.components):
            visible = np.ones(len(prior.components) + 1)
        tracks = Tracks(*prior, standings, self.memories, visible)
        self._plots, likelihoods, misses = self._weighed_plots(look, tracks, warnings)
        detections = detections_of(look.grid, self._plots, bool(self.model.extended))
        signatures = signatures_of(self.memories, misses)
        add_standings(signatures, tracks)
        return Scan(self.model, look.grid, detections, likelihoods, signatures, visible)

    def _rides_out(self, look: Look) -> bool:
        """Whether a flood of cells can be used all the same."""
        return False

    def _weighed_plots(
        self, look: Look, tracks: Tracks, warnings: list[ReportWarning]
    ) -> tuple[Records, Floats, Floats]:
        """The plots, their likelihoods, and each Bernoulli's ratios for an empty cell."""
        raise NotImplementedError

    def blind(self, look: Look) -> Scan:
        self._plots = _NO_PLOTS
        return super().blind(look)

    def learn(self, scan: Scan, posterior: Posterior, standings: Records, elapsed: float) -> None:
        self.memories = remembered(
            self.wander_pool, self.memories, posterior, scan, self._plots, elapsed
        )

    def follow(self, parents: Ints) -> None:
        self.memories = self.memories.take(np.append(parents, -1))

    def state(self) -> dict[str, Any]:
        learnt = {"memories": self.memories, "wander_pool": self.wander_pool}
        return super().state() | learnt

    def load(self, state: dict[str, Any], bernoullis: int) -> None:
        super().load(state, bernoullis)
        self.memories = records_from(state, "memories", MEMORY)
        require(len(self.memories) == bernoullis + 1, "memories", "must match the Bernoullis")
        require_between("memories.wander.variance", self.memories["wander"]["variance"], 0, np.inf)
        if "wander_pool" in state:
            self.wander_pool = record_from(state, "wander_pool", WANDER_POOL)

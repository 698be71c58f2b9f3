"""From a posterior to the estimates that are reported."""

from typing import Any

import numpy as np

from tracker_core.config import GridConfig
from tracker_core.kernels.arrays import Ints, Record, Records, inherited, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.management.by_hand import estimate_now
from tracker_core.management.estimates import estimates_of, note_feeds, rules_record
from tracker_core.management.histories import HISTORY, carried_over, hand_out_ids
from tracker_core.management.vetter import Vetter
from tracker_core.management.vetting import vetted
from tracker_core.messages.measurement import Scan
from tracker_core.messages.posterior import STANDING, Posterior, Prediction
from tracker_core.messages.report import ReportWarning
from tracker_core.messages.snapshot import (
    one_for_each,
    require_between,
)
from tracker_core.sensing.detector import Detector
from tracker_core.sensing.echo_detector import EchoDetector

_IDS = record_type(last="i8")
_NO_STANDINGS = np.zeros(0, STANDING)
ManagerParts = tuple[Record, Record, Records, Records]


class Manager:
    """Keeps the ids. That is all that the particle filter needs, as it describes its tracks."""

    def __init__(self) -> None:
        self._ids = np.zeros(1, _IDS)[0]

    @property
    def standings(self) -> Records:
        return _NO_STANDINGS

    @property
    def last_id(self) -> int:
        return int(self._ids.last)

    def new_id(self) -> int:
        self._ids.last += 1
        return int(self._ids.last)

    def skip_ids(self, highest: int) -> None:
        self._ids.last = max(self._ids.last, highest)

    def report(self, posterior: Any, scan: Any, elapsed: float) -> Records:
        """A new array of report.ESTIMATE."""
        estimates: Records = posterior.tracks
        return estimates

    def restart(self) -> None:
        """Ids already given are never given again."""

    def state(self) -> dict[str, Any]:
        return {"last_id": self._ids.last}

    def load(self, state: dict[str, Any], bernoullis: int) -> None:
        require_between("last_id", state["last_id"], 0, 2**63 - 1)
        self._ids.last = state["last_id"]


class MixtureManager(Manager):
    """Keeps a history for each Bernoulli. It only reads the posterior and the detector."""

    def __init__(self, config: GridConfig, detector: Detector) -> None:
        super().__init__()
        self._rules, self._detector = rules_record(config), detector
        self.histories: Records = np.zeros(0, HISTORY)

    def report(self, posterior: Posterior, scan: Scan, elapsed: float) -> Records:
        detector = self._detector
        # A frame that is set aside has no sector, whatever the last one had.
        sectored = detector.sector is not None and bool(detector.model.observed)
        seen = scan.grid, scan.detections, detector.memories
        self.histories, estimates = follow_tracks(
            self._rules, self._ids, *seen, posterior, self.histories, elapsed, sectored
        )
        return estimates

    def parts(self) -> ManagerParts:
        """For a caller that runs `follow_tracks` itself, and sets the histories anew."""
        return self._rules, self._ids, self._detector.memories, self.histories

    def follow(self, parents: Ints) -> None:
        """The Bernoullis have changed outside an update: each has this parent, or is new at -1."""
        self.histories = inherited(self.histories, parents)

    @property
    def ids(self) -> Ints:
        """Of each Bernoulli, or 0."""
        return self.histories["id"]

    def adopt(self, number: int, objects: Prediction, grid: Record) -> Records:
        """An operator vouches for this Bernoulli. Returns its one estimate."""
        history = self.histories[number : number + 1]
        history["id"] = history["id"][0] or self.new_id()
        memories = self._detector.memories
        memory = memories[min(number, len(memories) - 1) :]
        return estimate_now(self._rules, grid, objects, number, history, memory)

    def restart(self) -> None:
        self.histories = np.zeros(0, HISTORY)

    def state(self) -> dict[str, Any]:
        return super().state() | {"histories": self.histories}

    def load(self, state: dict[str, Any], bernoullis: int) -> None:
        super().load(state, bernoullis)
        self.histories = one_for_each(bernoullis, state, "histories", HISTORY)
        require_between("histories.id", self.histories["id"], 0, self._ids.last)


class EchoManager(MixtureManager):
    """Also tells objects from lingering clutter and from the shore."""

    def __init__(self, config: GridConfig, detector: EchoDetector) -> None:
        super().__init__(config, detector)
        self._vetter, self._surroundings = Vetter(config.objects), detector.surroundings

    @property
    def standings(self) -> Records:
        return self._vetter.standings

    def report(self, posterior: Posterior, scan: Scan, elapsed: float) -> Records:
        estimates, around = super().report(posterior, scan, elapsed), self._surroundings(scan.grid)
        self._vetter.vet(posterior, around)
        return vetted(estimates, posterior.bernoullis, self.standings, around)

    def follow(self, parents: Ints) -> None:
        super().follow(parents)
        self._vetter.follow(parents)

    def adopt(self, number: int, objects: Prediction, grid: Record) -> Records:
        self._vetter.trust(number)
        return super().adopt(number, objects, grid)

    def restart(self) -> None:
        super().restart()
        self._vetter.restart()

    def state(self) -> dict[str, Any]:
        return super().state() | self._vetter.state()

    def load(self, state: dict[str, Any], bernoullis: int) -> None:
        super().load(state, bernoullis)
        self._vetter.load(state, bernoullis)


def no_room(refused: int, limit: int) -> ReportWarning:
    detail = (
        f"{refused} new tracks were not started, as filter.max_tracks allows {limit}; the "
        "established ones are kept. Raise the threshold, or check the noise level"
    )
    return ReportWarning("overload", detail)


@kernel(entry=True, same_types=True)
def follow_tracks(
    rules: Record,
    ids: Record,
    grid: Record,
    detections: Records,
    memories: Records,
    posterior: Posterior,
    before: Records,
    elapsed: float,
    sectored: bool | np.bool_,
) -> tuple[Records, Records]:
    histories = carried_over(before, posterior.outcomes, bool(sectored))
    hand_out_ids(ids, histories, posterior.bernoullis, posterior.outcomes)
    estimates = estimates_of(rules, grid, posterior, histories, memories, elapsed)
    note_feeds(estimates, posterior, detections)
    return histories, estimates

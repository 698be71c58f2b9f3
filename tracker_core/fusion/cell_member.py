"""A sensor of cells among others. It keeps all that it would have in a session of its own."""

from typing import Any, Self

import numpy as np

from tracker_core.carrying import Change, carry_sensor, vetting_state
from tracker_core.config import GridConfig
from tracker_core.filter.mixture.editing import on_levels
from tracker_core.filter.mixture.intensity import BACKGROUND
from tracker_core.filter.mixture.objects import objects_record
from tracker_core.filter.mixture.update import update
from tracker_core.fusion.cell_turns import after_scan, excuse_misses, note_standings, prepare_scan
from tracker_core.fusion.member import Seat, Turn
from tracker_core.fusion.scene import Scene
from tracker_core.fusion.sources import FLOODED
from tracker_core.fusion.turns import begin_turn, end_turn
from tracker_core.kernels.arrays import Ints
from tracker_core.kernels.plane import Ellipse
from tracker_core.management.by_hand import spread_of_pointing
from tracker_core.management.manager import no_room
from tracker_core.management.vetter import Vetter
from tracker_core.messages.frame import Frame
from tracker_core.messages.measurement import snr_levels
from tracker_core.messages.posterior import STANDING, Posterior, Prediction
from tracker_core.messages.snapshot import record_from, require_between
from tracker_core.sensing.detectors import detector_for
from tracker_core.sensing.echo_detector import EchoDetector
from tracker_core.sensing.grid import region_of
from tracker_core.sensing.look import Look
from tracker_core.sensing.sensor import Sensor

_NO_STANDINGS = np.zeros(0, STANDING)


class CellMember:
    def __init__(self, seat: Seat) -> None:
        config = self._config = seat.config.of_cells(seat.name)
        self._seat, self._detector = seat, detector_for(config)
        self._detector.model.shared = True
        self._sensor = Sensor(config, self._detector)
        self._vetter = Vetter(config.objects) if config.echoes.group else None
        self._objects = objects_record(
            config.objects, region_of(config.grid), config.filter.max_tracks
        )
        self._snrs, self.navigator = snr_levels(config.objects)[0], self._sensor.navigator
        self._background = np.zeros(1, BACKGROUND)[0]
        self._records = 0  # the Bernoullis that there were at its last turn

    def check(self, frame: Frame) -> Look:
        return self._sensor.check(frame)

    def take(self, scene: Scene, turn: Turn) -> Scene:
        (_, _, which, rules, _, sources), sensor, vetter = self._seat, self._sensor, self._vetter
        frame, look, time, elapsed, warnings = turn
        self._catch_up(scene)
        source, grid = sources[which], look.grid
        self.navigator.place(grid)
        source.x, source.y, source.heading = grid.x, grid.y, grid.heading
        elapsed = begin_turn(rules, sources, which, scene, time, elapsed, len(look.cells))

        prior = Prediction(scene.bernoullis, scene.components)
        standings = _NO_STANDINGS if vetter is None else vetter.standings
        scan = sensor.observe(frame, look, elapsed, prior, standings, warnings)
        is_flooded = any(warning.code == "overload" for warning in warnings)
        prepare_scan(self._objects, self._background, sources, which, scene, scan, elapsed)
        posterior = Posterior._make(update(self._objects, self._background, prior, scan))
        sensor.learn(scan, posterior, standings, elapsed)
        scene, fixes = after_scan(
            scene, which, scan, posterior, self._detector.memories, self._snrs
        )
        self._records = len(fixes)
        if vetter is not None and isinstance(self._detector, EchoDetector):
            around = self._detector.surroundings(grid)
            outcomes = excuse_misses(sources, which, scene, posterior.outcomes)
            vetter.vet(posterior._replace(outcomes=outcomes), around)
            note_standings(scene, which, vetter.standings, around)
        end_turn(rules, sources, which, scene, posterior.outcomes, fixes, elapsed)

        source.x, source.y, source.heading = grid.x, grid.y, grid.heading
        if is_flooded:
            source.status = FLOODED
        if posterior.refused:
            warnings.append(no_room(posterior.refused, self._config.filter.max_tracks))
        return scene

    def pointed_at(self, x: float, y: float) -> Ellipse | None:
        sensor = self._sensor
        return spread_of_pointing(sensor.placed_grid(), x, y) if sensor.covers(x, y) else None

    def trust(self, scene: Scene, number: int) -> None:
        """An operator vouches for this Bernoulli."""
        self._catch_up(scene)
        if self._vetter is not None:
            self._vetter.trust(number)

    def _catch_up(self, scene: Scene) -> None:
        """Its records are put in order only at its own turn, as there may be many."""
        records = scene.sights[self._seat.which]["record"]
        parents: Ints = records - 1
        self._sensor.follow(parents)
        if self._vetter is not None:
            self._vetter.follow(parents)
        records[:], self._records = np.arange(1, len(records) + 1), len(records)

    def carry_from(self, old: Self, scene: Scene) -> None:
        vetter = None if old._vetter is None else old._vetter.state()
        self.take_over(old._config, old._sensor, vetter, old._background, old._records, scene)

    def take_over(
        self,
        old: GridConfig,
        sensor: Sensor,
        vetter: dict[str, Any] | None,
        background: Any,
        records: int,
        scene: Scene,
    ) -> None:
        new, self._records = self._config, records
        change, sights = Change.between(old, new), scene.sights[self._seat.which]
        carry_sensor(sensor, self._sensor, old, new, records)
        if self._vetter is not None:
            self._vetter.load(vetting_state(vetter, new, records), records)
        self._background = np.array([background])[0]
        self._background.started &= not change.widened
        snrs = snr_levels(old.objects)[0]
        if change.echoes or not np.array_equal(snrs, self._snrs):
            self._background.masses = self._background.masses.sum() * self._objects.snr_prior
            sights["snr"] = on_levels(sights["snr"], snrs, self._snrs)

    def restart(self) -> None:
        self._sensor.restart()
        if self._vetter is not None:
            self._vetter.restart()
        self._background, self._records = np.zeros(1, BACKGROUND)[0], 0

    def state(self) -> dict[str, Any]:
        return {
            "sensor": self._sensor.state(),
            "vetter": self._vetter and self._vetter.state(),
            "background": self._background,
            "records": self._records,
        }

    def load(self, state: dict[str, Any], scene: Scene) -> None:
        self._records = int(state["records"])
        require_between("sights.record", scene.sights[self._seat.which]["record"], 0, self._records)
        self._sensor.load(state["sensor"], self._records)
        if self._vetter is not None:
            self._vetter.load(state["vetter"], self._records)
        self._background = record_from(state, "background", BACKGROUND)
        require_between("background.masses", self._background.masses, 0, np.inf)

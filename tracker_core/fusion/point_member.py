"""A sensor of points, plots or bearings among others."""

import math
from typing import Any, Self

import numpy as np

from tracker_core.fusion.crossings import MOST_BEARINGS, with_crossings
from tracker_core.fusion.member import Seat, Turn, refuse_options_of_cells
from tracker_core.fusion.point_turns import take_rows
from tracker_core.fusion.scene import Scene
from tracker_core.fusion.sources import FLOODED
from tracker_core.kernels.arrays import Records
from tracker_core.kernels.plane import Ellipse, circle, plus
from tracker_core.management.manager import no_room
from tracker_core.messages.frame import Frame
from tracker_core.messages.geometry import GRID, POLAR
from tracker_core.messages.sight import POINT
from tracker_core.messages.snapshot import (
    frozen,
    record_from,
    records_from,
    require_between,
    thawed,
)
from tracker_core.sensing.field_of_view import is_observed, set_sectors, view_of
from tracker_core.sensing.points.clutter import FALSE_PLOTS, KEPT
from tracker_core.sensing.points.errors import error_at
from tracker_core.sensing.points.flicker import MOST_SPOTS, SPOT
from tracker_core.sensing.points.scans import (
    BEARINGS,
    GROUND_POINTS,
    PLOTS,
    Apparatus,
    Rows,
    covers,
)
from tracker_core.sensing.points.settings import LEARNT, first_learnt, impose, settings_record
from tracker_core.sensing.pose import Navigator

MOST_POINTS, MOST_LINES = 20_000, 1000  # in a frame that is used
_NONE, _NO_BEARINGS, _NO_SPOTS = np.zeros(0), np.zeros(0, POINT), np.zeros(0, SPOT)
_OF_THE_PICTURE = 1 / 200  # of the range, by which an operator's hand slips
_LEAST_BASELINE = 0.5  # seconds of an object's travel


class PointMember:
    def __init__(self, seat: Seat) -> None:
        config, self._seat = seat.config, seat
        assert config.sensors is not None
        own = self._config = config.sensors[seat.name]
        self.navigator, pose = Navigator(config), np.zeros(1, GRID)[0]
        pose.kind = POLAR
        view = view_of(
            config.model_copy(
                update={key: getattr(own, key) for key in ("blind_sectors", "min_range")}
            )
        )
        learnt, false_plots = first_learnt(config, own), np.zeros(1, FALSE_PLOTS)[0]
        settings, spots = settings_record(config, own), np.zeros(MOST_SPOTS, SPOT)
        self._apparatus = Apparatus(settings, learnt, false_plots, *view, pose, spots)
        self.gives_bearings = own.kind == "bearings"
        # Python takes microseconds to read a field of a record.
        self._frames, self._times = seat.sources["frames"], seat.sources["time"]
        self._sector: tuple[float, float] | None = None
        self._loose: Records = _NO_BEARINGS  # of its last frame, which no track explained
        self.partners: list[PointMember] = []  # the other sensors of bearings

    def check(self, frame: Frame) -> None:
        refuse_options_of_cells(frame)

    def take(self, scene: Scene, turn: Turn) -> Scene:
        (config, _, which, rules, objects, sources), apparatus = self._seat, self._apparatus
        frame, _, time, elapsed, warnings = turn
        self._aim(turn)
        form, values = BEARINGS, frame.bearings
        if values is None:
            form, values = (
                (PLOTS, frame.plots) if frame.points is None else (GROUND_POINTS, frame.points)
            )
        assert values is not None
        fits = len(values) <= (MOST_LINES if form == BEARINGS else MOST_POINTS)
        times, usable = (
            _NONE if frame.times is None else frame.times,
            fits and not self.navigator.lost,
        )
        rows = Rows(form, values.ravel(), frame.amplitudes, times, time, elapsed, usable)
        fields, points, explained, refused = take_rows(
            rules, objects, sources, which, scene, apparatus, rows
        )
        scene = Scene._make(fields)
        if not fits:
            sources[which].status = FLOODED
        if refused:
            warnings.append(no_room(refused, config.filter.max_tracks))
        if self.partners and (partners := [each for each in self.partners if self._is_apart(each)]):
            self._loose = points[explained < 0.5][:MOST_BEARINGS]
            for partner in partners:
                scene = self._cross(partner, scene, time)
        return scene

    def _aim(self, turn: Turn) -> None:
        frame, navigator, pose = turn.frame, self.navigator, self._apparatus.pose
        if frame.pose is not None or navigator.own_ship is not None:
            is_first = frame.restart or not self._frames.item(self._seat.which)
            elapsed = 0.0 if is_first else turn.time - self._times.item(self._seat.which)
            navigator.advance(frame.pose, elapsed, turn.warnings)
            if frame.times is not None:  # Each row is placed from the pose of its own time.
                pose.sweep.vx, pose.sweep.vy = navigator.velocity
                pose.sweep.turns[0, 0] = navigator.turn / elapsed if elapsed else 0.0
        navigator.place(pose)
        if frame.sector != self._sector:
            self._sector, sectors = frame.sector, () if frame.sector is None else (frame.sector,)
            set_sectors(self._apparatus.sectors, sectors, len(self._config.blind_sectors))

    def _is_apart(self, other: "PointMember") -> bool:
        """Whether their bearings cross at objects, and not at a ship that carries both."""
        own, theirs = (self._seat.sources[each._seat.which] for each in (self, other))
        travel = self._seat.config.objects.speed_std * (
            _LEAST_BASELINE + 2 * (own.time - theirs.time)
        )
        return bool(theirs.frames and math.hypot(own.x - theirs.x, own.y - theirs.y) > travel)

    def _cross(self, other: "PointMember", scene: Scene, time: float) -> Scene:
        source = self._seat.sources[other._seat.which]
        if not (len(self._loose) and len(other._loose)) or time - source.time > 2 * source.gap:
            return scene
        which, sensors = (self._seat.which, other._seat.which), (self._apparatus, other._apparatus)
        bearings, age = (self._loose, other._loose), time - float(source.time)
        other._loose = _NO_BEARINGS
        other.navigator.place(other._apparatus.pose)  # A snapshot does not hold it.
        return with_crossings(self._seat.objects, scene, which, sensors, bearings, age)

    def pointed_at(self, x: float, y: float) -> Ellipse | None:
        sensor, pose = self._apparatus, self._apparatus.pose
        self.navigator.place(pose)
        view = view_of(self._seat.config)
        if self.gives_bearings or not covers(sensor, x, y) or not is_observed(*view, pose, x, y):
            return None
        slip = circle(_OF_THE_PICTURE * math.hypot(x - pose.x, y - pose.y))
        return plus(error_at(sensor.learnt, x - pose.x, y - pose.y), slip, 1.0)

    def carry_from(self, old: Self, scene: Scene) -> None:
        self.load(thawed(frozen(old.state())), scene)

    def restart(self) -> None:
        self.navigator.restart()
        self._apparatus.learnt.undetected = self._seat.config.objects.initial_count
        self._loose = _NO_BEARINGS

    def state(self) -> dict[str, Any]:
        sensor = self._apparatus
        maps = {"learnt": sensor.learnt, "false_plots": sensor.false_plots, "loose": self._loose}
        spots = sensor.spots[: sensor.learnt.spots]
        return maps | {"spots": spots, "navigator": self.navigator.state()}

    def load(self, state: dict[str, Any], scene: Scene) -> None:
        learnt, plots = (
            record_from(state, "learnt", LEARNT),
            record_from(state, "false_plots", FALSE_PLOTS),
        )
        require_between("false_plots.first", plots.first, 0, KEPT - 1)
        require_between("false_plots.count", plots["count"], 0, KEPT)
        require_between("learnt.variances", learnt.variances, 0, 1e30)
        learnt.model.bearings = self.gives_bearings
        impose(learnt, self._config)
        spots = records_from(state, "spots", SPOT)[:MOST_SPOTS] if "spots" in state else _NO_SPOTS
        require_between("spots.plots", spots["plots"], 1e-9, 1e9)
        require_between("spots.looks", spots["looks"], 0, 1e9)
        learnt.spots = len(spots) * (self._config.clutter_rate is None)
        self._apparatus.spots[: len(spots)] = spots
        self._apparatus = self._apparatus._replace(learnt=learnt, false_plots=plots)
        self._loose = records_from(state, "loose", POINT)[:MOST_BEARINGS]
        self.navigator.load(state["navigator"])

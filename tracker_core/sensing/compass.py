"""Learning how noisy the compass is, and turning a scan back by the error that its echoes show."""

import math
from typing import Any

import numpy as np

from tracker_core.config import GridConfig
from tracker_core.kernels.arrays import Floats, record_type
from tracker_core.messages.geometry import POLAR
from tracker_core.messages.measurement import CLUTTER, Scan
from tracker_core.messages.report import ReportWarning
from tracker_core.messages.snapshot import record_from, require_between
from tracker_core.sensing.datum import signed
from tracker_core.sensing.landmarks import MOST, Echoes, Landmarks
from tracker_core.sensing.pose import Navigator
from tracker_core.sensing.sightings import blur_bearings

_STDS = np.radians(np.geomspace(0.02, 10, 19))  # that the compass's noise may have
_NEGLIGIBLE = math.radians(0.1)  # No radar's bearings are better than this.
_UNDER_WAY = math.radians(0.2)  # A rolling ship and its gyro give bearings this error, by IMO.
# Noise that matters hardly ever leaves so many readings in a row so near a line. What bent them
# before was a step, or the start of a turn.
_SMOOTH, _SMOOTH_READINGS = math.radians(0.01), 3
_WORTH_A_WARNING = math.radians(0.5)
_FIRST_DOUBT = 8.0  # readings, after which the noise is taken for twice what they show
_KEPT = 0.97  # of the evidence on the noise, from one scan to the next
_GAIN = 0.05  # of running means
_FIRST_GUESS = math.radians(3.0)  # of the most noise, before there are three readings
_FIRST_READINGS = 3  # with which the landmarks get their velocities
_MARGIN = 3.0  # on the variance of an echo's bearing, for glint that is not yet learnt
_MOST_EVIDENCE = 4.5  # from one scan, which may hold a mismatch or a step of the heading
_CONVINCED = 4.0  # the log likelihood ratio of a noisy compass from which scans are turned
# Echoes are ranked by how much likelier they are an object's than clutter. One stands out if it is
# well above the weakest that is looked at, which is clutter's best unless the sea is crowded.
_LEAST_RATIO, _STANDS_OUT, _AMPLE_RATIO = 30.0, 10.0, 1000.0
_LONGEST_GAP = 60.0  # seconds, after which the landmarks cannot be found again

_READINGS = record_type(
    count="i8",
    heading="f8",
    rate="f8",
    step="f8",
    roughness="f8",  # the variance that white noise would need, to bend the readings so
    smooth="i8",  # readings in a row that lay on the line through the two before
    scatter="f8",  # the variance of the white part of the errors that were found
    errors="(2,)f8",  # as found for the last two readings
    scores=f"({len(_STDS)},)f8",  # the log likelihood of each noise
)


class Compass:
    """Smoothing the readings would not do, as a ship really yaws."""

    def __init__(self, config: GridConfig) -> None:
        self._config, self._readings = config, np.zeros(1, _READINGS)[0]
        self.restart()

    def restart(self) -> None:
        self._readings.count = 0
        self._landmarks: Landmarks | None = None

    def correct(
        self,
        scan: Scan,
        heading: float,
        elapsed: float,
        navigator: Navigator,
        warnings: list[ReportWarning],
    ) -> None:
        """Turn the scan's grid and detections, and the navigator, to the likeliest heading."""
        if any(navigator.velocity):
            _blur(scan, _UNDER_WAY**2)
        if elapsed > _LONGEST_GAP:
            self.restart()
        readings = self._readings
        most = self._most_noise(heading, elapsed)
        # How far the ship turned during a first rotating scan is not known.
        if most < _NEGLIGIBLE or (readings.count == 1 and scan.model.lagging):
            self._landmarks = None
            return
        sensor = complex(scan.grid.x, scan.grid.y)
        shares = (1 - scan.detections["lag"] / elapsed).clip(0)
        landmarks = self._follow(_strongest(scan, sensor, shares), sensor, scan, elapsed, most)
        now, before = landmarks.mean[:2].tolist()
        sound, noisy = readings.scores[_STDS < _NEGLIGIBLE].max(), readings.scores.max()
        if noisy - sound < _CONVINCED:
            # Whether the compass or the echoes scatter so, the bearings are that much in doubt.
            _blur(scan, min(readings.scatter, self._noise(most) ** 2))
            return
        landmarks.mean[:2] = 0.0
        navigator.correct_heading(-math.degrees(now))
        navigator.place(scan.grid)
        _turn_back(scan, sensor, shares, now, before, elapsed)
        _blur(scan, landmarks.covariance[0, 0])
        if (std := self._noise(most)) > _WORTH_A_WARNING:
            detail = (
                f"the echoes show that the heading is {math.degrees(std):.1f}° noisy; "
                f"this frame's is corrected by {-math.degrees(now):+.1f}°"
            )
            warnings.append(ReportWarning("heading_noise", detail))

    def _most_noise(self, heading: float, elapsed: float) -> float:
        """In radians, from how far each reading lies off the line through the two before.

        Yaw only adds to that, so smooth readings have no noise to look for.
        """
        readings = self._readings
        turn = math.radians(signed(heading - readings.heading))
        if readings.count == 1 and not readings.roughness:
            readings.scatter = min(turn**2 / 2, _FIRST_GUESS**2)  # It may all be noise.
        if readings.count >= 2:
            reach = elapsed / readings.step
            sample = (turn - readings.rate * elapsed) ** 2 / (1 + (1 + reach) ** 2 + reach**2)
            gain = max(1 / (readings.count - 1), _GAIN)
            readings.roughness += gain * (sample - readings.roughness)
            readings.smooth = (readings.smooth + 1) * (sample < _SMOOTH**2)
            if readings.smooth >= _SMOOTH_READINGS:
                readings.roughness = readings.scores = readings.scatter = 0.0
        readings.heading, readings.rate, readings.step = heading, turn / elapsed, elapsed
        readings.count += 1
        if readings.count <= 2:
            return _FIRST_GUESS
        return min(math.sqrt(readings.roughness) * self._doubt(), float(_STDS[-1]))

    def _doubt(self) -> float:
        """A few readings may be smooth by chance, and a heading once trusted stays in the map."""
        return 1 + _FIRST_DOUBT / max(float(self._readings.count) - 2, 1)

    def _noise(self, most: float) -> float:
        possible = 2 * most > _STDS
        scores = self._readings.scores[possible]
        weights = np.exp(np.maximum(scores - scores.max(), -100))
        return math.sqrt(weights @ _STDS[possible] ** 2 / weights.sum())

    def _follow(
        self, echoes: Echoes, sensor: complex, scan: Scan, elapsed: float, most: float
    ) -> Landmarks:
        """Update the landmarks, and weigh each noise by the error that they find."""
        landmarks = self._landmarks = self._landmarks or Landmarks(self._config, most)
        landmarks.predict(elapsed)
        matched = landmarks.match(sensor, echoes, most)
        sights = landmarks.without_strays(matched, most)
        has_velocity = landmarks.notes["hits"][sights.landmarks] >= 2
        landmarks.update(sights, min(self._noise(most) * self._doubt(), 2 * most))
        # The landmarks' own north may drift, but smoothly, so only the bend of the errors counts.
        errors = self._readings.errors
        bend = (landmarks.mean[0] - 2 * errors[1] + errors[0]) ** 2 / 6
        errors[:] = errors[1], landmarks.mean[0]
        # One echo alone cannot tell its own glint, or its own manoeuvre, from the compass's noise.
        is_shared = has_velocity.sum() >= 2
        if (count := self._readings.count - _FIRST_READINGS) > 0:
            excess = bend * is_shared - self._readings.scatter
            self._readings.scatter += max(1 / count, _GAIN) * excess
        if is_shared:
            precisions = (sights.jacobian[1::2, 0] ** 2 / sights.noises[1::2])[has_velocity]
            variances = _STDS**2 + _MARGIN / max(precisions.sum(), 1e-9)
            fits = -(bend / variances + np.log(variances)) / 2
            scores = _KEPT * self._readings.scores + np.maximum(fits - fits.max(), -_MOST_EVIDENCE)
            self._readings.scores = scores - scores.max()
        landmarks.renew(sensor, echoes, matched.echoes, float(scan.model.observed))
        return landmarks

    def state(self) -> dict[str, Any]:
        return {
            "readings": self._readings,
            "landmarks": self._landmarks and self._landmarks.state(),
        }

    def load(self, state: dict[str, Any]) -> None:
        self._readings = record_from(state, "readings", _READINGS)
        require_between("compass.roughness", self._readings.roughness, 0, np.inf)
        if state["landmarks"] is not None:
            self._landmarks = Landmarks(self._config, 0.0)
            self._landmarks.load(state["landmarks"])


def _strongest(scan: Scan, sensor: complex, shares: Floats) -> Echoes:
    grid, likelihoods = scan.grid, scan.likelihoods
    fleeting = likelihoods[CLUTTER] * (1 - scan.detections["recurring"])  # The rest is a landmark.
    ratios = likelihoods[:CLUTTER].mean(0) / np.maximum(fleeting, 1e-300)
    chosen = np.flatnonzero(ratios > _LEAST_RATIO)
    chosen = chosen[np.argsort(-ratios[chosen], kind="stable")[: 2 * MOST]]
    detections = scan.detections[chosen]
    weakest = ratios[chosen[-1]] if len(chosen) == 2 * MOST else _LEAST_RATIO
    clear = ratios[chosen] > min(_STANDS_OUT * weakest, _AMPLE_RATIO)
    offsets = detections["x"] + 1j * detections["y"] - sensor
    # As the filter has it: the noise's error or else the cell's, and a share of the echo's spread.
    xx, xy, yy = detections["radii"].T
    spreads = np.array([xx * xx + xy * xy, xy * (xx + yy), xy * xy + yy * yy])
    xx, xy, yy = detections["error"].T + detections["flicker"] * spreads
    outward = np.exp(1j * np.angle(offsets))
    in_range = xx * outward.real**2 + 2 * xy * outward.real * outward.imag + yy * outward.imag**2
    cells = np.full((len(chosen), 2), grid.column_step)
    cells[:, 1] = (
        np.abs(offsets) * math.radians(grid.row_step) if grid.kind == POLAR else grid.row_step
    )
    noises = np.column_stack([in_range, xx + yy - in_range])
    noises += cells**2 / 12 * (detections["error"][:, :1] == 0)
    return Echoes(offsets, noises, detections["lag"], shares[chosen], clear)


def _turn_back(
    scan: Scan, sensor: complex, shares: Floats, now: float, before: float, elapsed: float
) -> None:
    """Undo the errors, in radians, of this frame's heading and of the last one's."""
    detections, sweep = scan.detections, scan.grid.sweep
    offsets = detections["x"] + 1j * detections["y"] - sensor
    places = sensor + offsets * np.exp(1j * (shares * now + (1 - shares) * before))
    detections["x"], detections["y"] = places.real, places.imag
    sweep.turns -= math.degrees(now - before) * sweep.lags / elapsed


def _blur(scan: Scan, variance: float) -> None:
    """Add the variance of a bearing, in radians, to each detection's error."""
    if variance > _NEGLIGIBLE**2:
        blur_bearings(scan.grid, scan.detections, float(variance))

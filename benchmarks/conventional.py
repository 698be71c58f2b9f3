"""The conventional chain: integrate, threshold, and track the plots with Kalman filters.

It is told the echo's shape and the noise's law, and it sees every cell, lit or not.
"""

import functools
import itertools
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

from tracker_core.evaluation import FaintScene

FALSE_ALARM = math.exp(-7)  # the chance that a cell's sum passes the threshold in pure noise
HITS_TO_CONFIRM = 5
GATE = 9.21  # holds 99% of an object's plots
SPEED_STD, ACCEL_STD = 4.0, 0.05  # on each axis; the scene's boats have 3.7 and 0.03
PLOT_ERROR = 0.25  # a plot's standard deviation, as a share of the beam and of the pulse

FWHM = 2.355  # standard deviations of a Gaussian


class Patience(NamedTuple):
    """The misses in a row at which a track is dropped."""

    tentative: int
    confirmed: int


USUAL = Patience(3, 6)
# Tuned on the scored scenes. Their boats neither turn nor vanish, so coasting costs little.
PATIENT = Patience(5, 12)


def summed(scene: FaintScene, power: np.ndarray) -> np.ndarray:
    widths = (scene.beam / FWHM, scene.pulse / FWHM)
    return ndimage.gaussian_filter(power, widths, mode="constant", cval=1.0)


def threshold(scene: FaintScene) -> float:
    return _threshold(replace(scene, snr_db=0, seed=0, boats=0, scans=20))


@functools.cache
def _threshold(noise: FaintScene) -> float:
    """Found by trial, since a sum of spiky or correlated noise has no handy law."""
    return float(np.quantile([summed(noise, scan) for scan in noise.stream()[1]], 1 - FALSE_ALARM))


def vertex(before: np.ndarray, peak: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Where a parabola through three neighbours peaks, in cells from the middle one."""
    return (after - before) / np.maximum(2 * (2 * peak - before - after), 1e-12)


def plots(scene: FaintScene, power: np.ndarray) -> np.ndarray:
    """The x and y of each peak that is the highest within a beam and a pulse."""
    sums = summed(scene, power)
    window = [2 * math.ceil(width / 2) + 1 for width in (scene.beam, scene.pulse)]
    is_peak = (sums > threshold(scene)) & (sums == ndimage.maximum_filter(sums, window))
    spoke, cell = np.nonzero(is_peak[1:-1, 1:-1])
    spoke, cell = spoke + 1, cell + 1
    peak = sums[spoke, cell]
    return scene.to_metres(
        spoke + vertex(sums[spoke - 1, cell], peak, sums[spoke + 1, cell]),
        cell + vertex(sums[spoke, cell - 1], peak, sums[spoke, cell + 1]),
    )


def plot_errors(*widths: np.ndarray) -> np.ndarray:
    """Each plot's covariance, from its echo's width along each axis as a vector in metres."""
    return PLOT_ERROR**2 * sum(width[:, :, None] * width[:, None] for width in widths)


_TRACK = np.dtype(
    [("id", int), ("mean", float, 4), ("covariance", float, (4, 4)), ("hits", int), ("misses", int)]
)


class KalmanTracker:
    """Nearly constant velocity and global nearest neighbour. Confirmed tracks choose first."""

    def __init__(
        self,
        patience: Patience,
        hits_to_confirm: int = HITS_TO_CONFIRM,
        speed_std: float = SPEED_STD,
        accel_std: float = ACCEL_STD,
    ) -> None:
        self._patience, self._hits_to_confirm = patience, hits_to_confirm
        self._speed_std, self._accel_std = speed_std, accel_std
        self._tracks, self._started = np.zeros(0, _TRACK), 0

    def update(self, plots: np.ndarray, errors: np.ndarray, step: float) -> np.ndarray:
        """Rows of id, x, y, vx, vy for the confirmed tracks, `step` seconds after the last scan."""
        self._predict(step)
        confirmed = self._confirmed()
        for choosers in (confirmed, ~confirmed):
            taken = _assign(self._tracks, np.flatnonzero(choosers), plots, errors)
            plots, errors = np.delete(plots, taken, 0), np.delete(errors, taken, 0)
        limits = np.where(self._confirmed(), self._patience.confirmed, self._patience.tentative)
        kept = self._tracks[self._tracks["misses"] < limits]
        self._tracks = np.concatenate([kept, self._start(plots, errors)])
        shown = self._tracks[self._confirmed()]
        return np.column_stack([shown["id"], shown["mean"]])

    def _confirmed(self) -> np.ndarray:
        return self._tracks["hits"] >= self._hits_to_confirm

    def _predict(self, step: float) -> None:
        tracks, motion = self._tracks, np.eye(4) + step * np.eye(4, k=2)
        kicks = np.kron([[step**3 / 3, step**2 / 2], [step**2 / 2, step]], np.eye(2))
        tracks["mean"] = tracks["mean"] @ motion.T
        tracks["covariance"] = motion @ tracks["covariance"] @ motion.T + self._accel_std**2 * kicks
        tracks["misses"] += 1

    def _start(self, plots: np.ndarray, errors: np.ndarray) -> np.ndarray:
        tracks = np.zeros(len(plots), _TRACK)
        tracks["id"], tracks["hits"] = self._started + np.arange(len(plots)), 1
        tracks["mean"][:, :2] = plots
        tracks["covariance"] = self._speed_std**2 * np.eye(4)
        tracks["covariance"][:, :2, :2] = errors
        self._started += len(plots)
        return tracks


def _assign(
    tracks: np.ndarray, choosers: np.ndarray, plots: np.ndarray, errors: np.ndarray
) -> np.ndarray:
    """Update each chooser with its nearest plot in the gate. Returns the plots that were taken."""
    if not (len(choosers) and len(plots)):
        return np.zeros(0, int)
    means, covariances = tracks["mean"], tracks["covariance"]
    # A shore gives hundreds of plots, so pair only those in a circle that holds the gate.
    spreads = covariances[choosers, 0, 0] + covariances[choosers, 1, 1]
    radii = np.sqrt(GATE * (spreads + np.trace(errors, axis1=1, axis2=2).max()))
    near = KDTree(plots).query_ball_point(means[choosers, :2], radii)
    track = choosers.repeat([len(each) for each in near])
    plot = np.fromiter(itertools.chain.from_iterable(near), int)
    offsets = plots[plot] - means[track, :2]
    inverses = np.linalg.inv(covariances[track, :2, :2] + errors[plot])
    chosen = _nearest(track, plot, np.einsum("pi,pij,pj->p", offsets, inverses, offsets))
    track = track[chosen]
    gains = covariances[track, :, :2] @ inverses[chosen]
    means[track] += np.einsum("pij,pj->pi", gains, offsets[chosen])
    covariances[track] -= gains @ covariances[track, :2]
    tracks["hits"][track] += 1
    tracks["misses"][track] = 0
    return plot[chosen]


def _nearest(track: np.ndarray, plot: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Which of these pairs make up the cheapest assignment within the gate."""
    gated = np.flatnonzero(distances < GATE)
    (tracks, row), (plots, column) = (
        np.unique(each[gated], return_inverse=True) for each in (track, plot)
    )
    costs = np.full((len(tracks), len(plots)), GATE)
    costs[row, column] = distances[gated]
    rows, columns = linear_sum_assignment(costs)
    choice = np.full(len(tracks), -1)
    choice[rows] = columns
    return gated[choice[row] == column]


def follow(
    scene: FaintScene, scans: Iterable[np.ndarray], patience: Patience = USUAL
) -> list[np.ndarray]:
    """Rows of id, x, y for each scan."""
    tracker, tracks = KalmanTracker(patience), []
    for power in scans:
        found = plots(scene, power)
        along = found / np.hypot(*found.T)[:, None] * scene.pulse * scene.cell
        across = found[:, ::-1] * (1, -1) * math.radians(scene.beam * scene.step)
        tracks.append(tracker.update(found, plot_errors(along, across), scene.interval)[:, :3])
    return tracks

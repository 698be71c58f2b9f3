"""From a frame's rows to the scan that the filter takes."""

import math
from typing import NamedTuple

import numpy as np

from tracker_core.kernels.arrays import Floats, Ints, Record, Records
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.lookup import VACANT, order_of
from tracker_core.kernels.plane import circle, load, outer, plus, scaled, square_root, store
from tracker_core.messages.geometry import range_and_azimuth
from tracker_core.messages.measurement import LEVELS
from tracker_core.messages.posterior import Prediction, moments_of
from tracker_core.messages.sight import POINT, PROSPECT
from tracker_core.sensing.field_of_view import Masks, is_observed
from tracker_core.sensing.points.clutter import (
    KEPT,
    age,
    forget_before,
    intensity_at,
    rate_of,
    remember,
    surprises_of,
)
from tracker_core.sensing.points.errors import error_at
from tracker_core.sensing.points.flicker import flicker_at
from tracker_core.sensing.points.hulls import (
    gather,
    hulls_of,
    learn_extents,
    shade_behind,
    shade_beside,
)
from tracker_core.sensing.points.settings import ANGULAR

GROUND_POINTS, PLOTS, BEARINGS = range(3)
_SAMPLES = ((0.0, 0.0), (1.6, 0.0), (-1.6, 0.0), (0.0, 1.6), (0.0, -1.6))  # standard deviations
_LEAST_SIDE = 30.0  # of the area, in a plot's standard deviations
_RISE, _BY_CHANCE = 3.0, 20.0  # More plots than so many times the expected, and more, are a change.
_LOCAL_BIRTH, _FIRST_FAILURES = 0.5, 50.0
_EMERGING, _FIRST_LOOKS = 0.06, 50.0  # objects out of a track in a look, until that is learnt
_SHARED_ERROR = 4.0  # seconds for which a bearing's error lasts, as it follows an object's aspect
# Garbled replies, side lobes and split echoes put a plot about a beamwidth off.
_WILD_AZIMUTH, _LEAST_WILD, _MOST_WILD = math.radians(1.2), 1e-3, 0.7
_STRAYING = 0.08  # of an object's length, by which any plot or bearing strays over it


class Rows(NamedTuple):
    """A frame, in the one form that kernels take."""

    form: int
    values: Floats  # two a row, or one for bearings
    amplitudes: Floats  # These two may be empty.
    times: Floats
    time: float
    elapsed: float
    is_usable: bool


class Apparatus(NamedTuple):
    """All that a sensor without a grid is told and has learnt."""

    settings: Record
    learnt: Record
    false_plots: Record
    sectors: Record  # a VIEW
    masks: Masks
    pose: Record  # a GRID that has no cells
    spots: Records


@kernel(allocates=True)
def scan_of(
    sensor: Apparatus, rows: Rows, prior: Prediction, sights: Records
) -> tuple[Records, Floats, Records, Floats]:
    """The arrays of a PointScan, and the surprise of each row's amplitude. It learns extents."""
    settings, learnt, pose = sensor.settings, sensor.learnt, sensor.pose
    points, prospects = _points_of(sensor, rows), _prospects_of(sensor, rows, prior, sights)
    _set_intensities(sensor, rows, prior, points)
    blur = (_STRAYING * settings.length) ** 2
    if learnt.model.bearings:
        learnt.model.repeats = max(_SHARED_ERROR / rows.elapsed, 1.0)
    elif settings.length:
        hulls = hulls_of(prior, sights, prospects)
        emerging = (learnt.emerged + _EMERGING * _FIRST_LOOKS) / (learnt.escorted + _FIRST_LOOKS)
        leaders = gather(hulls, sights, points, settings.length, blur, min(emerging, _EMERGING))
        learnt.escorted += len(hulls)
        learn_extents(settings, hulls, sights)
        shade_beside(hulls, sights, prior, settings.length, prospects)
        shade_behind(hulls, sights, complex(pose.x, pose.y), prospects)
        points = _in_order(_merged(points, leaders))
    for owner, prospect in enumerate(prospects):
        store(prospect.extent, plus(load(sights[owner].extent), circle(1.0), blur))

    surprises = surprises_of(sensor.false_plots, rows.amplitudes)
    likelihoods = np.empty((LEVELS, len(points)))
    for level in range(LEVELS):
        for slot, point in enumerate(points):
            ratio = 1.0
            if len(surprises):
                strong = amplitude_ratio(settings.snrs[level], surprises[point.row])
                ratio += learnt.telling * (strong - 1)
            likelihoods[level, slot] = (1 - learnt.model.misses[level]) * ratio
    return points, likelihoods, prospects, surprises


@kernel
def amplitude_ratio(snr: float, surprise: float) -> float:
    """Of a Swerling 1 object against clutter, both above the threshold."""
    return math.exp(min(surprise * snr / (1 + snr), 12.0)) / (1 + snr)


@kernel(inline=True)
def covers(sensor: Apparatus, x: float, y: float) -> bool:
    settings, pose = sensor.settings, sensor.pose
    if settings.max_range and (x - pose.x) ** 2 + (y - pose.y) ** 2 > settings.max_range**2:
        return False
    if settings.field[1] >= 360:
        return True
    return bool((range_and_azimuth(pose, x, y)[1] - settings.field[0]) % 360 <= settings.field[1])


@kernel(allocates=True)
def _points_of(sensor: Apparatus, rows: Rows) -> Records:
    """In the tracking plane, and without those in masks and blind sectors."""
    pose, learnt, count = sensor.pose, sensor.learnt, 0
    given = len(rows.values) // (1 if rows.form == BEARINGS else 2) if rows.is_usable else 0
    points = np.zeros(given, POINT)
    turn = complex(pose.to_ground[0], pose.to_ground[1])
    for row in range(given):
        point = points[count]
        point.row, point.plots = row, 1.0
        point.lag = max(rows.time - rows.times[row], 0.0) if len(rows.times) else 0.0
        point.x, point.y = pose.x - pose.sweep.vx * point.lag, pose.y - pose.sweep.vy * point.lag
        heading = pose.heading - pose.sweep.turns[0, 0] * point.lag
        if rows.form == BEARINGS:
            point.bearing = math.radians(rows.values[row] + heading)
            point.error[0], count = learnt.variances[ANGULAR], count + 1
            continue
        first, second = rows.values[2 * row], rows.values[2 * row + 1]
        if rows.form == PLOTS:
            bearing = math.radians(second + heading)
            point.x, point.y = (
                point.x + first * math.sin(bearing),
                point.y + first * math.cos(bearing),
            )
        else:
            place = (
                complex(first - pose.to_ground[2], second - pose.to_ground[3]) * turn.conjugate()
            )
            point.x, point.y = place.real, place.imag
        store(point.error, error_at(learnt, point.x - pose.x, point.y - pose.y))
        count += is_observed(sensor.sectors, sensor.masks, pose, point.x, point.y)
    return _in_order(points[:count])


@kernel(allocates=True)
def _in_order(points: Records) -> Records:
    xs, ordered = np.empty(len(points)), np.empty(len(points), POINT)
    for slot, point in enumerate(points):
        xs[slot] = point.x
    for slot, old in enumerate(order_of(xs)):
        ordered[slot] = points[old]
    return ordered


@kernel(allocates=True)
def _merged(points: Records, leaders: Ints) -> Records:
    for slot, leader in enumerate(leaders):
        if leader != VACANT:
            mean, point = points[leader], points[slot]
            mean.plots += 1
            mean.x += (point.x - mean.x) / mean.plots
            mean.y += (point.y - mean.y) / mean.plots
            mean.lag += (point.lag - mean.lag) / mean.plots
    count = 0
    for slot, leader in enumerate(leaders):
        if leader == VACANT:
            points[count] = points[slot]
            count += 1
    return points[:count]


@kernel(allocates=True)
def _prospects_of(sensor: Apparatus, rows: Rows, prior: Prediction, sights: Records) -> Records:
    prospects = np.zeros(len(prior.bernoullis), PROSPECT)
    for owner, bernoulli in enumerate(prior.bernoullis):
        place, prospect = moments_of(bernoulli, prior.components), prospects[owner]
        axes, covered, observed = square_root(place.spread), 0, 0
        for along, across in _SAMPLES:
            x = place.x + axes.xx * along + axes.xy * across
            y = place.y + axes.xy * along + axes.yy * across
            if covers(sensor, x, y):
                covered += 1
                observed += is_observed(sensor.sectors, sensor.masks, sensor.pose, x, y)
        if rows.form == PLOTS:
            prospect.wild = min(
                max(sights[owner].wild, sensor.learnt.wild, _LEAST_WILD), _MOST_WILD
            )
            sideways = outer(place.y - sensor.pose.y, sensor.pose.x - place.x)
            store(prospect.wild_error, scaled(sideways, _WILD_AZIMUTH**2))
        sights[owner].covered = covered / len(_SAMPLES)
        prospect.visible, prospect.evidence = rows.is_usable * observed / len(_SAMPLES), 1.0
    return prospects


@kernel(allocates=True)
def _set_intensities(sensor: Apparatus, rows: Rows, prior: Prediction, points: Records) -> None:
    settings, learnt, false_plots = sensor.settings, sensor.learnt, sensor.false_plots
    expected = rate_of(false_plots, learnt.frames)
    for bernoulli in prior.bernoullis:
        expected += bernoulli.existence
    age(false_plots, learnt.frames)
    frames = learnt.frames
    if not frames or len(points) > _RISE * expected + _BY_CHANCE:
        # What went before tells nothing of this frame, which is then its own map.
        forget_before(false_plots, frames)
        learnt.confirmed = 0.0
        stride, frames = len(points) // KEPT + 1, frames + 1
        for point in points[::stride]:
            amplitude = rows.amplitudes[point.row] if len(rows.amplitudes) else 0.0
            remember(false_plots, place_of(learnt, point), amplitude, stride, frames - 1)

    area, nearest = _area_of(sensor, points), np.empty(8)
    learnt.undetected += settings.birth_rate * min(rows.elapsed, 1e3)
    births = learnt.undetected * mean_detection(learnt.model) / area
    confirming = learnt.confirmed / (learnt.unexplained + _FIRST_FAILURES)
    for point in points:
        blur = point.error[0] if learnt.model.bearings else (point.error[0] + point.error[2]) / 2
        signed = -area if learnt.model.bearings else area
        unexplained = intensity_at(
            false_plots, frames, place_of(learnt, point), blur, signed, nearest
        )
        given = max(settings.clutter_rate, 1e-3) / area
        point.clutter = unexplained if settings.clutter_rate < 0 else given
        if not learnt.model.bearings:
            point.birth = births + _LOCAL_BIRTH * confirming * unexplained
            spots = sensor.spots[: learnt.spots]
            point.clutter += flicker_at(spots, point, unexplained, settings.hop)
    learnt.undetected *= 1 - rows.is_usable * mean_detection(learnt.model)


@kernel
def place_of(learnt: Record, point: Record) -> complex:
    """In the clutter map."""
    if learnt.model.bearings:
        return complex(math.sin(point.bearing), math.cos(point.bearing))
    return complex(point.x, point.y)


@kernel
def mean_detection(model: Record) -> float:
    detection = 0.0
    for level in range(LEVELS):
        detection += model.prior[level] * (1 - model.misses[level])
    return detection


@kernel
def _area_of(sensor: Apparatus, points: Records) -> float:
    """What the sensor covers: in radians, or as far as is known in square metres."""
    settings, learnt, pose = sensor.settings, sensor.learnt, sensor.pose
    if learnt.model.bearings:
        return math.radians(settings.field[1])
    bounds = learnt.bounds
    for point in points:
        x, y = point.x - pose.x, point.y - pose.y
        bounds[0], bounds[1] = min(bounds[0], x), min(bounds[1], y)
        bounds[2], bounds[3] = max(bounds[2], x), max(bounds[3], y)
    least = _LEAST_SIDE * math.sqrt(learnt.variances[0])
    area = max(bounds[2] - bounds[0], least) * max(bounds[3] - bounds[1], least)
    if settings.max_range:
        return float(settings.max_range**2 * math.radians(settings.field[1]) / 2)
    return float(area)

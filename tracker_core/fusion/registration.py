"""Learning a sensor's bias from the objects that it shares with sensors of a lower rank.

A small Kalman filter compares its detections with theirs, and not with the tracks, which its own
bias has already pulled. While the bias is large the two hold separate tracks, so a detection is
also compared with the tracks that it lacks, within the bias's own uncertainty.
"""

import math

import numpy as np

from tracker_core.fusion.bias import as_read, bias_of
from tracker_core.fusion.scene import Scene, has_transponder
from tracker_core.fusion.sources import AIS, BEARINGS, CELLS, SILENT
from tracker_core.kernels.arrays import Floats, Record, Records, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.lookup import VACANT
from tracker_core.kernels.plane import (
    Ellipse,
    circle,
    inverse,
    load,
    log_density,
    outer,
    plus,
    principal_variances,
    quadratic,
    scaled,
    store,
)
from tracker_core.messages.posterior import SWINGING, heaviest_of, moments_of
from tracker_core.messages.sight import holds

_ESTABLISHED, _SETTLED = 0.9, 2.5  # existence, and hits
_DRIFT_TIME = 1e5  # seconds, in which a bias may change by as much as it was first in doubt
_REPEATS = 20.0  # frames for which two sensors keep seeing different parts of a large object
_LASTING = 3.0  # and for which an error of any other object lasts
_OF_THE_ECHO = 0.1  # its variance in its narrowest direction
_TREND_GAIN = 0.15
_WILD, _GATE = 6.0, 14.0  # squared deviations
_LEAST_ODDS = 30.0
_FEWEST_SHIPS = 3  # With fewer, a wrong transponder could not be told from a bias.
_LOST, _DOUBT_GAIN = 3, 0.02  # tracks that find no partner; and how fast the bias is doubted then
_MOST_COMPARED = 200
_DRIFTING = 0.3  # of the objects' speed, by which two tracks of one object may differ

# A track, and where a sensor of a lower rank last saw it.
_ANCHOR = record_type(
    owner="i8", x="f8", y="f8", time="f8", error="(3,)f8", vx="f8", vy="f8", speed_variance="f8"
)


@kernel(allocates=True)
def register(
    rules: Record,
    sources: Records,
    which: int,
    scene: Scene,
    fixes: Records,
    time: float,
    elapsed: float,
) -> None:
    """`fixes` has each Bernoulli's detection as it was read, where that is sure."""
    source, anchors = sources[which], _anchors(sources, which, scene)
    if not len(anchors):
        return
    _doubt(source, min(elapsed / _DRIFT_TIME, 1.0))
    scratch, anchored = np.empty((3, 3)), np.zeros(len(fixes), np.bool_)
    shared = lacking = lone = 0
    before = source.bias[0], source.bias[1], source.bias[2]
    for anchor in anchors:
        anchored[anchor.owner] = True
        if fixes[anchor.owner].plots and anchor.time < time - 2 * elapsed:
            shared += 1  # It has been learnt from already.
        elif fixes[anchor.owner].plots:
            shared += _learn(
                source,
                scene.sights[which, anchor.owner],
                anchor,
                fixes[anchor.owner],
                time,
                scratch,
            )
        elif not holds(scene.sights[which, anchor.owner]) and lacking < _MOST_COMPARED:
            anchors[lacking] = anchor
            lacking += 1
    _follow_trend(source, before)
    if source.kind == BEARINGS or not lacking:
        return
    for number, fix in enumerate(fixes):
        sight = scene.sights[which, number]
        if fix.plots and not anchored[number] and sight.hits > _SETTLED and lone < _MOST_COMPARED:
            lone += 1
            partner = _partner(rules, source, scene, number, fix, anchors[:lacking], time, scratch)
            if partner != VACANT:
                shared += _learn(source, sight, anchors[partner], fix, time, scratch)
    if min(lone, lacking) >= max(_LOST, 2 * shared):
        _doubt(source, _DOUBT_GAIN)


@kernel
def _follow_trend(source: Record, before: tuple[float, float, float]) -> None:
    """An estimate that keeps creeping one way is surer than it should be, as after a wrong pair."""
    for entry in range(3):
        step, trend = source.bias[entry] - before[entry], source.bias_trend
        trend[entry] += _TREND_GAIN * (step - trend[entry])
        least = min((trend[entry] / _TREND_GAIN) ** 2, source.bias_variances[entry])
        source.bias_covariance[entry, entry] = max(source.bias_covariance[entry, entry], least)


@kernel
def _doubt(source: Record, share: float) -> None:
    for row in range(3):
        for column in range(3):
            first = source.bias_variances[row] * (row == column)
            source.bias_covariance[row, column] += share * (
                first - source.bias_covariance[row, column]
            )


@kernel(allocates=True)
def _anchors(sources: Records, which: int, scene: Scene) -> Records:
    anchors, count, ships = np.empty(len(scene.bernoullis), _ANCHOR), 0, 0
    for number, label in enumerate(scene.labels):
        ships += has_transponder(label) and scene.sights[which, number].covered > 0
    for number, bernoulli in enumerate(scene.bernoullis):
        if bernoulli.existence < _ESTABLISHED or not scene.sights[which, number].covered:
            continue
        if scene.components[heaviest_of(bernoulli, scene.components)].mode == SWINGING:
            continue  # It may just as well be two ships, each seen by one sensor.
        best, anchor, place = math.inf, anchors[count], moments_of(bernoulli, scene.components)
        for other, source in enumerate(sources):
            sight = scene.sights[other, number]
            if source.rank >= sources[which].rank or source.status == SILENT or not sight.error[0]:
                continue
            if source.kind == AIS:
                usable = ships >= _FEWEST_SHIPS and has_transponder(scene.labels[number])
            else:
                usable = holds(sight) and sight.hits > _SETTLED
            error = plus(load(sight.error), _size_of(source, sight), _REPEATS)
            error = plus(error, circle(1.0), _LASTING * sight.slow_variance)
            age = sources[which].time - sight.time
            doubt = error.xx + error.yy + age**2 * place.speed_variance
            if usable and doubt < best:
                best, anchor.time, anchor.x, anchor.y = (
                    doubt,
                    sight.time,
                    sight.place[0],
                    sight.place[1],
                )
                store(anchor.error, error)
        anchor.owner, anchor.vx, anchor.vy = number, place.vx, place.vy
        anchor.speed_variance, count = place.speed_variance, count + (best < math.inf)
    return anchors[:count]


@kernel
def _size_of(source: Record, sight: Record) -> Ellipse:
    """The object's own extent. Most of an echo's is the beam and the pulse, which bias nothing."""
    if source.kind != CELLS:
        return load(sight.extent)
    return scaled(circle(1.0), _OF_THE_ECHO * principal_variances(load(sight.extent))[1])


@kernel
def _compare(
    source: Record, anchor: Record, fix: Record, time: float, effects: Floats
) -> tuple[complex, Ellipse]:
    """A detection less what the anchor foretells, and its covariance but for the bias's.

    It sets the first two rows of `effects` to the Jacobian by the bias.
    """
    velocity, age = complex(anchor.vx, anchor.vy), time - fix.lag - anchor.time
    place = as_read(bias_of(source), complex(anchor.x, anchor.y) + velocity * age, velocity)
    offset = place - complex(source.x, source.y)
    outward = offset / (abs(offset) + 1e-9)
    effects[0, 0], effects[0, 1], effects[0, 2] = offset.imag, outward.real, -anchor.vx
    effects[1, 0], effects[1, 1], effects[1, 2] = -offset.real, outward.imag, -anchor.vy
    noise = plus(load(anchor.error), circle(age), anchor.speed_variance / 2)
    if source.kind != BEARINGS:
        return complex(fix.x, fix.y) - place, plus(noise, load(fix.error), 1.0)
    line = complex(math.sin(fix.bearing), math.cos(fix.bearing)) * abs(offset)
    noise = plus(noise, outer(offset.imag, -offset.real), fix.error[0])
    return line - offset, plus(noise, outer(offset.real, offset.imag), 1e4)


@kernel
def _with_bias(source: Record, noise: Ellipse, effects: Floats) -> Ellipse:
    xx, xy, yy = noise
    for row in range(3):
        for column in range(3):
            covariance = source.bias_covariance[row, column]
            xx += effects[0, row] * covariance * effects[0, column]
            xy += effects[0, row] * covariance * effects[1, column]
            yy += effects[1, row] * covariance * effects[1, column]
    return Ellipse(xx, xy, yy)


@kernel
def _learn(
    source: Record, sight: Record, anchor: Record, fix: Record, time: float, effects: Floats
) -> bool:
    miss, noise = _compare(source, anchor, fix, time, effects)
    spread = _with_bias(source, plus(noise, _size_of(source, sight), _REPEATS), effects)
    surprise = quadratic(inverse(spread), miss.real, miss.imag)
    if not 0 <= surprise < math.inf:
        return False
    # A wild pair counts for little, but many that agree still move an estimate that is too sure.
    closeness = inverse(scaled(spread, max(surprise / _WILD, 1.0)))
    covariance = source.bias_covariance
    along_x = _times(covariance, effects[0])
    along_y = _times(covariance, effects[1])
    for row in range(3):
        by_x = along_x[row] * closeness.xx + along_y[row] * closeness.xy
        by_y = along_x[row] * closeness.xy + along_y[row] * closeness.yy
        source.bias[row] += by_x * miss.real + by_y * miss.imag
        for column in range(row + 1):
            covariance[row, column] -= by_x * along_x[column] + by_y * along_y[column]
            covariance[column, row] = covariance[row, column]
    return surprise < _GATE


@kernel(inline=True)
def _times(matrix: Floats, vector: Floats) -> tuple[float, float, float]:
    x, y, z = vector[0], vector[1], vector[2]
    return (
        matrix[0, 0] * x + matrix[0, 1] * y + matrix[0, 2] * z,
        matrix[1, 0] * x + matrix[1, 1] * y + matrix[1, 2] * z,
        matrix[2, 0] * x + matrix[2, 1] * y + matrix[2, 2] * z,
    )


@kernel
def _partner(
    rules: Record,
    source: Record,
    scene: Scene,
    number: int,
    fix: Record,
    anchors: Records,
    time: float,
    effects: Floats,
) -> int:
    """The anchor that is clearly of the same object as a track, by its place and its velocity."""
    own = moments_of(scene.bernoullis[number], scene.components)
    # Unrelated objects are taken to be spread over the circle on which this one lies.
    unrelated = len(anchors) / (math.pi * ((own.x - source.x) ** 2 + (own.y - source.y) ** 2 + 1))
    partner, best, total = VACANT, 0.0, unrelated
    for place, anchor in enumerate(anchors):
        miss, noise = _compare(source, anchor, fix, time, effects)
        slip = (own.speed_variance + anchor.speed_variance) / 2 + (
            _DRIFTING * rules.speed_std / 4
        ) ** 2
        weight = log_density(_with_bias(source, noise, effects), miss.real, miss.imag)
        weight += log_density(circle(math.sqrt(slip)), own.vx - anchor.vx, own.vy - anchor.vy)
        moving = own.vx**2 + own.vy**2 > 4 * slip  # Many objects lie still, so that tells nothing.
        weight = math.exp(weight) * (rules.speed_std**2 if moving else 3 * slip) / (2 * math.pi)
        total += weight
        if weight > best:
            partner, best = place, weight
    return partner if best > _LEAST_ODDS * (total - best) else VACANT

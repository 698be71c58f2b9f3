"""What a sensor without a grid learns from each posterior."""

from tracker_core.kernels.arrays import Floats, Record, Records
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.plane import load, plus
from tracker_core.messages.innovations import density_of, innovation_of
from tracker_core.messages.measurement import LEVELS
from tracker_core.messages.posterior import Posterior, Prediction, spread_before
from tracker_core.messages.sight import PointScan
from tracker_core.sensing.field_of_view import is_observed
from tracker_core.sensing.points.clutter import KEPT, remember
from tracker_core.sensing.points.errors import learn_bearing_error, learn_point_error
from tracker_core.sensing.points.flicker import count_points, look_at, tidy
from tracker_core.sensing.points.scans import Apparatus, Rows, amplitude_ratio, covers, place_of

_SURE, _LIKELIEST = 0.8, 0.3
_CONFIRMED = 0.95
_SETTLED = 2.5  # hits, after which a track's velocity is known
_LEAST_GAIN, _FIRST_SAMPLES = 0.002, 30.0
_WILD_GAIN, _WILD_POOL_GAIN = 0.2, 0.003
_FORGETTING = 0.005  # a frame, of how many plots became tracks


@kernel
def learn_from(
    objects: Record,
    sensor: Apparatus,
    rows: Rows,
    prior: Prediction,
    scan: PointScan,
    posterior: Posterior,
    sights: Records,
    surprises: Floats,
) -> None:
    """`sights` are still those of the prior."""
    learnt = sensor.learnt
    if not rows.is_usable:
        return
    for number, outcome in enumerate(posterior.outcomes):
        bernoulli = posterior.bernoullis[number]
        if outcome.newborn or bernoulli.existence < _CONFIRMED:
            continue
        hits, was = sights[outcome.parent].hits, prior.bernoullis[outcome.parent].existence
        learnt.confirmed += was < _CONFIRMED and hits < 10
        # While an error is taken too large, near plots seem alike and no association is sure.
        least = _SURE if learnt.samples > _FIRST_SAMPLES else _LIKELIEST
        if outcome.chance < least or hits < _SETTLED - 1:
            continue
        _learn_errors(
            objects, sensor, prior, scan, sights[outcome.parent], outcome.parent, outcome.detection
        )
        learnt.samples += 1
        gain = max(1 / (learnt.samples + _FIRST_SAMPLES), _LEAST_GAIN)
        strong = 0.0
        for level in range(LEVELS):
            believed = 0.95 * bernoulli.snr[level] + 0.05 / LEVELS
            learnt.model.prior[level] += gain * (believed - learnt.model.prior[level])
            if len(surprises):
                surprise = surprises[scan.points[outcome.detection].row]
                strong += believed * amplitude_ratio(sensor.settings.snrs[level], surprise)
        if len(surprises):
            told = learnt.telling * strong / (learnt.telling * strong + 1 - learnt.telling)
            learnt.telling += 3 * gain * (min(max(told, 0.02), 0.98) - learnt.telling)
    for slot, point in enumerate(scan.points):
        new = (1 - posterior.explained[slot]) / (point.clutter + point.birth)
        learnt.emerged += point.emerging * new
    learnt.emerged *= 1 - _FORGETTING
    learnt.escorted *= 1 - _FORGETTING
    _learn_clutter(sensor, rows, scan, posterior)
    if sensor.settings.clutter_rate < 0 and not scan.model.bearings:
        _learn_flicker(sensor, scan, posterior)
    learnt.frames += 1


@kernel
def _learn_flicker(sensor: Apparatus, scan: PointScan, posterior: Posterior) -> None:
    for spot in sensor.spots[: sensor.learnt.spots]:
        is_covered = covers(sensor, spot.x, spot.y)
        if not is_covered or is_observed(sensor.sectors, sensor.masks, sensor.pose, spot.x, spot.y):
            look_at(spot)  # One that the sensor has left behind is soon forgotten.
    count = count_points(sensor.spots, sensor.learnt.spots, scan.points, posterior.explained)
    sensor.learnt.spots = tidy(sensor.spots[:count])


@kernel
def _learn_errors(
    objects: Record,
    sensor: Apparatus,
    prior: Prediction,
    scan: PointScan,
    sight: Record,
    owner: int,
    slot: int,
) -> None:
    """Each component counts by how likely it is to have given the point."""
    point, pose, bernoulli = scan.points[slot], sensor.pose, prior.bernoullis[owner]
    components, learnt = prior.components[bernoulli.first : bernoulli.end], sensor.learnt
    total, wild = (
        density_of(objects, scan, owner, components, slot, 0) + 1e-300,
        scan.prospects[owner].wild,
    )
    if wild:
        strayed = density_of(objects, scan, owner, components, slot, 1)
        total += strayed
        sight.wild = wild + _WILD_GAIN * (strayed / total - wild)
        learnt.wild += _WILD_POOL_GAIN * (strayed / total - learnt.wild)
    for component in components:
        innovation = innovation_of(objects, scan, owner, component, slot, 0)
        weight, miss = (
            component.weight * innovation.density / total,
            complex(innovation.dx, innovation.dy),
        )
        if weight < 0.02 or objects.swing[component.mode]:
            continue
        extent = load(scan.prospects[owner].extent)
        spread = plus(spread_before(component, innovation.lag), extent, 1 / point.plots)
        offset = complex(component.centre[0] - pose.x, component.centre[1] - pose.y)
        if scan.model.bearings:
            learn_bearing_error(sensor.settings, sensor.learnt, offset, miss, spread, weight)
        else:
            learn_point_error(sensor.settings, sensor.learnt, offset, miss, spread, weight)


@kernel
def _learn_clutter(sensor: Apparatus, rows: Rows, scan: PointScan, posterior: Posterior) -> None:
    learnt, false_plots = sensor.learnt, sensor.false_plots
    unexplained = seen = 0
    for explained in posterior.explained:
        unexplained += explained < 0.5
    learnt.unexplained = (1 - _FORGETTING) * learnt.unexplained + unexplained
    learnt.confirmed *= 1 - _FORGETTING
    if false_plots.count and false_plots.frame[false_plots.first] == learnt.frames:
        return  # The frame was its own map.
    stride = 4 * unexplained // KEPT + 1
    for slot, point in enumerate(scan.points):
        if posterior.explained[slot] < 0.5:
            if seen % stride == learnt.frames % stride:
                amplitude = rows.amplitudes[point.row] if len(rows.amplitudes) else 0.0
                remember(false_plots, place_of(learnt, point), amplitude, stride, learnt.frames)
            seen += 1

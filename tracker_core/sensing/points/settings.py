"""What a sensor without a grid is told, and where its learning starts."""

import math

import numpy as np

from tracker_core.config import TrackerConfig
from tracker_core.config.sensors import SensorConfig
from tracker_core.kernels.arrays import Record, record_type
from tracker_core.messages.measurement import LEVELS
from tracker_core.messages.sight import POINT_MODEL
from tracker_core.sensing.field_of_view import width_of

# An error has these variances: along the line of sight, across it, and of the azimuth.
RADIAL, ACROSS, ANGULAR = range(3)

_DETECTION = np.array([0.3, 0.4, 0.5, 0.6, 0.7, 0.78, 0.85, 0.9, 0.94, 0.97, 0.985, 0.995])
_THRESHOLD = 5.0  # noise powers, by which a detection probability stands for an SNR
_AZIMUTH_STD = 0.5  # degrees, until it is learnt
_BEARING_STD = 1.5
_FAST = 2.3  # standard deviations of speed
_OF_THE_RANGE = 0.015  # which no error exceeds at first
_FIRST_ERROR = 1.0  # seconds: a position's first error is the distance that an object goes in this

SETTINGS = record_type(
    max_range="f8",  # 0 if it has none
    field="(2,)f8",  # its start and its width in degrees
    snrs=f"({LEVELS},)f8",
    fixed="(3,)i8",  # which variances were given
    clutter_rate="f8",  # negative if it is learnt
    birth_rate="f8",
    hop="f8",  # the farthest that most objects go from one scan to the next
    length="f8",  # of a large object
)
LEARNT = record_type(
    model=POINT_MODEL,
    variances="(3,)f8",
    information="(3,)f8",  # on their logarithms
    samples="f8",  # looks at established tracks
    wild="f8",  # the share of plots whose azimuth is far off
    telling="f8",  # the share of objects whose amplitudes stand out from the clutter's
    undetected="f8",  # objects expected that have not been seen
    unexplained="f8",  # plots of late that no track took,
    confirmed="f8",  # and the tracks that came of them
    escorted="f8",  # looks of late at established tracks,
    emerged="f8",  # and the objects that came out of them
    bounds="(4,)f8",  # of all its plots: least x and y, then greatest
    frames="i8",
    spots="i8",  # that are in use
)


def settings_record(config: TrackerConfig, sensor: SensorConfig) -> Record:
    settings, field = np.zeros(1, SETTINGS)[0], sensor.field_of_view or (0.0, 360.0)
    settings.max_range, settings.field = sensor.max_range or 0.0, (field[0], width_of(field))
    settings.snrs = -_THRESHOLD / np.log(_DETECTION) - 1
    settings.fixed = [variance is not None for variance in _given_variances(sensor)]
    settings.clutter_rate = -1.0 if sensor.clutter_rate is None else sensor.clutter_rate
    settings.birth_rate, settings.length = config.objects.birth_rate, sensor.object_length
    settings.hop = _FAST * config.objects.speed_std * config.frame_interval
    return settings


def first_learnt(config: TrackerConfig, sensor: SensorConfig) -> Record:
    learnt, bearings = np.zeros(1, LEARNT)[0], sensor.kind == "bearings"
    model, metres = learnt.model, _FIRST_ERROR * config.objects.speed_std
    model.bearings, model.prior, model.repeats = bearings, _DETECTION**2 / (_DETECTION**2).sum(), 1
    metres = min(metres, _OF_THE_RANGE * (sensor.max_range or math.inf))
    angle = math.radians(_BEARING_STD if bearings else _AZIMUTH_STD)
    learnt.variances = metres**2, metres**2, angle**2
    learnt.wild, learnt.telling, learnt.undetected = 0.01, 0.5, config.objects.initial_count
    learnt.bounds = 1e300, 1e300, -1e300, -1e300
    impose(learnt, sensor)
    return learnt


def impose(learnt: Record, sensor: SensorConfig) -> None:
    """What the configuration gives is not learnt."""
    for which, variance in enumerate(_given_variances(sensor)):
        if variance is not None:
            learnt.variances[which] = variance
    given = sensor.detection_probability
    learnt.model.misses = 1 - (_DETECTION if given is None else min(given, 0.999))


def _given_variances(sensor: SensorConfig) -> tuple[float | None, ...]:
    """`position_std` alone is the whole error, and so are `range_std` and `azimuth_std`."""
    position = None if sensor.position_std is None else sensor.position_std**2
    angular = None if sensor.azimuth_std is None else math.radians(sensor.azimuth_std) ** 2
    radial = None if sensor.range_std is None else sensor.range_std**2
    if position is not None:
        return position + (radial or 0.0), position, angular or 0.0
    return radial, None if angular is None else 1e-6 * (radial or 1.0), angular

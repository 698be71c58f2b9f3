"""The sections of a configuration, apart from the grid."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from tracker_core.config.section import (
    Coordinate,
    Count,
    Decibels,
    Level,
    NotNegative,
    Positive,
    Section,
    Seed,
    Share,
)

MAX_PROFILE_POINTS = 64
Scale = Literal["linear", "power", "db", "video"]


def threshold_complaint(scale: Scale, threshold: float) -> str | None:
    """The rule that a threshold breaks, if any."""
    lowest, highest = {"db": (-600, 600), "video": (-1e60, 1e60)}.get(scale, (0, 1e60))
    if lowest <= threshold <= highest:
        return None
    return f"{threshold:g} must lie between {lowest:g} and {highest:g} on the {scale} scale"


def noise_complaint(scale: Scale, noise: float) -> str | None:
    """The rule that a noise level breaks, if any."""
    if scale == "video":
        return f"{noise:g} has no meaning on the video scale, whose noise is always learnt"
    lowest, highest = (-600, 600) if scale == "db" else (1e-60, 1e60)
    if lowest <= noise <= highest:
        return None
    return f"{noise:g} must lie between {lowest:g} and {highest:g} on the {scale} scale"


def _noise_form(value: object) -> str:
    if isinstance(value, str):
        return "<word>"
    return "<profile>" if isinstance(value, list | tuple) else "<number>"


NoiseProfile = Annotated[
    tuple[tuple[NotNegative, Level], ...], Field(min_length=1, max_length=MAX_PROFILE_POINTS)
]
Noise = Annotated[
    Annotated[Literal["auto"], Tag("<word>")]
    | Annotated[Level, Tag("<number>")]
    | Annotated[NoiseProfile, Tag("<profile>")],
    Discriminator(_noise_form),
]


class Amplitude(Section):
    """What the numbers in a frame mean."""

    scale: Scale = "linear"
    """For an amplitude z, `linear` is z, `power` is z² and `db` is 20 log₁₀ z. Use `video` for
    levels that rise with z in an unknown way, such as those of a picture.
    """
    threshold: Level
    """A cell at or under this level counts as empty, even if it is sent."""
    noise: Noise = "auto"
    """With `"auto"`, the noise is learnt region by region, as it always is for `video`. A number is
    the Rayleigh σ on the `linear` scale, and the mean noise power 2σ² on the `power` and `db`
    scales. A profile has up to 64 pairs of `[range, number]`, which are joined by straight lines in
    dB.
    """
    clutter: Literal["rayleigh", "heavy-tailed"] = "heavy-tailed"
    """With `heavy-tailed`, the rate and the tail of false echoes are learnt. `rayleigh` trusts the
    textbook law, and is the default if you give the noise and use no preset for a real sensor.
    """

    @model_validator(mode="after")
    def _fits_the_scale(self) -> Self:
        if complaint := threshold_complaint(self.scale, self.threshold):
            raise ValueError(f"threshold {complaint}")
        if self.noise == "auto":
            return self
        profile = self.noise if isinstance(self.noise, tuple) else ((0.0, self.noise),)
        for _, level in profile:
            if complaint := noise_complaint(self.scale, level):
                raise ValueError(f"noise {complaint}")
        for (nearer, _), (farther, _) in pairwise(profile):
            if farther <= nearer:
                raise ValueError(f"noise has range {farther:g} after {nearer:g}; ranges must rise")
        return self


class Objects(Section):
    """How objects appear, move and vanish."""

    speed_std: Positive
    """The standard deviation of a new object's speed along each axis, in m/s. The fastest object
    should be within about three times this.
    """
    accel_std: NotNegative
    """The random acceleration of steady motion along each axis, in m/s². It is the standard
    deviation of the change of velocity in one second.
    """
    snr_range: tuple[NotNegative, NotNegative] | None = None
    """The bounds of an object's SNR as a ratio, with a prior that is even between them. Give either
    this or `snr_db_range`.
    """
    snr_db_range: tuple[Decibels, Decibels] | None = None
    """The bounds of an object's SNR in dB, with a prior that is even in dB. For a grouped echo they
    bound the SNR of the sum over its cells.
    """
    birth_rate: Positive
    """The new objects expected each second over the whole grid."""
    survival: Share = Field(gt=0)
    """The probability that an object lasts one more second."""
    initial_count: NotNegative = 0.0
    """The objects expected to be there at the first frame."""
    manoeuvre_accel_std: NotNegative = 0.0
    """The random acceleration during a manoeuvre, in m/s². 0 turns manoeuvres off."""
    manoeuvre_time: Positive = 20.0
    """The mean length of a manoeuvre, in seconds."""
    stationary_share: Share = Field(0.0, lt=1)
    """The share of new objects that stay in one place. 0 turns that motion mode off."""
    stationary_speed: Positive
    """A track that is slower than this is reported as stationary, in m/s."""
    swing: NotNegative = 0.0
    """The diameter within which a stationary echo may wander, as at anchor, in metres."""
    fade_time: NotNegative = 0.0
    """The mean length of a spell with no echo, in seconds. 0 turns fades off."""
    snr_change_rate: NotNegative = 0.0
    """How often in a second an object's SNR moves to a neighbouring level."""

    @model_validator(mode="after")
    def _has_one_snr_range(self) -> Self:
        ranges = {"snr_range": self.snr_range, "snr_db_range": self.snr_db_range}
        given = {name: bounds for name, bounds in ranges.items() if bounds is not None}
        if len(given) != 1:
            raise ValueError(f"has {len(given)} of snr_range and snr_db_range, and must have one")
        ((name, (low, high)),) = given.items()
        if low > high:
            raise ValueError(f"{name} is [{low:g}, {high:g}], and must have its lower bound first")
        if name == "snr_range" and high == 0:
            raise ValueError("snr_range is [0, 0], and must reach above 0")
        return self


class Echoes(Section):
    """How cells make up an object's echo."""

    group: bool = False
    """Whether touching cells are one echo. Otherwise each cell is a detection."""
    max_size: Positive
    """An echo longer than this is not an object, unless established tracks account for it. It is in
    metres.
    """
    min_size: NotNegative = 0.0
    """An echo shorter than this starts no track, in metres. It needs `group`."""
    beamwidth: NotNegative = 0.0
    """An echo's width at half power, in degrees. With 0, it is learnt from the frames."""
    pulse_length: NotNegative = 0.0
    """An echo's length at half power, in metres. With 0, it is learnt from the frames."""
    max_beamwidth: NotNegative = 0.0
    """How wide a strong echo may be drawn out, in degrees. It adds to `max_size` with range."""
    gap: NotNegative = 0.0
    """The widest gap between the pieces of one object's echo, in metres."""
    rate_gap: NotNegative = 0.0
    """The widest such gap along a Doppler axis, in m/s. If only `gap` is given, it serves both
    axes.
    """
    wander: NotNegative = 0.0
    """The scatter of a small echo's centre about its object, in metres."""
    speckle: Share = 0.0
    """How firmly clutter is expected to come back to the same spots, before the frames show whether
    it does. A track as weak as such clutter must be steady, or travel, before it is reported.
    """

    @model_validator(mode="after")
    def _leaves_some_sizes(self) -> Self:
        if self.min_size >= self.max_size:
            raise ValueError(f"min_size is {self.min_size:g}, and must be under max_size")
        return self


class Land(Section):
    """Land is any fixed structure that is too large to be an object."""

    learn: bool = False
    """Whether to learn land from the frames. It needs `echoes.group` and a Cartesian or polar grid.
    """
    margin: NotNegative = 0.0
    """Fixed echoes this near to land count as part of it, in metres."""


class Mask(Section):
    """An area that is never observed. No track starts there, and a track that crosses it coasts."""

    polygon: tuple[tuple[Coordinate, Coordinate], ...] = Field(min_length=3)
    """The corners, as `[x, y]` in the ground frame."""


class Origin(Section):
    """Where x = y = 0 lies on the WGS 84 ellipsoid."""

    latitude: Level = Field(ge=-90, le=90)
    """Degrees north."""
    longitude: Level = Field(ge=-360, le=360)
    """Degrees east."""


class Filter(Section):
    """Which filter runs, and on which engine."""

    kind: Literal["pmb-cm", "pmb-am", "pmb"] = "pmb-cm"
    """`pmb-am` and `pmb` are the paper's rivals to PMB-CM, and imply the particle engine."""
    engine: Literal["mixture", "particle"] = "mixture"
    """`particle` is the paper's own method. It serves only the paper's model on a small grid, and
    refuses anything else with the reason.
    """
    seed: Seed = 0
    """The seed of the particle engine's random numbers."""
    max_tracks: Count = 10_000
    """The most tracks, tentative ones included. At the limit no new track starts, and reports warn
    of `overload`.
    """
    track_particles: Count = 3_000
    """The particle engine's particles for each track."""
    poisson_particles: Count = 50_000
    """The particles that it keeps for objects that have no track yet."""
    birth_particles: Count = 50_000
    """The particles that it adds to those at each frame."""

    @model_validator(mode="after")
    def _engine_has_the_filter(self) -> Self:
        if self.kind != "pmb-cm" and self.engine != "particle":
            raise ValueError(f"kind {self.kind!r} needs engine 'particle', not {self.engine!r}")
        return self

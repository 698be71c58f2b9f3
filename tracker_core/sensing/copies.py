"""Tracks of echoes that only repeat another: a reflection, or a beacon's reply.

A copy lasts and moves as an object does, but it keeps its place in relation to its source. So it
gets a track, which explains its plots and is not reported. An object that happens to lie there
soon drifts from that place, and is reported from then on.
"""

from tracker_core.kernels.arrays import Record, record_type
from tracker_core.kernels.decorator import kernel

NO_COPY, REFLECTION, REPLY = range(3)
_FIRST_PLOTS = 4.0  # whose mean is a copy's place
_LEAST_GAIN = 0.3
_UNLIKE = 0.3  # of its plots, under which a track is no copy
_LONGEST_REPLY = 60.0  # seconds. A beacon must pause, so that it hides nothing for long.

# Whether a plot may be a copy. Places are in columns and rows.
RESEMBLANCE = record_type(
    kind="i8",
    offset="(2,)f4",  # from where its source would put it
    slack="(2,)f4",  # by which that may vary
)
COPY = record_type(
    plots="f8",
    likeness="f8",  # the share of its latest plots that may be copies
    alike="f8",  # and their number
    first="(2,)f8",  # the offset of the first of those,
    lately="(2,)f8",  # and of the latest
    slack="(2,)f8",
    replying="f8",  # seconds without a pause
    free="i8",  # whether it has shown that it is none
)


@kernel
def is_copy(copy: Record) -> bool:
    return bool(copy.likeness > 0.5 and not copy.free)


@kernel
def follow_copy(copy: Record, outcome: Record, elapsed: float) -> None:
    """For every outcome, before its plot is weighed."""
    if outcome.newborn:
        copy.plots = copy.likeness = copy.alike = copy.replying = copy.free = 0
    if copy.replying:
        copy.replying = (copy.replying + elapsed) * (outcome.looked - outcome.detected < 0.5)
    copy.free |= copy.replying > _LONGEST_REPLY


@kernel
def weigh_copy(copy: Record, plot: Record, chance: float) -> None:
    """Take a plot that is the track's with this probability."""
    seen, weight = plot.resemblance, chance * (1 - plot.overlap) ** 4
    if copy.free or weight < 0.01:
        return
    copy.plots += weight
    copy.likeness += weight * max(1 / copy.plots, _LEAST_GAIN) * (bool(seen.kind) - copy.likeness)
    copy.free = copy.plots > _FIRST_PLOTS and copy.likeness < _UNLIKE
    if seen.kind == NO_COPY:
        return
    copy.alike += weight
    copy.replying = max(copy.replying, 1e-9) if seen.kind == REPLY else 0.0
    for axis in range(2):
        gain = weight / copy.alike
        if copy.alike <= _FIRST_PLOTS:
            copy.first[axis] += gain * (seen.offset[axis] - copy.first[axis])
        gain = max(gain, weight * _LEAST_GAIN)
        copy.lately[axis] += gain * (seen.offset[axis] - copy.lately[axis])
        copy.slack[axis] += gain * (seen.slack[axis] - copy.slack[axis])
        drift = abs(copy.lately[axis] - copy.first[axis])
        if seen.kind == REFLECTION:  # One that settles where its source puts it has not drifted.
            drift = min(drift, 1.5 * abs(copy.lately[axis]))
        copy.free |= drift > copy.slack[axis] and copy.alike > _FIRST_PLOTS

"""A long hull that is barely above the threshold, and shows as other fragments in every scan.

Objects that lie close together each keep their length. A fragment does not, so a track whose echo
is ragged takes the pieces that lie in line with it.
"""

import math

from tracker_core.kernels.arrays import Record, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.plane import Ellipse, load, quadratic
from tracker_core.messages.geometry import RANGE_DOPPLER
from tracker_core.sensing.sizes import point_cells, point_echo

_LEAST_GAIN, _PRIOR_LOOKS = 0.04, 1.0
_OFTEN = 0.4  # of the looks
_YOUNG = 6.0  # looks
_CHANGE = 0.35  # of its length, by which a solid hull's ends may move with its speckle
_STRETCH = 0.15  # of its length. An echo that only jumps has passed from one object to another.
# An echo is too strong to fade in parts at this power, or with so many cells at its highest.
_STRONG, _SATURATED = 100.0, 5
_EXTENDED = 2.8  # An extended echo lights more cells than a point so many times as strong.
_OF_A_POINT = 0.3  # the weight of a look at an echo that may be a point or a small fragment

RAGGEDNESS = record_type(
    looks="f8",
    length="f8",  # of its longest piece at the last look
    offset="(2,)f8",  # of its echo from where that was expected
    share="f8",  # of the looks at which its ends had moved by more than a point's can
)


@kernel
def is_ragged(raggedness: Record) -> bool:
    return bool(raggedness.share > _OFTEN)


@kernel
def is_solid(raggedness: Record) -> bool:
    """Whether a track is known to be of a whole object."""
    return bool(raggedness.looks >= _YOUNG and raggedness.share < _OFTEN / 3)


@kernel
def axis_of(spread: Ellipse) -> tuple[float, float]:
    angle = math.atan2(2 * spread.xy, spread.xx - spread.yy) / 2
    return math.cos(angle), math.sin(angle)


@kernel
def learn_raggedness(
    raggedness: Record, sizes: Record, grid: Record, echo: Record, dx: float, dy: float
) -> None:
    """The echo lies this step from where it was expected. A weak point's ends flicker too."""
    axis = axis_of(load(echo.spread))
    width = math.sqrt(quadratic(point_echo(sizes, grid, echo.x, echo.y), *axis))
    stretch, last = abs(echo.longest - raggedness.length), raggedness.offset
    change = stretch + 2 * abs((dx - last[0]) * axis[0] + (dy - last[1]) * axis[1])
    longer = max(echo.longest, raggedness.length)
    changed = change > max(width, _CHANGE * longer) and stretch > _STRETCH * longer
    changed &= echo.power < _STRONG and echo.at_top < _SATURATED and grid.kind != RANGE_DOPPLER
    last[0], last[1] = dx, dy
    is_extended = echo.cells > point_cells(sizes, grid, _EXTENDED * echo.power)
    if raggedness.looks:
        gain = max(1 / (raggedness.looks + _PRIOR_LOOKS), _LEAST_GAIN)
        gain *= _OF_A_POINT if changed and not is_extended else 1.0
        raggedness.share += gain * ((changed and is_extended) - raggedness.share)
    raggedness.looks, raggedness.length = raggedness.looks + 1, echo.longest

"""How long an object's echo may be: the object, and what the beam and the pulse add to it."""

import math

import numpy as np

from tracker_core.config import GridConfig
from tracker_core.kernels.arrays import Record, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.plane import Ellipse, principal_variances, quadratic
from tracker_core.messages.geometry import POLAR, from_cells
from tracker_core.sensing.beam import first_beam

DIRECTIONS = 8  # in half a turn, along which a length is measured
_EVEN_LENGTH = 2.1  # half-power widths: an even echo so long has the spread of a point's amplitudes
# A longer range scale takes a longer pulse. Drawn out, it covers about this share of the scale.
_PULSE_OF_SCALE = 1 / 80
_OUTLINED = 3.0  # the mean power of a point whose peak just has an outline

SIZES = record_type(
    max_size="f8",
    beamwidth="f8",  # degrees, over which a strong echo may be drawn out by the configuration
    pulse="f8",  # the same in metres of range
    widths="(2,)f8",  # of this frame's beam and pulse at half power, in the grid's units
    gap="f8",
    gap_y="f8",
    stationary_speed="f8",
    speed_std="f8",
)


def sizes_of(config: GridConfig) -> Record:
    sizes, echoes, grid = np.zeros(1, SIZES)[0], config.echoes, config.grid
    sizes.max_size, sizes.beamwidth = echoes.max_size, max(echoes.max_beamwidth, echoes.beamwidth)
    if grid.kind == "polar":
        sizes.pulse = _EVEN_LENGTH * echoes.pulse_length or _PULSE_OF_SCALE * grid.range.span
    sizes.widths = first_beam(config).widths * (grid.rows.step, grid.columns.step)
    sizes.gap = echoes.gap
    sizes.gap_y = echoes.rate_gap if grid.kind == "range-doppler" else echoes.gap
    sizes.stationary_speed = config.objects.stationary_speed
    sizes.speed_std = config.objects.speed_std
    return sizes


@kernel(entry=True)
def follow_beam(sizes: Record, grid: Record, beam: Record) -> None:
    """A beam that is learnt to be wider than any echo may be was learnt from land or weather."""
    sizes.widths[0] = beam.widths[0] * grid.row_step
    sizes.widths[1] = beam.widths[1] * grid.column_step
    if grid.kind == POLAR and sizes.beamwidth:
        sizes.widths[0] = min(sizes.widths[0], sizes.beamwidth)


@kernel
def point_echo(sizes: Record, grid: Record, x: float, y: float) -> Ellipse:
    """The squared half-power widths of a point's echo at a place."""
    columns, rows = sizes.widths[1] / grid.column_step, sizes.widths[0] / grid.row_step
    return from_cells(grid, x, y, Ellipse(columns**2, 0.0, rows**2))


@kernel
def point_cells(sizes: Record, grid: Record, power: float) -> float:
    """The cells in the outline of a point that has this mean power."""
    area: float = sizes.widths[0] * sizes.widths[1] / (grid.row_step * grid.column_step)
    return math.pi / 4 * area * math.log2(max(power / _OUTLINED, 2.0))


@kernel
def longest_object(sizes: Record, grid: Record, x: float, y: float, dx: float, dy: float) -> float:
    """The length of the longest object's echo at a place, along a step."""
    longest: float = sizes.max_size
    east, north, step = x - grid.x, y - grid.y, math.sqrt(dx * dx + dy * dy)
    distance = math.sqrt(east * east + north * north)
    if grid.kind != POLAR or not distance * step:
        return longest
    across = math.radians(abs(dx * north - dy * east)) / step  # metres for each degree
    along = abs(dx * east + dy * north) / (distance * step)
    # A saturated echo is its outline, to which the beam adds. A graded one is blurred by it.
    saturated: float = longest + sizes.beamwidth * across + sizes.pulse * along
    blur = _EVEN_LENGTH * math.hypot(sizes.widths[0] * across, sizes.widths[1] * along)
    return max(saturated, math.hypot(longest, blur))


@kernel
def direction(grid: Record, x: float, y: float, number: int) -> tuple[float, float]:
    """One of the unit steps at a place. The first is along the line of sight."""
    bearing = math.atan2(x - grid.x, y - grid.y) + math.pi * number / DIRECTIONS
    return math.sin(bearing), math.cos(bearing)


@kernel
def is_too_long(sizes: Record, grid: Record, x: float, y: float, spread: Ellipse) -> bool:
    """Whether an even echo of this spread is longer in some direction than any object's."""
    if 12 * principal_variances(spread)[0] <= sizes.max_size**2:
        return False
    for number in range(DIRECTIONS):
        dx, dy = direction(grid, x, y, number)
        if 12 * quadratic(spread, dx, dy) > longest_object(sizes, grid, x, y, dx, dy) ** 2:
            return True
    return False

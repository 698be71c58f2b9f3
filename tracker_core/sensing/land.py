"""Land: places that are often lit, and together too large to be an object.

The chart is a square of pixels in the ground frame whose edges wrap, so it never has to move with
the sensor. Forgetting costs nothing: each frame is painted with a little more ink than the last.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker_core.config import GridConfig
from tracker_core.kernels.arrays import Flags, Floats, Ints, Record, Records, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.messages.geometry import POLAR
from tracker_core.sensing.sizes import DIRECTIONS, direction, longest_object

_MAX_SIDE = 2048
_BLOCK = 256  # pixels that are stored together
_MEMORY = 60.0  # scans
_OFTEN = 0.2  # of the time
_BRIDGE = 2  # pixels, as a thin coast leaves holes among them
_LATELY = 8  # scans. The wake of a large, slow ship is often lit too, but no longer.
_GONE = 25  # scans. A pixel that was dark so long has been covered by the tide, or was weather.
_SWELLING = 1.6  # What is often lit is drawn out as far as an echo is at its strongest.
_SURVEY_EVERY = 4.0  # scans, once the chart has settled

CHART = record_type(
    side="i8",
    pixel="f8",  # metres
    margin="f8",
    ink="f8",  # for this frame
    full="f8",  # the level of a pixel that has always been lit
    scans="f8",
    since_survey="f8",
    survey="i8",  # the last one's number
)
PIXEL = record_type(
    level="f4",
    verdict="u2",  # twice the last survey's number, plus 1 for land
    painted="u2",  # the scan in which it was last lit
)


class Land(NamedTuple):
    chart: Record
    pixels: Records
    ashore: Flags  # for each block of pixels: whether any was ever land. It spares most look-ups.


def blank_land(config: GridConfig) -> Land:
    grid, chart = config.grid, np.zeros(1, CHART)[0]
    if grid.kind == "polar":
        reach, cell = 2 * grid.range.end, grid.range.step
    else:
        reach = math.hypot(grid.rows.span, grid.columns.span)
        cell = min(grid.rows.step, grid.columns.step)
    chart.pixel = max(cell, 1.1 * reach / _MAX_SIDE)
    side = min(2 ** math.ceil(math.log2(1.1 * reach / chart.pixel + 1)), _MAX_SIDE)
    chart.side = max(side, 4) if config.land.learn else 1
    chart.margin, chart.ink = config.land.margin, 1.0
    return Land(chart, np.zeros(chart.side**2, PIXEL), np.zeros(chart.side**2 // _BLOCK + 1, bool))


def painted_pixels(land: Land) -> dict[str, Any]:
    """What a snapshot needs of the pixels."""
    places = np.flatnonzero(land.pixels.view(np.int64))
    steps = np.diff(places, prepend=0).astype(np.uint32)
    return {"steps": steps, "pixels": land.pixels[places]}


def set_pixels(land: Land, places: Ints, pixels: Records) -> None:
    land.pixels[places] = pixels
    land.ashore[places[pixels["verdict"] & 1 == 1] // _BLOCK] = True


@kernel(inline=True)
def _place_at(land: Land, column: int, row: int) -> int:
    """Pixels are stored in strips four rows high, so that neighbours share a line of the cache."""
    last = land.chart.side - 1
    column, row = column & last, row & last
    return int((row & ~3) * land.chart.side + 4 * column + (row & 3))


@kernel(inline=True)
def _place_of(land: Land, x: float, y: float) -> int:
    return _place_at(land, math.floor(x / land.chart.pixel), math.floor(y / land.chart.pixel))


@kernel(inline=True)
def _pixel_at(land: Land, column: int, row: int) -> Record:
    return land.pixels[_place_at(land, column, row)]


@kernel(inline=True)
def _pixel_of(land: Land, x: float, y: float) -> Record:
    return land.pixels[_place_of(land, x, y)]


@kernel(inline=True)
def _often(chart: Record) -> float:
    """The level of a pixel that is often lit, and was so at least twice."""
    return max(_OFTEN * float(chart.full), 1.5 * float(chart.ink))


@kernel(inline=True)
def _dark_for(chart: Record, pixel: Record) -> int:
    return (int(chart.scans) - int(pixel.painted)) & 0xFFFF


@kernel(inline=True)
def is_land(land: Land, x: float, y: float) -> bool:
    place = _place_of(land, x, y)
    if not land.ashore[place // _BLOCK]:
        return False
    pixel = land.pixels[place]
    charted = pixel.verdict & 1 and pixel.level > _often(land.chart) / 2
    return bool(charted and _dark_for(land.chart, pixel) < _GONE)


@kernel
def is_near_land(land: Land, x: float, y: float, extra: float) -> bool:
    """Whether one of sixteen rays meets land within the margin and so much more."""
    reach = land.chart.margin + extra
    steps = min(int(reach / land.chart.pixel) + 1, 32)
    for ray in range(16):
        east, north = math.sin(ray * math.pi / 8), math.cos(ray * math.pi / 8)
        for step in range(steps + 1):
            if is_land(land, x + east * reach * step / steps, y + north * reach * step / steps):
                return True
    return False


@kernel(entry=True)
def cells_on_land(land: Land, centres: Floats) -> Flags:
    on_land = np.empty(len(centres), np.bool_)
    for place in range(len(centres)):
        on_land[place] = is_land(land, centres[place, 0], centres[place, 1])
    return on_land


@kernel(entry=True)
def learn_land(
    land: Land, sizes: Record, grid: Record, observed: float, centres: Floats, inks: Floats
) -> None:
    """Paint a frame's cells, each with its ink, and now and then survey what they touch."""
    chart = land.chart
    chart.ink *= math.exp(observed / _MEMORY)
    if chart.ink > 3:
        _thin_ink(land)
    chart.full += observed * chart.ink
    chart.scans = (chart.scans + observed) % 2**16
    for place in range(len(centres)):
        if inks[place] > 0:
            _paint(land, grid, centres[place, 0], centres[place, 1], inks[place] * chart.ink)
    chart.since_survey += observed
    if (
        chart.since_survey < _SURVEY_EVERY
        and chart.full > _MEMORY / 4 * chart.ink
        and observed > 0.9
    ):
        return
    chart.since_survey, chart.survey = 0.0, chart.survey % (2**15 - 1) + 1
    queue = np.empty((len(land.pixels), 2), np.int32)
    for place in range(len(centres)):
        x, y = centres[place, 0], centres[place, 1]
        if inks[place] > 0 and _is_unsurveyed(chart, _pixel_of(land, x, y)):
            _survey(land, sizes, grid, x, y, queue)


@kernel
def _thin_ink(land: Land) -> None:
    """Scale the ink back to 1, and wipe what is too faint to matter."""
    chart = land.chart
    for pixel in land.pixels:
        if pixel.level > 0.5 * chart.ink:
            pixel.level /= chart.ink
        elif pixel.level != 0:
            pixel.level = pixel.verdict = pixel.painted = 0
    chart.full, chart.ink = chart.full / chart.ink, 1.0


@kernel(inline=True)
def _paint(land: Land, grid: Record, x: float, y: float, ink: float) -> None:
    """Spread a cell's area over the pixels along its longer side."""
    pixel = land.chart.pixel
    if grid.kind == POLAR:
        turn = math.radians(grid.row_step)
        dx, dy, depth = turn * (y - grid.y), turn * (grid.x - x), grid.column_step
    elif grid.row_step > grid.column_step:
        dx, dy = grid.row_step * grid.sin_heading, grid.row_step * grid.cos_heading
        depth = grid.column_step
    else:
        dx, dy = grid.column_step * grid.cos_heading, -grid.column_step * grid.sin_heading
        depth = grid.row_step
    width = math.sqrt(dx * dx + dy * dy)
    half = min(int(0.95 * width / pixel), 64)
    dabs = 2 * half + 1
    ink *= min(width * depth / (dabs * pixel * pixel), 1.0)
    for dab in range(-half, half + 1):
        dabbed = _pixel_of(land, x + dab / dabs * dx, y + dab / dabs * dy)
        if _dark_for(land.chart, dabbed) >= _GONE:
            dabbed.level = dabbed.verdict = 0
        dabbed.level, dabbed.painted = dabbed.level + ink, int(land.chart.scans)


@kernel(inline=True)
def _is_unsurveyed(chart: Record, pixel: Record) -> bool:
    lately = _dark_for(chart, pixel) < _LATELY
    return bool(pixel.level > _often(chart) and lately and pixel.verdict >> 1 != chart.survey)


@kernel
def _survey(
    land: Land, sizes: Record, grid: Record, x: float, y: float, queue: NDArray[np.int32]
) -> None:
    """Flood the often lit pixels around a point, and judge them together."""
    chart = land.chart
    column, row = math.floor(x / chart.pixel), math.floor(y / chart.pixel)
    _pixel_at(land, column, row).verdict = 2 * chart.survey
    queue[0, 0] = queue[0, 1] = 0
    done, count, west, east, south, north = 0, 1, 0, 0, 0, 0
    while done < count:
        across, up = queue[done, 0], queue[done, 1]
        done += 1
        west, east, south, north = (
            min(west, across),
            max(east, across),
            min(south, up),
            max(north, up),
        )
        for next_up in range(up - _BRIDGE, up + _BRIDGE + 1):
            for next_across in range(across - _BRIDGE, across + _BRIDGE + 1):
                pixel = _pixel_at(land, column + next_across, row + next_up)
                if _is_unsurveyed(chart, pixel):
                    pixel.verdict = 2 * chart.survey
                    queue[count, 0], queue[count, 1] = next_across, next_up
                    count += 1
    to_sensor_x, to_sensor_y = (grid.x - x) / chart.pixel, (grid.y - y) / chart.pixel
    surrounds = grid.kind == POLAR and west < to_sensor_x < east and south < to_sensor_y < north
    x, y = x + (west + east) / 2 * chart.pixel, y + (south + north) / 2 * chart.pixel
    may_be_long = math.hypot(east - west, north - south) * chart.pixel > sizes.max_size
    if surrounds or (may_be_long and _is_too_long(chart, sizes, grid, x, y, queue[:count])):
        for member in queue[:count]:
            place = _place_at(land, column + member[0], row + member[1])
            land.pixels[place].verdict += 1
            land.ashore[place // _BLOCK] = True


@kernel
def _is_too_long(
    chart: Record, sizes: Record, grid: Record, x: float, y: float, pixels: NDArray[np.int32]
) -> bool:
    """Whether the pixels around a place reach farther in some direction than any object's echo."""
    for number in range(DIRECTIONS):
        (dx, dy), first, last = direction(grid, x, y, number), 0.0, 0.0
        smear = longest_object(sizes, grid, x, y, dx, dy) - sizes.max_size
        longest = (sizes.max_size + _SWELLING * smear) / chart.pixel
        for pixel in pixels:
            along = pixel[0] * dx + pixel[1] * dy
            first, last = min(first, along), max(last, along)
            if last - first > longest:
                return True
    return False

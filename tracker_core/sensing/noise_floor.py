"""The noise floor: the level of the receiver's noise and of even clutter, in bands of range.

Each band is judged by its quieter sectors, so that land, rain and ships do not raise it.
"""

import math

import numpy as np

from tracker_core.kernels.arrays import Floats, Record, Records, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.sensing.amplitude import VIDEO
from tracker_core.sensing.field_of_view import share_of_rows
from tracker_core.sensing.look import Look

_SECTORS, _LEAST_CELLS, _MAX_BANDS = 16, 2000, 128
_MEMORY = 20.0  # scans
_NOTABLE, _WIDESPREAD = math.log(1.4), 0.15  # a rise, and the share of bands, worth a warning
_STEP = math.log(4.0)  # between two bands, which is an edge and no slope
_CLIPPED_AT = 10.0  # noise powers over the threshold; a stronger cell is an echo

# Above its threshold a cell's power is exponential, with the mean excess `scale`.
BAND = record_type(
    scans="f8",
    log_scale="f8",  # in the sensor's own unit of power; video has its own scale of levels
    log_share="f8",  # of the cells that are lit
)
_TALLY = record_type(cells="f8", lit="f8", root_excess="f8", level="f8", excess="f8")


def blank_bands(shape: tuple[int, int]) -> Records:
    rows, columns = shape
    return np.zeros(max(min(rows * columns // _LEAST_CELLS, _MAX_BANDS, columns), 1), BAND)


@kernel
def rough_level(threshold: float, share: float, mean_excess: float) -> float:
    """Nearly the most likely noise power, given the share of lit cells and their mean excess."""
    return (threshold + share * mean_excess) / (share - math.log(share))


@kernel(entry=True)
def learn_floor(bands: Records, view: Record, look: Look, threshold: float) -> float:
    """Take a frame's lit cells into the bands; return a sudden rise in dB, or 0."""
    grid, video = look.grid, look.law.scale == VIDEO
    sectors = min(_SECTORS, grid.rows)
    tallies, places = np.zeros(len(bands) * sectors, _TALLY), np.empty(len(look.cells), np.int64)
    band_of, widths = np.empty(grid.columns, np.int64), np.zeros(len(bands))
    for column in range(grid.columns):
        band_of[column] = column * len(bands) // grid.columns
        widths[band_of[column]] += 1
    row_start = sector = 0
    for place, cell in enumerate(look.cells):
        if cell >= row_start + grid.columns or place == 0:
            row_start = cell - cell % grid.columns
            sector = ((cell // grid.columns + 1) * sectors - 1) // grid.rows
        places[place] = band_of[cell - row_start] * sectors + sector
        tally = tallies[places[place]]
        tally.lit += 1
        tally.root_excess += math.sqrt(max(look.powers[place] - threshold, 0.0))
    for sector in range(sectors):
        first, end = sector * grid.rows // sectors, (sector + 1) * grid.rows // sectors
        rows = (end - first) * share_of_rows(view, grid, first, end)
        for band in range(len(bands)):
            tallies[band * sectors + sector].cells = rows * widths[band]
    for band in range(len(bands)):
        _drop_loud_sectors(tallies[band * sectors : (band + 1) * sectors], threshold, video)
    for place, power in enumerate(look.powers):
        tally = tallies[places[place]]
        tally.excess += min(power - threshold, _CLIPPED_AT * tally.level)
    risen = total = 0.0
    for number, band in enumerate(bands):
        own = tallies[number * sectors : (number + 1) * sectors]
        rise = _update(
            band, own, threshold, look.law.unit, video, grid.rows * grid.columns / len(bands)
        )
        risen, total = risen + (rise > _NOTABLE), total + rise * (rise > _NOTABLE)
    return 10 * total / risen / math.log(10) if risen > _WIDESPREAD * len(bands) else 0.0


@kernel
def _drop_loud_sectors(tallies: Records, threshold: float, video: bool) -> None:
    """Take the cells from those that stand clear of the lower quartile."""
    observed = 0
    for tally in tallies:
        tally.level = math.inf
        if tally.cells > 0:
            share, observed = min((tally.lit + 0.5) / tally.cells, 1.0), observed + 1
            excess = (tally.root_excess / max(tally.lit, 1.0)) ** 2 * 4 / math.pi
            tally.level = (
                rough_level(1.0, share, 0.0) if video else rough_level(threshold, share, excess)
            )
    quartile = lit = 0.0
    for tally in tallies:
        below = 0
        for other in tallies:
            below += other.level < tally.level
        if tally.cells > 0 and below <= observed // 4 and tally.level > quartile:
            quartile, lit = tally.level, tally.lit
    for tally in tallies:
        if tally.level > quartile * (1.25 + 1 / math.sqrt(lit + 4)):
            tally.cells = 0.0


@kernel
def _update(
    band: Record, tallies: Records, threshold: float, unit: float, video: bool, size: float
) -> float:
    """Return the logarithm of the factor by which the level has jumped."""
    cells = lit = excess = 0.0
    for tally in tallies:
        if tally.cells > 0:
            cells, lit, excess = cells + tally.cells, lit + tally.lit, excess + tally.excess
    if cells == 0:
        return 0.0
    share = min(max(lit, 0.5) / cells, 1.0)
    scale = 1 / unit if video else _likeliest_level(threshold, share, excess / cells)
    log_scale, log_share = math.log(max(scale * unit, 1e-300)), math.log(share)
    # A change of gain is followed at once.
    change = log_share - band.log_share if video else log_scale - band.log_scale
    jump = 0.0
    if abs(change) > 0.05 + (3.5 if video or share > 0.1 else 1.5) / math.sqrt(lit + 1):
        of_video = math.log(band.log_share / log_share) if band.log_share * log_share > 0 else 0.0
        band.scans, jump = 0.0, (of_video if video else change) * (band.scans > 0)
    band.scans = min(band.scans + cells / size, _MEMORY)
    gain = cells / size / band.scans
    band.log_scale += gain * (log_scale - band.log_scale)
    band.log_share += gain * (log_share - band.log_share)
    return jump


@kernel
def _likeliest_level(threshold: float, share: float, excess_a_cell: float) -> float:
    """The level that equals the mean power, when each dark cell counts as dark noise does."""
    lit_power = share * threshold + excess_a_cell
    low, high = lit_power + 1e-300, lit_power + threshold + 1e-300
    for _ in range(24):
        level = math.sqrt(low) * math.sqrt(high)
        ratio = threshold / level
        missing = ratio / math.expm1(min(ratio, 600.0)) if ratio > 1e-6 else 1.0
        if lit_power > level * (share + (1 - share) * missing):
            low = level
        else:
            high = level
    return high


@kernel(entry=True)
def floor_by_column(bands: Records, look: Look, threshold: float) -> Floats:
    """Each column's threshold in noise powers, and the noise powers in a unit of excess."""
    columns = look.grid.columns
    floor = np.empty((columns, 2))
    for column in range(columns):
        place = min(max((column + 0.5) * len(bands) / columns - 0.5, 0.0), len(bands) - 1.0)
        near, far = bands[int(place)], bands[min(int(place) + 1, len(bands) - 1)]
        along = place - int(place)
        if abs(near.log_scale - far.log_scale) > _STEP:  # The edge may lie anywhere between them.
            along = 1.0 if far.log_scale > near.log_scale else 0.0
        per_unit = look.law.unit * math.exp((along - 1) * near.log_scale - along * far.log_scale)
        floor[column, 0], floor[column, 1] = threshold * per_unit, per_unit
        if look.law.scale == VIDEO:
            floor[column, 0] = (along - 1) * near.log_share - along * far.log_share
    return floor

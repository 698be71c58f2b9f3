"""What a frame observes: its sector, less the blind sectors, the least range and the masks.

An unobserved cell is not an empty one. It is no evidence against an object there.
"""

from typing import NamedTuple

import numpy as np

from tracker_core.config import TrackerConfig
from tracker_core.config.sensors import MAX_BLIND_SECTORS
from tracker_core.kernels.arrays import Flags, Floats, Ints, Record, Records, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.plane import load, plus, square_root, squared
from tracker_core.messages.geometry import POLAR, RANGE_DOPPLER, cell_centres, range_and_azimuth
from tracker_core.messages.measurement import entry_for
from tracker_core.messages.posterior import Prediction, position_spread
from tracker_core.sensing.look import Sector, Sectors

_BANDS = 256
_SAMPLES = ((0.0, 0.0), (1.6, 0.0), (-1.6, 0.0), (0.0, 1.6), (0.0, -1.6))  # standard deviations

VIEW = record_type(
    sector="(2,)f8",  # its start and its width in degrees, as for each blind sector
    blind_sectors="i8",
    blind=f"({MAX_BLIND_SECTORS + 1},2)f8",  # the configured ones, and one of the frame's
    min_range="f8",
    band_start="f8",  # of the bands of y by which the masks' edges are listed
    band_height="f8",
)


class Masks(NamedTuple):
    """The edges of all masks, each polygon running anticlockwise, so that they may overlap."""

    edges: Floats  # x, y, x, y
    starts: Ints  # of each band's edges


def view_of(config: TrackerConfig) -> tuple[Record, Masks]:
    view = np.zeros(1, VIEW)[0]
    set_sectors(view, (), len(config.blind_sectors))
    view.min_range = config.min_range
    for number, (start, end) in enumerate(config.blind_sectors):
        view.blind[number] = start, (end - start) % 360
    edges = np.vstack([np.zeros((0, 4)), *(_edges(mask.polygon) for mask in config.masks)])
    if len(edges) == 0:
        return view, Masks(edges, np.zeros(1, np.int64))
    view.band_start = edges[:, 1].min()
    view.band_height = max(np.ptp(edges[:, 1]), 1e-9) / (_BANDS - 1)
    low, high = np.sort((edges[:, 1::2] - view.band_start) // view.band_height, axis=1).T
    bands = [edges[(low <= band + 1) & (band - 1 <= high)] for band in range(_BANDS)]
    return view, Masks(np.vstack(bands), np.cumsum([0, *map(len, bands)]))


def _edges(polygon: tuple[tuple[float, float], ...]) -> Floats:
    corners = np.array(polygon, float)
    x, y = (corners - corners[0]).T
    if x @ np.roll(y, -1) < y @ np.roll(x, -1):
        corners = corners[::-1]
    return np.hstack([corners, np.roll(corners, -1, axis=0)])


def width_of(sector: Sector) -> float:
    start, end = sector
    return 360.0 if end - start >= 360 else (end - start) % 360 or 360.0


def set_sectors(view: Record, sectors: Sectors, always_blind: int) -> None:
    """What lies outside a second sector is one more blind sector."""
    view.sector = (sectors[0][0], width_of(sectors[0])) if sectors else (0.0, 360.0)
    view.blind_sectors = always_blind + len(sectors[1:])
    for sector in sectors[1:]:
        view.blind[always_blind] = sector[1], 360 - width_of(sector)


@kernel
def _azimuth_is_observed(view: Record, azimuth: float, slack: float) -> bool:
    for number in range(view.blind_sectors):
        if (azimuth - view.blind[number, 0]) % 360 < view.blind[number, 1]:
            return False
    return bool((azimuth - view.sector[0] + slack) % 360 <= view.sector[1] + 2 * slack)


@kernel
def _row_is_observed(view: Record, grid: Record, row: int) -> bool:
    """A row that a sector touches at all is part of it."""
    azimuth = grid.row_start + (row + 0.5) * grid.row_step
    return grid.kind != POLAR or _azimuth_is_observed(view, azimuth, 0.49 * grid.row_step)


@kernel
def share_of_rows(view: Record, grid: Record, first: int, end: int) -> float:
    """The share of these rows that is observed."""
    if view.sector[1] == 360 and view.blind_sectors == 0:
        return 1.0
    rows = range(first, end, (end - first) // 1024 + 1)
    observed = 0
    for row in rows:
        observed += _row_is_observed(view, grid, row)
    return observed / max(len(rows), 1)


@kernel(entry=True)
def shares_of_bands(view: Record, grid: Record, bands: int) -> Floats:
    """`share_of_rows` for so many even bands."""
    shares = np.empty(bands)
    for band in range(bands):
        first, end = -(-band * grid.rows // bands), -(-(band + 1) * grid.rows // bands)
        shares[band] = share_of_rows(view, grid, first, end)
    return shares


@kernel
def _is_masked(view: Record, masks: Masks, x: float, y: float) -> bool:
    if len(masks.edges) == 0:
        return False
    band = (y - view.band_start) / view.band_height
    if not 0 <= band < _BANDS:
        return False
    winding = 0
    for edge in masks.edges[masks.starts[int(band)] : masks.starts[int(band) + 1]]:
        side = (edge[2] - edge[0]) * (y - edge[1]) - (x - edge[0]) * (edge[3] - edge[1])
        winding += edge[1] <= y < edge[3] and side > 0
        winding -= edge[3] <= y < edge[1] and side < 0
    return winding != 0


@kernel
def _is_open(view: Record, masks: Masks, grid: Record, x: float, y: float) -> bool:
    east, north = x - grid.x, 0.0 if grid.kind == RANGE_DOPPLER else y - grid.y
    a, b, c, d = grid.to_ground[0], grid.to_ground[1], grid.to_ground[2], grid.to_ground[3]
    x, y = a * x - b * y + c, b * x + a * y + d
    return east * east + north * north >= view.min_range**2 and not _is_masked(view, masks, x, y)


@kernel
def is_observed(view: Record, masks: Masks, grid: Record, x: float, y: float) -> bool:
    in_sectors = view.sector[1] < 360 or view.blind_sectors > 0
    if in_sectors and not _azimuth_is_observed(view, range_and_azimuth(grid, x, y)[1], 0.0):
        return False
    return _is_open(view, masks, grid, x, y)


@kernel(entry=True)
def observed_cells(view: Record, masks: Masks, grid: Record, cells: Ints) -> Flags:
    observed, centres = np.empty(len(cells), np.bool_), cell_centres(grid, cells)
    for place, cell in enumerate(cells):
        x, y = centres[place, 0], centres[place, 1]
        if grid.kind == POLAR:
            in_sector = _row_is_observed(view, grid, cell // grid.columns)
            observed[place] = in_sector and _is_open(view, masks, grid, x, y)
        else:
            observed[place] = is_observed(view, masks, grid, x, y)
    return observed


@kernel(entry=True)
def visible_shares(
    view: Record, masks: Masks, grid: Record, prior: Prediction, memories: Records
) -> Floats:
    """How much of each component's echo is observed, and then a 1 for new objects."""
    shares = np.ones(len(prior.components) + 1)
    for owner, bernoulli in enumerate(prior.bernoullis):
        echo = squared(load(entry_for(memories, owner).radii))
        for number in range(bernoulli.first, bernoulli.end):
            component, observed = prior.components[number], 0
            axes = square_root(plus(position_spread(component), echo, 1.0))
            for along, across in _SAMPLES:
                x = component.centre[0] + axes.xx * along + axes.xy * across
                y = component.centre[1] + axes.xy * along + axes.yy * across
                observed += is_observed(view, masks, grid, x, y)
            shares[number] = observed / len(_SAMPLES)
    return shares

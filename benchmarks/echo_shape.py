"""A recording's table of levels and the shape of a small echo, from its own isolated echoes.

Video is not calibrated, so these are ASSUMED:

- The cut-off is the configuration's threshold, and the levels above it span `SPAN_DB`. That is
  0.75 dB a level for 16 levels. Another span would rescale a boat's level and its fading, but
  leave its shape on the screen as it is.
- An echo is a paraboloid in dB, with one shape in cells all over the grid. On a Cartesian picture
  of a scanning radar, that is the mean over ranges and bearings.
- Up to `COARSE` levels are the sensor's own steps, and even in dB. The shape is then the median of
  the paraboloids fitted to the unclipped echoes.
- More levels may have passed through a display's curve. A paraboloid has the same area in each dB,
  so each level gets its share of the area of the small echoes that reach the top. Where few do, the
  levels are even. Such echoes have flat or ragged tops, to which a fit is far too wide, so the
  shape is that of the paraboloid with the same height and spread.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from benchmarks.footage import Footage, UnsuitableError

SPAN_DB = 12.0
COARSE = 32
_SATURATED = 1 / 16  # the share of the levels, at the top, that may be clipped
_ENOUGH = 20  # echoes for a median
_SCANS = 60  # that are searched for echoes
_CLEARANCE = 2  # dark cells around an isolated echo
_LEAST_CELLS = 3  # Fewer are as likely a spike of noise, and show no shape.


@dataclass(frozen=True, eq=False)
class Levels:
    values: np.ndarray  # all that occur, rising
    edges_db: np.ndarray  # where each begins, from the cut-off

    @cached_property
    def heights_db(self) -> np.ndarray:
        """Indexed by value: the middle of its level, or 0 under the cut-off."""
        tops = np.append(self.edges_db[1:], SPAN_DB)
        heights = np.zeros(int(self.values[-1]) + 1, np.float32)
        heights[self.values] = np.maximum((self.edges_db + tops) / 2, 0)
        return heights

    def power(self, video: np.ndarray) -> np.ndarray:
        """The cut-off is 1. A cell under it has none, so nothing hidden lifts a boat."""
        heights = self.heights_db[video]
        return np.where(heights > 0, 10 ** (heights / 10), 0)

    def video(self, power: np.ndarray) -> np.ndarray:
        return self.values[np.searchsorted(10 ** (self.edges_db[1:] / 10), power)]


@dataclass(frozen=True, eq=False)
class EchoShape:
    levels: Levels
    loss_db: np.ndarray  # at one row and at one column off the peak
    echoes: int  # that it was measured from

    @property
    def widths(self) -> np.ndarray:
        """Between the half-power points, in rows and columns."""
        return 2 * np.sqrt(10 * np.log10(2) / self.loss_db)


def measure(footage: Footage) -> EchoShape:
    if footage.frames.dtype not in (np.uint8, np.uint16) or footage.grid.kind == "range-doppler":
        raise UnsuitableError("it must be 8- or 16-bit video on a polar or Cartesian grid")
    seen = np.zeros(np.iinfo(footage.frames.dtype).max + 1, bool)
    for frame in footage.frames:
        seen[frame[frame > 0]] = True
        seen[frame.min()] = True
    values = np.flatnonzero(seen).astype(footage.frames.dtype)
    lit = values[values > footage.threshold]
    if len(lit) == len(values):
        raise UnsuitableError("no cell is at or under the threshold")
    echoes = isolated_echoes(footage)
    if len(echoes) < _ENOUGH:
        raise UnsuitableError(f"it has {len(echoes)} isolated echoes, and {_ENOUGH} are needed")
    clipped = lit[-max(1, round(_SATURATED * len(lit)))]
    under = SPAN_DB / len(lit) * np.arange(len(lit) - len(values), 0)
    levels = Levels(values, np.append(under, _edges_db(lit, clipped, echoes)))
    telling = [levels.heights_db[echo] for echo in _telling(echoes, levels, clipped)]
    losses = [loss for loss in map(_fitted_loss_db, telling) if loss] if len(lit) <= COARSE else []
    if len(losses) < _ENOUGH:
        losses = [_spread_loss_db(heights) for heights in telling]
    return EchoShape(levels, np.median(losses, axis=0), len(losses))


def isolated_echoes(footage: Footage) -> list[np.ndarray]:
    """The video in the box of each echo that has nothing else lit in or near its box."""
    echoes = []
    for frame in footage.frames[:: -(-len(footage.frames) // _SCANS)]:
        lit = frame > footage.threshold
        blobs, _ = ndimage.label(lit, np.ones((3, 3)))
        for blob, box in enumerate(ndimage.find_objects(blobs), 1):
            around = tuple(slice(side.start - _CLEARANCE, side.stop + _CLEARANCE) for side in box)
            if all(0 <= s.start < s.stop <= n for s, n in zip(around, lit.shape, strict=True)):
                cells = np.count_nonzero(blobs[box] == blob)
                if _LEAST_CELLS <= cells == np.count_nonzero(lit[around]):
                    echoes.append(frame[box] * lit[box])
    return echoes


def _smallest(echoes: list[np.ndarray]) -> list[np.ndarray]:
    """The larger ones are ships and land, or far above saturation."""
    return sorted(echoes, key=np.count_nonzero)[: max(_ENOUGH, len(echoes) // 4)]


def _edges_db(lit: np.ndarray, clipped: int, echoes: list[np.ndarray]) -> np.ndarray:
    steps = np.ones(len(lit))
    strong = [echo for echo in echoes if echo.max() >= clipped]
    if len(lit) > COARSE and len(strong) >= _ENOUGH:
        cells = np.concatenate([echo.ravel() for echo in _smallest(strong)])
        # One more of each, so that no level is empty.
        areas = np.bincount(cells, minlength=int(lit[-1]) + 1)[lit[lit < clipped]] + 1
        steps[: len(areas)] = areas / areas.mean()
    return SPAN_DB * (steps.cumsum() - steps) / len(lit)


def _telling(echoes: list[np.ndarray], levels: Levels, clipped: int) -> list[np.ndarray]:
    """Those that stand well above the cut-off with their peak unclipped, or the next best."""
    whole = [echo for echo in echoes if echo.max() < clipped]
    tall = [echo for echo in whole if levels.heights_db[echo.max()] > SPAN_DB / 4]
    return next((each for each in (tall, whole) if len(each) >= _ENOUGH), _smallest(echoes))


def _fitted_loss_db(heights: np.ndarray) -> list[float] | None:
    """None for an echo that is too small to fit, or has no peak."""
    row, column = np.nonzero(heights)
    terms = np.column_stack([-(row**2), -(column**2), row, column, np.ones(len(row))])
    factors, _, rank, _ = np.linalg.lstsq(terms, heights[row, column], rcond=None)
    return list(factors[:2]) if rank == terms.shape[1] and min(factors[:2]) > 1e-6 else None


def _spread_loss_db(heights: np.ndarray) -> list[float]:
    """The cap of a paraboloid has a variance of its height / (6 × loss) along each axis."""
    losses = []
    for profile in (heights.sum(axis=1), heights.sum(axis=0)):
        places = np.arange(len(profile))
        variance = np.average((places - np.average(places, weights=profile)) ** 2, weights=profile)
        # An echo in one row is still as wide as the row.
        losses.append(heights.max() / (6 * max(variance, 1 / 12)))
    return losses

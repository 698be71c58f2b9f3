"""The polar grid that a radar's spokes imply."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from tracker_client.radar.cat240 import Spoke

_MOST_ROWS = 8192
_MOST_CELLS = 2**27
_LEAST_SHARE = 0.05  # of a turn's spokes, for their cell size to count: one may be damaged
_MOST_STRETCH = 4  # A grid for several range scales has at most this many times a spoke's cells.


class Survey(NamedTuple):
    """The geometry of one turn, or of several."""

    rows: int
    azimuth_start: float
    azimuths_seen: int
    cell_size: float  # the smallest
    near: float
    far: float
    most_cells: int

    @classmethod
    def of(cls, spokes: Sequence[Spoke]) -> Self:
        sizes = Counter(spoke.cell_size for spoke in spokes)
        enough = min(_LEAST_SHARE * len(spokes), max(sizes.values()))
        usual = [spoke for spoke in spokes if sizes[spoke.cell_size] >= enough]
        azimuths = np.unique([spoke.azimuth for spoke in usual])
        rows = _row_count(azimuths, float(np.median([spoke.width for spoke in usual])))
        return cls(
            rows,
            _first_edge(azimuths, 360 / rows),
            len(azimuths),
            min(spoke.cell_size for spoke in usual),
            # A cell at range 0 is half behind the antenna, and is left out.
            min((max(spoke.first_cell, 1) - 0.5) * spoke.cell_size for spoke in usual),
            max(spoke.reach for spoke in usual),
            max(spoke.first_cell + spoke.cell_count for spoke in usual),
        )

    def joined(self, other: "Survey") -> "Survey":
        """A survey whose grid holds the spokes of both."""
        fuller = max(self, other, key=lambda survey: survey.azimuths_seen)
        return fuller._replace(
            cell_size=min(self.cell_size, other.cell_size),
            near=min(self.near, other.near),
            far=max(self.far, other.far),
            most_cells=max(self.most_cells, other.most_cells),
        )

    def same_scale(self, later: "Survey") -> bool:
        """Whether a later turn fits this grid. It may be shorter: some radars trim empty cells."""
        return abs(later.cell_size / self.cell_size - 1) < 0.005 and later.far < 1.02 * self.far

    def grid(self) -> dict[str, Any]:
        span = max(self.far - self.near, self.cell_size)
        most = min(_MOST_STRETCH * self.most_cells, _MOST_CELLS // self.rows)
        step = max(self.cell_size, span / most)
        return {
            "kind": "polar",
            "azimuth": {"start": self.azimuth_start, "step": 360 / self.rows, "count": self.rows},
            "range": {"start": self.near, "step": step, "count": round(span / step)},
        }


def _row_count(azimuths: NDArray[np.float64], width: float) -> int:
    """How many spokes a whole turn has, from the spacing of those that came."""
    gaps = np.diff(azimuths, append=azimuths[0] + 360)
    usual = float(np.sort(gaps)[(len(gaps) - 1) // 2])
    if np.mean(np.abs(gaps - width) < 0.25 * width) > 0.1:
        usual = width  # Neighbours abut, so the width is right even where most spokes are lost.
    # Azimuths are rounded to 16 bits, so a single gap is too coarse a measure. Their sum is not.
    step = float(gaps[np.abs(gaps - usual) <= 0.5 * usual].mean())
    steps = np.rint(gaps / step)
    short = steps <= 8
    if steps[short].sum():
        step = float(gaps[short].sum() / steps[short].sum())
    return min(max(round(360 / step), 1), _MOST_ROWS)


def _first_edge(azimuths: NDArray[np.float64], step: float) -> float:
    """Rows are centred on the spokes, to an eighth of a row. Spokes that wander get 0."""
    phase = np.exp(2j * np.pi * (azimuths / step - 0.5)).mean()
    eighths = round(float(np.angle(phase)) * 4 / np.pi) if abs(phase) > 0.5 else 0
    return ((eighths + 4) % 8 - 4) * step / 8

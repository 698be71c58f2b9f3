"""What the client needs to know of a configuration's grid."""

from collections.abc import Mapping
from typing import Any

Settings = Mapping[str, Any]

_AXES = {
    "cartesian": ("y", "x"),
    "polar": ("azimuth", "range"),
    "range-doppler": ("range_rate", "range"),
}


def axis_names(grid: Settings) -> tuple[str, str]:
    """The axis along an image's rows, and the one along its columns."""
    return _AXES[grid["kind"]]


def grid_shape(grid: Settings) -> tuple[int, int]:
    rows, columns = axis_names(grid)
    return grid[rows]["count"], grid[columns]["count"]

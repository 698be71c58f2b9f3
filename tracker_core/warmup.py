"""Compiling the kernels before the first frame needs them."""

import contextlib
from pathlib import Path

import numpy as np

from tracker_core.config import parse_config
from tracker_core.jit import cache_folder, source_stamp
from tracker_core.report_packing import ReportPacker
from tracker_core.tracker import Tracker

_AXIS = {"step": 10, "count": 16}
# Between them these call every kernel of the mixture engine.
_CONFIGS = (
    {"preset": "paper"},
    {
        "preset": "marine-radar",
        "grid": {"kind": "polar", "azimuth": _AXIS, "range": _AXIS},
        "amplitude": {"threshold": 2.0},
        "min_range": 10,
    },
)


def kernels_are_cached() -> bool:
    """Whether `compile_kernels` will be quick, as it has run before with this release."""
    return _marker().exists()


def compile_kernels() -> None:
    """Load every kernel from the cache, compiling those that it lacks."""
    for settings in _CONFIGS:
        tracker = Tracker(parse_config(settings))
        for _ in range(2):
            report = tracker.update(np.array([20, 21]), np.array([9.0, 9.0]))
    ReportPacker().pack(report, report.table())
    with contextlib.suppress(OSError):
        _marker().touch()


def compile_particle_kernels() -> None:
    """Fill the cache for the particle engine, whose first frame would otherwise have to."""
    marker = _marker("tracker_core.particle.engine")
    if marker.exists():
        return
    for kind in ("pmb-cm", "pmb-am"):
        settings = {"preset": "paper", "filter": {"kind": kind, "engine": "particle"}}
        Tracker(parse_config(settings)).update([20], [9.0])
    with contextlib.suppress(OSError):
        marker.touch()


def _marker(module: str = Tracker.__module__) -> Path:
    return cache_folder() / f"complete-{source_stamp(module)}"

"""Compiling the kernels before the first frame needs them."""

import contextlib
import functools
import gc
import os
import struct
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from subprocess import DEVNULL
from typing import Any

from tracker_core.config import parse_config
from tracker_core.kernels.cache import cache_folder, source_stamp
from tracker_core.kernels.decorator import is_tuned
from tracker_core.messages.frame import Frame
from tracker_core.messages.packing import ReportPacker
from tracker_core.tracker import Tracker

_AXIS = {"step": 11.25, "count": 32}
_POLAR = {"kind": "polar", "azimuth": _AXIS, "range": _AXIS}
_DOPPLER = {"kind": "range-doppler", "range_rate": {"start": -180, **_AXIS}, "range": _AXIS}
_PROFILE = {"threshold": 2.0, "noise": [(0, 1.0), (400, 1.0)]}
_CELLS = [
    {"grid": _POLAR, "amplitude": _PROFILE, "min_range": 10},
    {"grid": _POLAR, "amplitude": {"threshold": 2.0}},
]
_ECHOES = [
    {
        "preset": "marine-radar",
        "grid": _POLAR,
        "amplitude": {"threshold": 2.0},
        "echoes": {"beamwidth": 25.0, "max_size": 50.0},
        "scan": "rotating",
    },
    {"preset": "marine-radar", "grid": _POLAR, "amplitude": {"scale": "video", "threshold": 2.0}},
    {"preset": "doppler-radar", "grid": _DOPPLER, "amplitude": _PROFILE},
]
_FEW_CELLS = {"preset": "paper", "amplitude": {"threshold": 5.0}}
_SENT = {"cells": struct.pack("<I", 20), "amplitudes": struct.pack("<f", 9.0)}
_COAST_AND_A_BOAT = [*range(1, 32), 500]
_RAIN = list(range(32 * 32))
_RARE_COLLECTIONS = 100_000  # allocations between them, in place of 700


def kernels_are_cached() -> bool:
    """Whether `compile_kernels` will be quick, as it has run before with this release."""
    return _marker().exists()


def compile_kernels() -> None:
    """Load every kernel from the cache, compiling those that it lacks."""
    # Half the work is the filter and single cells, and half what echoes add before the filter.
    helper = contextlib.nullcontext() if kernels_are_cached() else _echoes_on_another_core()
    with _collecting_rarely(), helper:
        report = Tracker(parse_config({"preset": "paper"})).process(Frame.from_message(_SENT))
        ReportPacker().pack(report, report.table())
        Tracker(parse_config(_FEW_CELLS)).update([20], [9.0])
        _run([*_CELLS, *reversed(_ECHOES)])
    with contextlib.suppress(OSError):
        _marker().touch()


def compile_particle_kernels() -> None:
    """Fill the cache for the particle engine, whose first frame would otherwise have to."""
    marker = _marker("tracker_core.filter.particle.filter")
    if marker.exists():
        return
    for kind in ("pmb-cm", "pmb-am"):
        settings = {"preset": "paper", "filter": {"kind": kind, "engine": "particle"}}
        Tracker(parse_config(settings)).update([20], [9.0])
    with contextlib.suppress(OSError):
        marker.touch()


@functools.cache
def compile_fusion_kernels() -> None:
    """Likewise for a session with `sensors`. It loads them too, which takes a moment."""
    sensors = {
        "cells": {"grid": _POLAR, "amplitude": {"threshold": 2.0}},
        "points": {"kind": "points"},
        "left": {"kind": "bearings"},
        "right": {"kind": "bearings", "mount": {"x": 1000}},
        "ais": {"kind": "ais"},
    }
    tracker = Tracker(parse_config({"preset": "marine-radar", "sensors": sensors}))
    with _collecting_rarely():
        tracker.update([20], [9.0], 0.0, sensor="cells")
        tracker.update(time=0.0, sensor="points", plots=[(100.0, 0.0)])
        tracker.update(time=0.0, sensor="left", bearings=[45.0])
        tracker.update(time=0.0, sensor="right", bearings=[315.0])
        tracker.update(time=0.0, sensor="ais", sentences=[])


def _run(sensors: list[dict[str, Any]]) -> None:
    for settings in sensors:
        tracker = Tracker(parse_config(settings))
        for step, heading in enumerate((0.0, 1.0, 0.0)):  # until the coast is land
            pose = (
                {"heading": heading, "x": step / 100, "y": 0.0}
                if settings["grid"] is _POLAR
                else None
            )
            tracker.update(_COAST_AND_A_BOAT, [9.0] * len(_COAST_AND_A_BOAT), pose=pose)
        if settings is _ECHOES[0]:
            tracker = Tracker(parse_config(settings | {"amplitude": _PROFILE, "echoes": {}}))
            for _ in range(20):  # until the rain is no flood
                tracker.update(_RAIN, [9.0] * len(_RAIN))
            for start in (0.0, 45.0):  # Sectors are cut where no echo crosses.
                tracker.update([], [], sector=(start, start + 45))


def _run_echoes() -> None:
    with _collecting_rarely():
        _run(_ECHOES)


@contextlib.contextmanager
def _collecting_rarely() -> Iterator[None]:
    """The compiler makes millions of objects that last, which the collector would keep visiting."""
    usual = gc.get_threshold()
    gc.set_threshold(_RARE_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextlib.contextmanager
def _echoes_on_another_core() -> Iterator[None]:
    """What the other process has finished by the time it is needed here will be in the cache."""
    command = [sys.executable, "-P", "-c", f"import {__name__}; {__name__}._run_echoes()"]
    helper = None
    if (os.cpu_count() or 1) > 1:
        with contextlib.suppress(OSError):
            helper = subprocess.Popen(command, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL)
    try:
        yield
    finally:
        if helper is not None:
            helper.kill()
            helper.wait()


def _marker(module: str = Tracker.__module__) -> Path:
    return cache_folder() / f"complete-{'tuned' if is_tuned() else 'plain'}-{source_stamp(module)}"

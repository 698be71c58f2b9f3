"""What one sensor of cells has learnt, carried over to another configuration.

What is known in metres stays. What is known in cells, or about the threshold, stays only while
those do, and is otherwise learnt again from the next frame, as it was from the first.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from tracker_core.config import GridConfig
from tracker_core.config.grids import Axis
from tracker_core.management.manager import Manager
from tracker_core.management.vetter import Vetter
from tracker_core.messages.geometry import POLAR, to_plane
from tracker_core.messages.snapshot import frozen, thawed
from tracker_core.sensing.recharting import recharted
from tracker_core.sensing.sensor import Sensor

State = dict[str, Any]

_SHAPE = ("group", "beamwidth", "pulse_length", "max_beamwidth", "gap")
_ESTABLISHED = 3.0  # hits, with which a track still is so, and soon learns its new echo
_PROVEN = 40.0  # hits, with which a track from before is no spot of clutter


class Change(NamedTuple):
    grid: bool
    levels: bool  # what an amplitude means, or which are sent
    echoes: bool  # how a plot is made of cells
    widened: bool  # whether anything may be observed that was not
    narrowed: bool  # whether the grid has lost any ground

    @classmethod
    def between(cls, old: GridConfig, new: GridConfig) -> Self:
        grid = old.grid != new.grid
        shape = any(getattr(old.echoes, key) != getattr(new.echoes, key) for key in _SHAPE)
        unhidden = set(old.masks) - set(new.masks) or {*old.blind_sectors} - {*new.blind_sectors}
        axes = (old.grid.rows, new.grid.rows), (old.grid.columns, new.grid.columns)
        farther = old.grid.kind != new.grid.kind or any(_reaches_beyond(*pair) for pair in axes)
        nearer = old.grid.kind != new.grid.kind or any(_reaches_beyond(b, a) for a, b in axes)
        return cls(
            grid,
            old.amplitude != new.amplitude,
            grid or shape or old.amplitude.scale != new.amplitude.scale,
            bool(farther or unhidden or new.min_range < old.min_range),
            nearer,
        )


def carry_sensor(
    source: Sensor, target: Sensor, old: GridConfig, new: GridConfig, bernoullis: int
) -> None:
    """Load a new sensor with what it can use of another, which stays as it is."""
    change, before = Change.between(old, new), _copy(source.state())
    target.follow(np.full(bernoullis, -1))
    state = _copy(target.state()) | _of_the_mount(before, old, new)
    shared = before.keys() & state.keys()
    kept = {"memories", "wander_pool"}
    if not (change.echoes or change.levels):
        kept |= {"clutter", "false_plots", "noise"}
        kept |= {"occupancy"} if _view(old) == _view(new) else set()
    if old.echoes.group != new.echoes.group:
        kept = set()
    state |= {key: before[key] for key in kept & shared}

    if "memories" in kept & shared:
        _fit_memories(state["memories"], old, new, change)
    if "wander_pool" in kept & shared:
        learnt = {key: before["wander_pool"][key] for key in ("slow_ratio", "slow_samples")}
        state["wander_pool"] = _copy(target.state())["wander_pool"] | learnt
    if "beam" in shared:
        _carry_beam(before["beam"], state["beam"], old, new)
        state["gain"] = before["gain"]
        grid = source.placed_grid()
        middle = grid.x, grid.y
        if grid.kind != POLAR:
            middle = to_plane(grid, grid.columns / 2, grid.rows / 2)
        young = change.widened or change.grid or change.levels
        state["land"] = recharted(before["land"], state["land"], middle, young)
    target.load(state, bernoullis)


def carry_manager(
    source: Manager, target: Manager, old: GridConfig, new: GridConfig, bernoullis: int
) -> None:
    state = _copy(source.state())
    if new.echoes.group:
        state |= vetting_state(state if old.echoes.group else None, new, bernoullis)
    target.load(state, bernoullis)


def vetting_state(before: State | None, new: GridConfig, bernoullis: int) -> State:
    """What a new `Vetter` loads, given the state of the last, if there was one."""
    if before is None:
        vetter = Vetter(new.objects)
        vetter.follow(np.full(bernoullis, -1))
        vetter.dossiers["life"]["hits"] = _PROVEN
        return _copy(vetter.state())
    return _copy(before)


def _copy(state: State) -> State:
    return thawed(frozen(state))


def _view(config: GridConfig) -> tuple[object, ...]:
    return config.masks, config.blind_sectors, config.min_range


def _reaches_beyond(old: Axis, new: Axis) -> bool:
    return new.start < old.start - old.step or new.end > old.end + old.step


def _of_the_mount(before: State, old: GridConfig, new: GridConfig) -> State:
    """The pose, the antenna's pace and the compass's noise."""
    state = {key: before[key] for key in ("navigator", "antenna", "compass") if before.get(key)}
    if new.origin is not None and new.origin != old.origin:
        state["navigator"]["origin"] = new.origin.latitude, new.origin.longitude
    if "antenna" in state and (old.grid != new.grid or old.amplitude.scale != new.amplitude.scale):
        antenna = state["antenna"]  # The rows that it holds over cannot join the next frame's.
        antenna |= {"last": None, "width": 0.0, "cells": np.zeros(0), "amplitudes": np.zeros(0)}
    return state


def _fit_memories(memories: State, old: GridConfig, new: GridConfig, change: Change) -> None:
    if old.echoes.wander != new.echoes.wander:
        variances = memories["wander"]["variance"]
        variances[:] = np.maximum(variances, new.echoes.wander**2)
        variances[-1] = new.echoes.wander**2
    if change.echoes or change.levels:
        memories["hits"] = np.minimum(memories["hits"], _ESTABLISHED)
    if change.echoes:  # These are in cells. A field that is left out is read as zero.
        del memories["tail"], memories["fluctuation"], memories["company"]["pairing"]


def _carry_beam(before: State, beam: State, old: GridConfig, new: GridConfig) -> None:
    """A radar changes its pulse with its range scale, so a width stays only if its cells do."""
    for axis, name in enumerate(("rows", "columns")):
        same_cells = getattr(old.grid, name).step == getattr(new.grid, name).step
        is_learnt = before["widest"][0, axis] and beam["widest"][0, axis]
        if same_cells and is_learnt and old.grid.kind == new.grid.kind:
            for key in ("evidence", "specimens"):
                beam[key][0, axis] = before[key][0, axis]
            beam["widths"][0, axis] = min(before["widths"][0, axis], beam["widest"][0, axis])
    beam["inflation"] = before["inflation"]

"""Scores tracks against the boats that were added to a recording, and against its own labels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from benchmarks.injection import Injector, Trial

SETTLE = 10  # scans before a recording or an object is scored, but at most a third of them all


class Score(NamedTuple):
    coverage: float  # of the boats
    other_moving: float  # tracks a scan on neither a boat nor a label
    other_still: float
    labels_held: float  # a scan


class Rules(NamedTuple):
    settle: int
    boat_match: float  # metres within which a track counts as a boat's
    label_match: float
    moving: float  # m/s


def rules(injector: Injector, trial: Trial) -> Rules:
    """A boat's track lies within two lengths of its echo, or one width if that is more."""
    footage, widths = injector.footage, np.maximum(injector.shape.widths, 1.5)
    boats = np.vstack(trial.boats)
    cells = footage.to_cells((boats if len(boats) else footage.labels)[:, -2:], 0)
    sides = np.median(np.linalg.norm(footage.sides(cells, 0), axis=2), axis=1)
    width, length = widths * sides
    match = float(max(2 * length, width))
    return Rules(
        min(SETTLE, len(footage.times) // 3),
        match,
        match + footage.config.echoes.gap,  # A real object is no point.
        2 * footage.config.objects.stationary_speed,
    )


def score(trial: Trial, tracks: Sequence[ArrayLike], rules: Rules) -> Score:
    """`tracks[scan]` has rows of id, x, y, vx, vy. An object prefers its last track."""
    first_seen: dict[float, int] = {}
    holders: dict[float, float] = {}
    wanted = found = moving = still = labels_held = 0
    for scan, (boats, given) in enumerate(zip(trial.boats, tracks, strict=True)):
        due = np.array([scan - first_seen.setdefault(b, scan) >= rules.settle for b in boats[:, 0]])
        if scan < rules.settle:
            continue
        objects, rows = (
            np.vstack([boats, trial.footage.labels_at(scan)]),
            np.reshape(given, (-1, 5)),
        )
        reach = np.where(np.arange(len(objects)) < len(boats), rules.boat_match, rules.label_match)
        gaps = np.linalg.norm(objects[:, None, 1:] - rows[:, 1:3], axis=2) / reach[:, None]
        loyal = np.array([holders.get(each, -1) for each in objects[:, 0]])[:, None] == rows[:, 0]
        held, row = linear_sum_assignment(np.where(gaps < 1, gaps - loyal, 10))
        near = gaps[held, row] < 1
        held, row = held[near], row[near]
        holders.update(zip(objects[held, 0], rows[row, 0], strict=True))
        wanted += due.sum()
        found += due[held[held < len(boats)]].sum()
        labels_held += np.sum(held >= len(boats))
        speeds = np.hypot(*np.delete(rows, row, axis=0)[:, 3:].T)
        moving += np.sum(speeds > rules.moving)
        still += np.sum(speeds <= rules.moving)
    scans = len(tracks) - rules.settle
    return Score(found / max(wanted, 1), moving / scans, still / scans, labels_held / scans)

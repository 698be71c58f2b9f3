"""Kernels check no bounds, so a sound file with impossible contents must be refused, by name."""

import functools
import operator

import numpy as np
import pytest

from tests.support.scenes import tracker_for
from tracker_core import SnapshotError, Tracker
from tracker_core.messages import snapshot

GRID = {"kind": "polar", "azimuth": {"step": 6, "count": 60}, "range": {"step": 30, "count": 25}}
KNOWN = {"threshold": 4.0, "noise": 1.0}
SETTINGS = {
    "paper": {"amplitude": KNOWN},
    "marine": {"amplitude": {"threshold": 4.0}, "preset": "marine-radar"},
    "particle": {"amplitude": KNOWN, "filter": {"engine": "particle"}},
}


@functools.cache
def sound(kind):
    tracker = tracker_for(grid=GRID, **SETTINGS[kind])
    for _ in range(5):
        report = tracker.update([310, 915], [20.0, 20.0])
    assert len(report.tracks) == 2
    return tracker.snapshot()


def changed(kind, path, change):
    """A snapshot in which a number fills the value at a path, or a function replaces it."""
    state, (*parents, key) = snapshot.decode(sound(kind)), path.split(".")
    holder = functools.reduce(operator.getitem, parents, state)
    if callable(change):
        holder[key] = change(holder[key])
    else:
        holder[key] = np.full_like(holder[key], change) if np.ndim(holder[key]) else change
    return snapshot.encode(state)


def shorter(table):
    if isinstance(table, dict):
        return {name: shorter(values) for name, values in table.items()}
    return table[:-1]


@pytest.mark.parametrize("kind", SETTINGS)
def test_a_snapshot_that_is_only_packed_again_restores(kind):
    tracker = Tracker.restore(changed(kind, "seq", lambda seq: seq))
    assert tracker.snapshot() == sound(kind)


@pytest.mark.parametrize(
    ("kind", "path", "change", "complaint"),
    [
        ("marine", "filter.components.mode", 4, r"components.mode has \[4\], outside 0 to 3"),
        ("marine", "filter.components.mode", -1, "components.mode"),
        ("paper", "filter.components.mode", 1, "components.mode .* outside 0 to 0"),
        ("paper", "filter.components.weight", 1.5, "components.weight"),
        ("paper", "filter.components.covariance", -1.0, "components.covariance"),
        ("paper", "filter.components.centre", np.nan, "components.centre must be finite"),
        ("paper", "filter.components.centre", np.transpose, "components.centre has the wrong"),
        ("paper", "filter.components", shorter, "bernoullis must each have their own components"),
        ("paper", "filter.bernoullis.end", 10**6, "bernoullis must each have their own components"),
        ("paper", "filter.bernoullis.existence", 1.2, "bernoullis.existence"),
        ("paper", "filter.bernoullis.snr", -0.1, "bernoullis.snr"),
        ("paper", "filter.bernoullis.tracked", 7, "bernoullis.tracked"),
        ("paper", "filter.bernoullis", lambda t: t | {"hue": t["end"]}, "bernoullis.hue is no"),
        ("paper", "filter.background.masses", -1.0, "background.masses"),
        ("paper", "filter.background", shorter, "background must be one record"),
        ("paper", "manager.last_id", -1, "last_id"),
        ("paper", "manager.histories.id", 99, "histories.id"),
        ("paper", "manager.histories", shorter, "histories must match the Bernoullis"),
        ("paper", "seq", -3, "seq"),
        ("paper", "time", np.nan, "time"),
        ("paper", "config.amplitude.noise", -1.0, "amplitude: noise -1 must"),
        ("marine", "manager.dossiers", shorter, "dossiers must match the Bernoullis"),
        ("marine", "manager.standings.genuine", 2.0, "standings.genuine"),
        ("marine", "sensor.memories", shorter, "memories must match the Bernoullis"),
        ("marine", "sensor.memories.wander.variance", -1.0, "memories.wander.variance"),
        ("marine", "sensor.false_plots.past", np.transpose, "past must fit"),
        ("marine", "sensor.false_plots.credits", -1.0, "credits"),
        ("marine", "sensor.false_plots.strengths", shorter, "strengths must have one"),
        ("marine", "sensor.false_plots.spots.strength", 99, "spots.strength"),
        ("marine", "sensor.noise.speckle", shorter, "speckle must fit"),
        ("marine", "sensor.beam.widths", 1e9, "beam.widths"),
        ("particle", "filter.existence", 1.2, "existence"),
        ("particle", "filter.ids", 1, "ids must not repeat"),
        ("particle", "filter.frames", -1, "frames"),
        ("particle", "filter.tracks", np.inf, "tracks must be finite"),
        ("particle", "filter.tracks", lambda rows: rows[:, :1], "tracks has the wrong shape"),
        ("particle", "filter.intensity_mass", -1.0, "intensity_mass"),
    ],
)
def test_impossible_contents_are_refused_by_name(kind, path, change, complaint):
    with pytest.raises(SnapshotError, match=complaint):
        Tracker.restore(changed(kind, path, change))

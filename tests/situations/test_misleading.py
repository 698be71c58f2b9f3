"""Echoes that look like more objects, fewer or other ones than there are."""

import itertools

import pytest

from tests.situations import misleading_cases as cases
from tests.situations.cases import line
from tests.situations.sweeping import SMALL, assert_within_limits, swept
from tests.situations.world import Marine
from tracker_core import Tracker

NEAR = Marine(spokes=360, ranges=180)


@pytest.mark.parametrize(
    ("sectors", "how"),
    [(32, {"length": 150}), (64, {"rotating": True}), (50, {"split_spokes": False, "across": 3})],
)
def test_a_ship_on_the_border_of_narrow_sectors_has_one_track(sectors, how):
    case = cases.ship_on_a_border(1, sectors, radar=NEAR, **how)
    del case.frames[14 * sectors :]

    assert_within_limits(case)


def to_and_fro():
    """A sector of 70° in frames of 5°, with a boat near each end."""
    strokes = [*itertools.pairwise(range(0, 71, 5)), *itertools.pairwise(range(70, -1, -5))]
    paths = {"first": line(100, 1200, 0, 4), "last": line(1100, 520, 4, 2)}
    return swept(1, paths, strokes, frames=10 * len(strokes), radar=SMALL)


def test_narrow_sectors_that_are_gathered_are_not_lost_when_the_antenna_turns_back():
    assert_within_limits(to_and_fro())


def test_narrow_sectors_that_are_gathered_survive_a_snapshot():
    case = to_and_fro()
    steady, restored = Tracker(case.config), Tracker(case.config)
    for frame in case.frames[:45]:
        restored = Tracker.restore(restored.snapshot())
        assert restored.update(**frame) == steady.update(**frame)
    assert len(steady.report.tracks) == 2

"""Where an echo's object is, how sure that is, and how many objects one echo holds."""

import pytest

from tests.situations import cases, echo_cases
from tests.situations.cases import DOPPLER, MARINE
from tests.situations.world import follow, score, shortfalls


@pytest.mark.parametrize("snr_db", [6, 30])
def test_a_boat_with_a_tail_is_placed_at_its_peak(snr_db):
    case = echo_cases.tailed_boat(1, snr_db)

    assert abs(echo_cases.range_bias(case, follow(case))) < MARINE.pulse / 4


@pytest.mark.parametrize("ridge_db", [None, 30])
@pytest.mark.parametrize("snr_db", [10, 20, 30])
def test_a_walker_with_a_tail_is_placed_at_its_peak(snr_db, ridge_db):
    case = echo_cases.tailed_walker(1, snr_db, speed=0.7, ridge_db=ridge_db)

    assert abs(echo_cases.range_bias(case, follow(case))) < 1.5 * DOPPLER.cell / 4


@pytest.mark.parametrize(
    ("situation", "changes"),
    [
        (cases.side_by_side, {}),
        (echo_cases.overtaking, {}),
        (echo_cases.long_ship, {"scatterers": 10}),
        (echo_cases.long_ship, {"length": 120, "course": (5, 0), "snr_db": 15, "scatterers": 6}),
    ],
)
def test_each_vessel_has_one_track(situation, changes):
    case = situation(1, **changes)
    figures = score(case, follow(case))

    assert not shortfalls(case, figures), figures


@pytest.mark.parametrize(("metres", "lasting"), [(1, 0), (15, 0), (3, 0.8)])
def test_the_covariance_covers_an_echo_that_wanders(metres, lasting):
    case = echo_cases.wandering(1, metres, lasting)

    assert 0.8 <= echo_cases.share_in_ellipse(case, follow(case)) <= 0.995

"""Situations that users of other trackers report. Each runs on the preset with no tuning."""

import math

import numpy as np
import pytest

from tests.support.scenes import GRID, SCAN, codes, marine_tracker, play, radar
from tracker_core.evaluation import KClutter, Land, Target, Turn, score

KNOT = 1852 / 3600
BOATS = [
    Target(position=(800, 900), velocity=(-3, 4)),
    Target(position=(-1500, 200), velocity=(6, -2)),
    Target(position=(300, -1900)),
]

pytestmark = pytest.mark.parametrize("seed", range(2))


def assert_held(frames, reports, settle=6, cutoff=60, false_tracks=0.1, coverage=0.97):
    result = score(frames[settle:], reports[settle:], cutoff)
    assert result.id_switches == 0, result.track_ids
    assert min(result.coverage.values()) >= coverage, result.coverage
    assert result.false_tracks < false_tracks
    return result


def nearest(report, position):
    return min(report.tracks, key=lambda track: math.dist(track.position, position))


@pytest.mark.parametrize("noise", ["auto", 1.0])
def test_a_flood_is_announced_and_the_tracks_come_out_of_it(seed, noise):
    sensor = radar(BOATS, seed)
    gains = [1] * 20 + [3.66] * 5 + [300] * 5 + [1] * 15
    frames = [sensor.frame(SCAN * step, gain=gain) for step, gain in enumerate(gains)]
    assert 0.55 < len(frames[22].cells) / 72_000 < 0.65
    assert len(frames[27].cells) / 72_000 > 0.99
    tracker = marine_tracker(noise=noise)
    reports = play(tracker, frames[:20])
    size = len(tracker.snapshot())
    reports += play(tracker, frames[20:30])
    assert len(tracker.snapshot()) < 2 * size
    reports += play(tracker, frames[30:])

    assert all("overload" in codes(report) for report in reports[20:30])
    assert not any(report.warnings for report in reports[:20] + reports[30:])
    assert_held(frames, reports)


@pytest.mark.parametrize("sector", [False, True])
def test_the_ring_around_the_antenna_starts_no_tracks(seed, sector):
    sensor = radar(BOATS, seed, ring_range=150)
    if sector:
        sectors = [(90 * (step % 4), 90 * (step % 4 + 1)) for step in range(160)]
        frames = [sensor.frame(SCAN / 4 * step, sector=s) for step, s in enumerate(sectors)]
    else:
        frames = list(sensor.frames(60))
    reports = play(marine_tracker(), frames)

    assert not [t for r in reports for t in r.tracks if math.hypot(*t.position) < 200]
    assert_held(frames, reports, settle=24 if sector else 6)


@pytest.mark.parametrize(("depth", "snr_db"), [(30, 14), (60, 20), (400, 25)])
def test_a_boat_passes_a_flickering_coast(seed, depth, snr_db):
    corners = [(-2200, 1500), (2200, 1500), (2200, 1500 + depth), (-2200, 1500 + depth)]
    coast = Land(polygon=corners, snr_db=snr_db, flicker_db=6)
    boat = Target(position=(-1100, 1000), velocity=(0, 8), turns=[Turn(36, 66, 3)])
    frames = list(radar([boat], seed, land=[coast]).frames(120))
    assert 1500 - frames[-1].truth.positions[0, 1] == pytest.approx(60, abs=3)
    reports = play(marine_tracker(), frames)

    (boat_id,) = assert_held(frames, reports, false_tracks=1).track_ids[0]
    movers = [t for r in reports[8:] for t in r.tracks if t.id != boat_id and t.speed > 1.5]
    assert len(movers) < 0.07 * len(reports)


@pytest.mark.parametrize("swing_time", [2.5, 20, 60])
def test_an_anchored_ship_is_stationary(seed, swing_time):
    ship = Target(position=(900, -700), swing=120, swing_time=swing_time)
    frames = list(radar([ship], seed).frames(200))
    reports = play(marine_tracker(), frames)

    assert_held(frames, reports, settle=20, cutoff=130)
    tracks = [nearest(report, ship.position) for report in reports[80:]]
    assert np.mean([track.stationary and track.speed < KNOT for track in tracks]) > 0.95


def test_boats_of_all_speeds_keep_their_ids(seed):
    boats = [
        Target(position=(1200, 300)),
        Target(position=(-900, -400), velocity=(2, 0)),
        Target(position=(-800, 1800), velocity=(10, 0)),  # crosses north
        Target(position=(-1700, -1500), velocity=(20, 0)),
        Target(position=(1000, -700), velocity=(0, 10), turns=[Turn(40, 160, 3)]),
        Target(position=(-2000, 200), velocity=(0, 20), turns=[Turn(30, math.inf, 3)]),
    ]
    frames = list(radar(boats, seed).frames(70))
    reports = play(marine_tracker(), frames)

    assert_held(frames, reports)
    last = [nearest(reports[-1], position) for position in frames[-1].truth.positions]
    assert [track.speed for track in last[:4]] == pytest.approx([0, 2, 10, 20], abs=1)
    assert [track.stationary for track in last] == [True] + [False] * 5
    assert last[2].course == pytest.approx(90, abs=6)


def test_tracks_outside_the_sector_lose_nothing(seed):
    boats = [*BOATS, Target(position=(500, 1200), velocity=(8, 0))]  # crosses 38°
    sensor, sectors = radar(boats, seed), [(-55, 38), (38, 150), (150, 305)]
    frames = [sensor.frame(SCAN / 3 * step, sector=sectors[step % 3]) for step in range(120)]
    # Then the radar stares at one sector.
    frames += [sensor.frame(100 + SCAN * step, sector=(305, 38)) for step in range(8)]
    reports = play(marine_tracker(), frames)

    assert_held(frames, reports, settle=18)
    buoy = nearest(reports[-1], BOATS[2].position)
    assert buoy.existence > 0.97


def test_a_buoy_stays_put_while_the_own_ship_circles_and_loses_its_pose(seed):
    own_ship = Target(position=(4000, 2000), velocity=(0, 6), turns=[Turn(0, math.inf, 1.5)])
    buoy = Target(position=(4900, 2600))
    frames = list(radar([buoy], seed, own_ship=own_ship).frames(130))
    frames[100:115] = [frame._replace(pose=None) for frame in frames[100:115]]
    reports = play(marine_tracker(), frames)

    assert_held(frames, reports, cutoff=40)
    assert all(report.tracks[0].stationary for report in reports[25:])
    assert [step for step, r in enumerate(reports) if "pose_missing" in codes(r)] == [
        *range(100, 115)
    ]


def test_a_pause_keeps_tracks_and_empty_frames_end_them(seed):
    sensor = radar(BOATS, seed)
    times = [SCAN * step + 60 * (step >= 20) for step in range(40)]
    frames = [sensor.frame(time) for time in times]
    tracker = marine_tracker()
    assert_held(frames, play(tracker, frames))

    reports = [tracker.update([], []) for _ in range(24)]
    assert all(track.coasting for track in reports[0].tracks)
    assert len(reports[1].tracks) == 3
    assert not reports[-1].tracks_above(0.1)


@pytest.mark.parametrize("threshold", [0.0, 0.4, 1.0, 2.0, 3.0])
def test_spiky_clutter_that_falls_with_range(seed, threshold):
    boats = [*BOATS, Target(position=(-250, 350), velocity=(3, 0))]
    noise = [(0, 1.0), (3000, 0.1)]
    # An object must be able to pass the threshold at all.
    boats = [b for b in boats if 10 * 0.1 ** (math.hypot(*b.position) / 3000) > 1.6 * threshold]
    frames = list(
        radar(boats, seed, threshold=threshold, noise=noise, clutter=KClutter(1)).frames(70)
    )
    reports = play(marine_tracker(threshold), frames)

    assert_held(frames, reports, settle=20, coverage=0.95, false_tracks=0.2)


def test_an_echo_in_pieces_is_one_track_with_its_extent(seed):
    ship = Target(position=(-900, 700), velocity=(6, 0), length=150, width=20, pieces=3)
    frames = list(radar([ship], seed).frames(60))
    reports = play(marine_tracker(), frames)

    assert_held(frames, reports, settle=10)
    extents = np.median([report.tracks[0].extent for report in reports[10:]], axis=0)
    assert extents == pytest.approx([160, 30, 90], abs=30)


@pytest.mark.parametrize(
    "other",
    [
        {"position": (450, 1010), "velocity": (-5, 0)},  # meeting
        {"position": (-720, 1025), "velocity": (8, 0)},  # overtaking
        {"position": (0, 550), "velocity": (0, 5)},  # crossing
    ],
)
def test_two_ships_keep_their_ids_while_their_echoes_merge(seed, other):
    ships = [
        Target(position=(-450, 1000), velocity=(5, 0), length=80, width=20),
        Target(**other, length=80, width=20),
    ]
    frames = list(radar(ships, seed, beamwidth=2).frames(70))
    reports = play(marine_tracker(), frames)

    assert_held(frames[:30] + frames[43:], reports[:30] + reports[43:])
    assert all(len(report.tracks) == 2 for report in reports[30:43])
    before, after = (
        [nearest(reports[k], p).id for p in frames[k].truth.positions] for k in (10, -1)
    )
    assert before == after


def test_an_echo_that_fades_keeps_its_track(seed):
    boat = Target(position=(900, 900), velocity=(5, -3), fades=[(50, 64), (100, 111)])
    frames = list(radar([boat], seed).frames(60))
    reports = play(marine_tracker(), frames)

    assert_held(frames, reports)
    assert reports[22].tracks[0].coasting


def test_masks_and_blind_sectors_hide_objects_but_do_not_end_tracks(seed):
    boats = [
        Target(position=(-300, 1500), velocity=(6, 0)),  # through the blind sector
        Target(position=(1000, -1400), velocity=(0, 6)),  # through the mask
        Target(position=(1050, -1000)),  # inside it
    ]
    mask = {"polygon": [(900, -1090), (900, -910), (1100, -910), (1100, -1090)]}
    frames = list(radar(boats, seed).frames(60))
    reports = play(marine_tracker(masks=[mask], blind_sectors=[(357, 4)]), frames)

    result = score(frames[6:], reports[6:], 45)
    assert [len(result.track_ids[boat]) for boat in range(3)][:2] == [1, 1]
    assert result.coverage[0] > 0.9
    assert all(len(report.tracks) == 2 for report in reports[6:])
    assert all(track.coasting for track in reports[24].tracks)


@pytest.mark.parametrize("rate", [-12.0, 31.0, -47.0])
def test_doppler_that_aliases_is_unfolded(seed, rate):
    grid = {
        "kind": "range-doppler",
        "range_rate": {"start": -16, "step": 0.5, "count": 64},
        "range": {"start": 0, "step": 1, "count": 400},
    }
    car = Target(position=(200,), velocity=(rate,))
    frames = list(radar([car], seed, grid=grid, interval=0.1).frames(35))
    reports = play(marine_tracker(preset="doppler-radar", grid=grid), frames)

    assert_held(frames, reports, cutoff=2)
    assert reports[-1].tracks[0].velocity == pytest.approx((rate,), abs=0.5)


def test_the_air_radar_preset_follows_a_turning_jet(seed):
    grid = {**GRID, "range": {"start": 0, "step": 150, "count": 400}}
    jet = Target(position=(-20e3, 25e3), velocity=(250, 0), turns=[Turn(80, 140, 3)])
    frames = list(radar([jet], seed, grid=grid, interval=4, beamwidth=1.5).frames(50))
    assert_held(frames, play(marine_tracker(preset="air-radar", grid=grid), frames), 8, 900)


def test_the_sonar_preset_follows_fish(seed):
    grid = {
        "kind": "polar",
        "azimuth": {"start": -15, "step": 0.3, "count": 100},
        "range": {"start": 1, "step": 0.03, "count": 500},
    }
    fish = [
        Target(position=(-1.5, 8), velocity=(0.4, 0.1), length=0.4, turns=[Turn(2, 5, -25)]),
        Target(position=(1, 13), velocity=(-0.2, -0.6), length=0.3),
    ]
    frames = list(radar(fish, seed, grid=grid, interval=0.1).frames(80))
    assert_held(frames, play(marine_tracker(preset="sonar", grid=grid), frames), 6, 0.3)

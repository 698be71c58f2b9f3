"""Several sensors on one filter: what each adds, where each stands, and how each may fail."""

import cmath
import math

import numpy as np
import pytest

from benchmarks.fusion import coverage, faint_radars, misaligned, reports, tracks_of_ships
from tracker_core import ConfigError, FrameError, Tracker
from tracker_core.evaluation.harbour import Camera, CellRadar, Harbour, PlotRadar

POINTS = {"kind": "points"}


def test_two_radars_hold_boats_that_are_too_faint_for_either():
    radars, objects = faint_radars(4), {"snr_db_range": [2, 38]}
    (west, _), (east, _), (both, false) = (
        coverage(Harbour(each, 0, 4, 1500), 150, 0, objects=objects)
        for each in [*({name: radars[name]} for name in radars), radars]
    )
    assert both > max(west, east) + 0.2
    assert false < 0.45


@pytest.mark.parametrize("radar", [PlotRadar, CellRadar])
def test_a_radar_that_is_turned_and_long_is_aligned(radar):
    doubles, azimuth, distance = misaligned(radar, seed=0)
    assert (doubles, azimuth < 0.2, distance < 5) == (0, True, True)


def test_a_late_clock_is_learnt():
    radars = {"true": PlotRadar(), "late": PlotRadar(900, -700, phase=1.0, bias=(0, 0, 0.8))}
    *_, (_, report) = reports(Harbour(radars, ships=20), 400)
    assert report.sensors["late"]["bias"]["time"] == pytest.approx(0.8, abs=0.25)


@pytest.mark.parametrize(
    "blind", [{"max_range": 300}, {"field_of_view": [90, 270]}, {"blind_sectors": [[-40, 40]]}, {}]
)
def test_a_quick_sensor_that_never_sees_a_boat_does_not_end_its_track(blind):
    tracker = Tracker(
        {"preset": "marine-radar", "sensors": {"radar": POINTS, "lidar": POINTS | blind}}
    )
    held = []
    for tick in range(600):
        time = tick / 4
        if tick % 10 == 0:
            tracker.update(time=time, sensor="radar", points=[(2 * time, 800)])
        report = tracker.update(time=time, sensor="lidar", points=[(time / 2, -100)])
        held += [
            (each.id, each.sensors) for each in report.tracks if each.position[1] > 0 < tick - 40
        ]
    assert len(held) == 559
    assert {sensors for _, sensors in held} == {("radar",)}
    assert len(set(held)) == 1


def test_an_antennas_offset_on_a_turning_ship_is_honoured():
    mounts = {"bow": {"x": 5, "y": 60, "heading": 30}, "stern": {"x": -8, "y": -70, "heading": 180}}
    tracker = Tracker({"sensors": {name: POINTS | {"mount": mounts[name]} for name in mounts}})
    for time in range(60):
        ship, heading, (name, mount) = 3j * time, 2.0 * time, list(mounts.items())[time % 2]
        turn = cmath.rect(1, -math.radians(heading))
        offset = 400 + 300j - (ship + complex(mount["x"], mount["y"]) * turn)
        azimuth = math.degrees(math.atan2(offset.real, offset.imag)) - heading - mount["heading"]
        pose = {"x": ship.real, "y": ship.imag, "heading": heading}
        report = tracker.update(time=time, sensor=name, pose=pose, plots=[(abs(offset), azimuth)])
    (track,) = report.tracks
    assert track.position == pytest.approx((400, 300), abs=1)
    assert abs(report.sensors["stern"]["bias"]["range"]) < 1


def test_bearings_sharpen_tracks():
    def error(sensors):
        harbour, squares = Harbour(sensors, ships=6), []
        for sensor, report in reports(harbour, 300):
            if sensor == "radar" and report.time > 100:
                held = zip(
                    harbour.places(report.time), tracks_of_ships(harbour, report)[0], strict=True
                )
                squares += [abs(complex(*own[0].position) - at) ** 2 for at, own in held if own]
        return np.mean(squares) ** 0.5

    radar = {"radar": PlotRadar(azimuth_std=0.8)}
    assert error(radar | {"camera": Camera(azimuth_std=0.1, phase=0.3)}) < 0.7 * error(radar)


def test_two_cameras_apart_start_tracks_and_one_starts_none():
    cameras = {"west": Camera(-1500, -2500), "east": Camera(1500, -2500, phase=0.5)}
    found, false = coverage(Harbour(cameras, ships=3, radius=1500), 200, 40)
    assert (found > 0.9, false < 0.2) == (True, True)
    assert coverage(Harbour({"west": cameras["west"]}, ships=3), 100, 0) == (0, 0)


@pytest.mark.parametrize("fault", ["silent", "flooded"])
def test_the_others_carry_on_while_a_sensor_is_unwell(fault):
    harbour = Harbour({"sound": PlotRadar(), "unwell": PlotRadar(900, 300, phase=1.0)})
    tracker, rng, ids, warned = Tracker(harbour.config()), np.random.default_rng(0), set(), []
    falses = []
    for frame in harbour.frames(200):
        if frame["sensor"] == "unwell" and 60 < frame["time"] < 120:
            if fault == "silent":
                continue
            frame["plots"] = np.vstack([frame["plots"], rng.random((3000, 2)) * (6000, 360)])
        report = tracker.update(**frame)
        warned += [report.time for each in report.warnings if each.code == f"sensor_{fault}"]
        if report.time > 30:
            held, false = tracks_of_ships(harbour, report)
            ids |= {(ship, own[0].id if own else None) for ship, own in enumerate(held)}
            falses.append(len(false))
    assert len(ids) == harbour.ships
    assert np.mean(falses) < 0.5
    assert 60 < min(warned) < 80 < max(warned) < 125
    assert report.sensors["unwell"]["status"] == "ok"


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        ({"sensor": "sonar", "points": []}, "'sonar' is unknown; it must be one of 'radar', 'ais'"),
        ({"points": []}, "sensor: missing"),
        ({"sensor": "ais", "plots": []}, "of kind 'ais' and sends sentences"),
        ({"sensor": "radar", "cells": [], "amplitudes": []}, "it has cells"),
        ({"sensor": "radar", "plots": [(-1, 0)]}, r"plots\[0\]: the range"),
        ({"sensor": "radar", "points": np.array([(1, 2), (math.nan, 0)])}, r"points\[1\]"),
        ({"sensor": "radar", "points": [(0, 0)], "times": [9.5]}, r"times\[0\]"),
    ],
)
def test_a_wrong_frame_is_named_and_changes_nothing(frame, cause):
    tracker = Tracker({"sensors": {"radar": POINTS, "ais": {"kind": "ais"}}})
    tracker.update(time=1, sensor="radar", points=[(5, 5)])
    before = tracker.snapshot()
    with pytest.raises(FrameError, match=cause):
        tracker.update(time=9, **frame)
    assert tracker.snapshot() == before


def test_the_limit_on_sensors_is_stated():
    with pytest.raises(ConfigError, match="16"):
        Tracker({"sensors": {f"radar {n}": POINTS for n in range(17)}})

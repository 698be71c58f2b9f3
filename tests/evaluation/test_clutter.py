"""The benchmark that puts boats into recordings, on recordings made here."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import clutter, clutter_score, conventional_tuning, conventional_video, echo_shape
from benchmarks.footage import Footage, UnsuitableError, load, radar_settings
from benchmarks.injection import BOATS, Injector, Trial

SHAPE, CELL = (240, 300), 5.0
LOSS_DB = (0.8, 0.5)
SWING = 1.5  # degrees a scan: one spoke


def sea(scans=30, levels=16, peaks_db=(1, 16), curve=1.0, echoes=6):
    """Paraboloids that each last a scan. `curve` bends the levels, as a display does."""
    rng, frames = np.random.default_rng(0), np.zeros((scans, *SHAPE), np.uint8)
    for frame in frames:
        for _ in range(echoes):
            across, along = (
                loss * (np.arange(count) - rng.uniform(0, count)) ** 2
                for loss, count in zip(LOSS_DB, SHAPE, strict=True)
            )
            share = (rng.uniform(*peaks_db) - across[:, None] - along) / echo_shape.SPAN_DB
            frame[:] = np.maximum(frame, np.ceil(levels * share.clip(0, 1) ** curve))
    return Footage("made", radar_settings(SHAPE, CELL), frames, 2.5 * np.arange(scans))


@pytest.fixture(scope="module")
def injector():
    return Injector(sea())


@pytest.mark.parametrize(
    ("made", "tolerance"),
    [
        ({}, 0.05),
        ({"levels": 255}, 0.1),
        ({"levels": 255, "curve": 0.4}, 0.2),
        ({"peaks_db": (12, 16)}, 0.2),
    ],
    ids=["16 levels", "255 levels", "a display's curve", "all saturated"],
)
def test_a_known_echo_shape_is_measured_back(made, tolerance):
    assert echo_shape.measure(sea(**made)).loss_db == pytest.approx(LOSS_DB, rel=tolerance)


def test_a_recording_without_echoes_is_refused():
    with pytest.raises(UnsuitableError, match="0 isolated echoes"):
        Injector(sea(echoes=0))


@pytest.mark.parametrize("level_db", [0, 5, 10])
def test_a_boat_is_lit_as_often_as_swerling_1_says(injector, level_db):
    lit = []
    for seed in range(1, 6):
        trial = injector.trial([level_db], seed)
        for scan, boats in enumerate(trial.boats):
            cells = np.rint(trial.footage.to_cells(boats[:, 1:], scan)).astype(int)
            lit += list(trial.footage.frames[scan][tuple(cells.T)] > 0)
    # A boat lies anywhere in its cell, which loses a twelfth of each loss on average.
    power = 10 ** ((level_db - sum(LOSS_DB) / 12) / 10)
    assert np.mean(lit) == pytest.approx(math.exp(-1 / power), abs=0.04)


def test_a_seed_gives_the_same_boats_and_the_rest_of_the_video_is_kept(injector):
    before = injector.footage.frames.copy()
    faint, again, clear = (injector.trial([level_db], 1) for level_db in (0, 0, 10))
    assert np.array_equal(faint.footage.frames, again.footage.frames)
    assert np.array_equal(faint.boats, clear.boats)
    assert np.array_equal(injector.footage.frames, before)
    assert (clear.footage.frames >= before).all()
    assert 0 < np.mean(clear.footage.frames != before) < 0.01


def test_boats_keep_off_the_land_and_straight_over_the_ground_while_the_sensor_swings():
    footage = sea()
    footage.frames[:, :120, 100:110] = 16  # a shore all along the east
    turned = np.array([np.roll(frame, -scan, 0) for scan, frame in enumerate(footage.frames)])
    swinging = replace(footage, frames=turned, headings=SWING * np.arange(len(turned)))

    trial = Injector(swinging).trial([20], 1)

    paths = np.array(trial.boats)[..., 1:]
    assert ((paths[..., 0] < 0) | (np.linalg.norm(paths, axis=2) < 100 * CELL)).all()
    assert np.abs(np.diff(paths, 2, axis=0)).max() < 1
    x, y = paths[-1].T
    spokes = (np.degrees(np.arctan2(x, y)) - swinging.headings[-1]) % 360 // (360 / SHAPE[0])
    assert trial.footage.frames[-1][spokes.astype(int), (np.hypot(x, y) // CELL).astype(int)].all()


def test_boats_relieve_each_other_in_a_recording_too_long_for_one_path():
    footage = sea(scans=80, echoes=1)
    boats = Injector(replace(footage, times=20 * footage.times)).trial([5], 1).boats
    assert {len(rows) for rows in boats} == {BOATS}
    assert len(np.unique(np.array(boats)[..., 0])) > BOATS


def test_the_score_tells_boats_from_labels_and_from_other_tracks():
    labels = np.array([(2.5 * scan, 1, 500, 0) for scan in range(4)])
    trial = Trial(replace(sea(scans=4), labels=labels), [np.array([(2, 0, 0), (3, 99, 0)])] * 4)
    tracks = [(7, 5, 0, 3, 0), (8, 0, 6, 3, 0), (9, 530, 0, 3, 0), (10, 900, 0, 0, 0)]
    rules = clutter_score.Rules(settle=2, boat_match=10, label_match=40, moving=1)
    assert clutter_score.score(trial, [[], [], tracks, tracks], rules) == (0.5, 1, 1, 1)


def test_the_chain_holds_clear_boats(injector):
    trial = injector.trial([15], 1)
    settings = conventional_video.Settings(hits=5)
    tracks = conventional_video.follow(trial.footage, injector.shape, settings)
    score = clutter_score.score(trial, tracks, clutter_score.rules(injector, trial))
    assert score.coverage > 0.95
    assert score.other_moving + score.other_still < 0.2


def test_the_chain_makes_one_plot_of_an_echo_across_north(injector):
    frames = np.zeros((1, *SHAPE), np.uint8)
    frames[0, [-2, -1, 0, 1], 99] = (4, 9, 9, 4)
    footage = replace(injector.footage, frames=frames)
    (peaks,) = conventional_video.peaks(footage, injector.shape, 1.0, 8.0)
    assert peaks.xy == pytest.approx(np.array([(0, 99.5 * CELL)]), abs=0.1)


def test_tuned_settings_are_kept_on_request_and_only_for_the_same_recording(
    injector, tmp_path, monkeypatch
):
    path, hits = tmp_path / "tuned.json", iter(range(1, 9))
    monkeypatch.setattr(
        conventional_tuning, "tune", lambda *_: conventional_video.Settings(hits=next(hits))
    )
    assert conventional_tuning.settings_for(injector, path=path).hits == 1
    assert not path.exists()
    assert conventional_tuning.settings_for(injector, remake=True, path=path).hits == 2
    assert conventional_tuning.settings_for(injector, path=path).hits == 2
    assert conventional_tuning.settings_for(Injector(sea(scans=29)), path=path).hits == 3


def test_the_chain_is_tuned_on_labels_alone(injector):
    trial = injector.trial([20], 1)
    times = trial.footage.times.repeat(BOATS)
    labelled = Injector(
        replace(trial.footage, labels=np.column_stack([times, np.vstack(trial.boats)]))
    )
    settings = conventional_tuning.tune(labelled, with_boats=False)
    tracks = conventional_video.follow(labelled.footage, labelled.shape, settings)
    plain = labelled.trial([], 1)
    assert (
        clutter_score.score(plain, tracks, clutter_score.rules(labelled, plain)).labels_held > 5.5
    )


@pytest.fixture
def saved(injector, tmp_path):
    footage, path = injector.footage, tmp_path / "made.npz"
    np.savez(path, frames=footage.frames, times=footage.times, range_step=CELL)
    return path


def test_the_command_tunes_the_chain_and_prints_both_trackers(saved, capsys, monkeypatch):
    monkeypatch.setattr(clutter, "HELD_OUT", ("made",))
    clutter.main([str(saved.parent), "--levels", "15", "--seeds", "1"])
    lines = [line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines()]
    rows = {line[0]: line[1:] for line in lines}
    assert rows["made (held out)"] == ["15 dB"]
    assert float(rows["Faintrack"][0].split(" / ")[0]) > 0.5
    assert float(rows["Conventional"][0].split(" / ")[0]) > 0.9
    assert "0.92 to 0.98" in rows


def test_the_command_writes_the_recording_with_its_configuration_and_truth(injector, saved):
    folder = saved.parent / "out"
    clutter.main([str(saved), "--levels", "5", "--seeds", "1", "--write", str(folder)])
    trial = injector.trial([5], 1)
    assert np.array_equal(load(folder / "made-5dB-1.npz").frames, trial.footage.frames)
    assert json.loads((folder / "made-5dB-1.json").read_text()) == trial.footage.settings
    truth = np.loadtxt(folder / "made-5dB-1.truth.csv", delimiter=",", skiprows=1)
    assert truth[:, 1:] == pytest.approx(np.vstack(trial.boats), abs=1e-3)


def test_the_command_says_why_it_skips(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("RECORDINGS", str(tmp_path))
    clutter.main([])
    assert "Set RECORDINGS" in capsys.readouterr().out
    np.savez(tmp_path / "bare.npz", frames=np.zeros((2, 4, 4), np.uint8), times=[0, 1])
    clutter.main([])
    assert "bare is skipped, as it needs a configuration" in capsys.readouterr().out

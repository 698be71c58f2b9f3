import numpy as np
import pytest

from benchmarks import yardstick
from tracker_core.evaluation import paper_scenario


@pytest.mark.parametrize(("seed", "snr"), [(0, 10.0), (7, 3.0)])
def test_frames_are_the_yardsticks(seed, snr):
    truth, images = yardstick.scenario(seed, snr)
    for frame, points, image in zip(paper_scenario(seed, 2.0, snr), truth, images, strict=True):
        assert np.array_equal(frame.truth.positions, points)
        assert np.array_equal(frame.cells, np.flatnonzero(image > 2))
        assert np.array_equal(frame.amplitudes, image[image > 2])


def test_detections_match_the_papers_table():
    counts = np.zeros(4)
    for seed in range(100):
        amplitudes = np.concatenate([frame.amplitudes for frame in paper_scenario(seed, 0.0)])
        counts += [np.count_nonzero(amplitudes > threshold) for threshold in (6, 4, 2, 0)]
    assert counts / (100 * 200) == pytest.approx([1.28, 3.51, 143.15, 1024], rel=0.03)

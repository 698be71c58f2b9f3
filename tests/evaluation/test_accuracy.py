"""The accuracy gate. After a deliberate change: python -m benchmarks.accuracy --write"""

import numpy as np
import pytest

from benchmarks.accuracy import THRESHOLDS, YARDSTICK, committed, measured
from tracker_core.evaluation.study import MIXTURE, Case, run_trial


@pytest.mark.parametrize("threshold", THRESHOLDS)
def test_the_mixture_engine_keeps_its_accuracy(threshold):
    error = measured(MIXTURE, threshold).mean()
    assert error <= 1.02 * committed(YARDSTICK, threshold).mean()
    assert error <= 1.02 * committed(MIXTURE, threshold).mean()


def test_smoothing_takes_a_quarter_off_the_error():
    trials = [run_trial(Case(MIXTURE, 2), seed, smooth=True) for seed in range(10)]
    smoothed = np.mean([trial.smoothed_errors for trial in trials], axis=(0, 1))
    filtered = np.mean([trial.errors for trial in trials], axis=(0, 1))
    assert smoothed[0] <= 0.75 * filtered[0]
    assert (smoothed[1:] < filtered[1:]).all()

"""How an echo varies, against Bayes' rule over whole histories."""

import numpy as np
import pytest

from tracker_core.messages.measurement import DETECTION, SIGNATURE
from tracker_core.video.echoes.fluctuation import (
    FLUCTUATION,
    expect_echo,
    learn_dropout,
    learn_strength,
    shows,
)


def blank(dtype):
    return np.zeros(1, dtype).view(np.recarray)[0]


def expected(fluctuation, swerling_miss=0.1):
    signature = blank(SIGNATURE)
    signature.misses = swerling_miss
    expect_echo(signature, fluctuation)
    return signature


@pytest.mark.parametrize("looks", [[1, 1, 1, 1], [1, 0, 0, 1], [0, 0, 1, 0, 0]])
def test_the_share_of_looks_is_the_posterior_mean(looks):
    fluctuation = blank(FLUCTUATION)
    for hit in looks:
        signature = expected(fluctuation)
        learn_dropout(fluctuation, signature, signature.misses[0], hit, 1 - hit)

    shares, hits = np.array([1, 0.7, 0.4]), sum(looks)
    weights = (0.85, 0.12, 0.03) * shares**hits * (1 - 0.9 * shares) ** (len(looks) - hits)
    assert shows(fluctuation) == pytest.approx(weights @ shares / weights.sum(), abs=0.02)


@pytest.mark.parametrize("is_steady", [False, True])
def test_a_steady_echo_is_told_from_a_swerling_one(is_steady):
    rng, fluctuation, beliefs = np.random.default_rng(1), blank(FLUCTUATION), []
    for _ in range(60):
        detection = blank(DETECTION)
        factor = 2 ** rng.normal(0, 0.4) if is_steady else rng.exponential()
        detection.total = detection.surprise = 1000 * factor
        signature = expected(fluctuation)
        learn_strength(fluctuation, signature, detection, np.exp(-factor) / 1000, 1.0)
        beliefs.append(signature.steady)

    assert np.mean(beliefs[10:]) == pytest.approx(float(is_steady), abs=0.25)

"""The echo's likelihood ratio, against the paper's, closed forms and sampling."""

import numpy as np
import pytest
from scipy import special, stats

from tracker_core.sensing.echo_law import (
    echo_law,
    echo_miss_ratio,
    hit_density,
    log_noise_density,
    under_in_noise,
)
from tracker_core.sensing.swerling import miss_ratio


def log_hit_ratio(law, total, snr):
    in_noise = log_noise_density(law, total)
    return np.log(hit_density(law, total, in_noise, snr)) - in_noise


@pytest.mark.parametrize("snr", [0.5, 8.0, 300.0])
def test_an_echo_of_one_cell_has_the_papers_ratios(snr):
    law, s = echo_law(1.0), 1 + snr
    for power in (0.3, 2.3, 9.0, 60.0):
        assert log_hit_ratio(law, power, snr) == pytest.approx(power * (1 - 1 / s) - np.log(s))
        assert echo_miss_ratio(law, power, snr) == pytest.approx(miss_ratio(power, snr))


@pytest.mark.parametrize("cells", [2.5, 12.0, 70.0])
def test_the_table_and_its_asymptote_follow_kummers_function(cells):
    law = echo_law(cells)
    for total in np.linspace(0.5, 4, 15) * (cells + 10):
        exact = np.log(special.hyp1f1(1, cells, total * 0.9)) - np.log(10)
        assert log_hit_ratio(law, total, 9.0) == pytest.approx(exact, abs=0.01)


def test_the_ratios_are_those_of_sampled_echoes():
    """One Swerling 1 amplitude in all the cells, with new noise in each."""
    rng, cells, snr, draws = np.random.default_rng(1), 12, 15.0, 200_000

    def gaussian(*shape):
        return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)

    fields = gaussian(draws, cells) + gaussian(draws, 1) * np.sqrt(snr / cells)
    totals, law, noise = (np.abs(fields) ** 2).sum(axis=1), echo_law(12.0), stats.gamma(cells)

    for total in (12.0, 18.0, 26.0, 40.0):
        density = np.mean(np.abs(totals - total) < 0.5)
        ratio = np.exp(log_hit_ratio(law, total, snr))
        assert ratio == pytest.approx(density / noise.pdf(total), rel=0.06)
    missed = np.mean(totals < 18) / noise.cdf(18)
    assert echo_miss_ratio(law, 18.0, snr) == pytest.approx(missed, rel=0.02)


@pytest.mark.parametrize("cells", [1.0, 12.0, 250.0])
def test_noise_stays_under_the_threshold_as_the_gamma_law_says(cells):
    for deviations in (0.5, 1.8, 12.0):
        threshold = cells + deviations * np.sqrt(cells)
        exact = stats.gamma(cells).cdf(threshold)
        assert under_in_noise(echo_law(cells), threshold) == pytest.approx(exact, rel=0.005)

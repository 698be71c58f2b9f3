"""How each object's echo varies from look to look, learnt by Bayes' rule over a few kinds.

Swerling 1 suits a small boat on a calibrated receiver. But a saturated ship is far steadier, and
on video whose scale is only roughly known, a faint echo drops out more often than it foretells.
"""

import math

from tracker_core.kernels.arrays import Record, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.messages.measurement import steady_density

_SHOWS = (1.0, 0.7, 0.4)  # shares of the looks that return an echo
_SHOWS_PRIOR = (0.85, 0.12, 0.03)
_MEMORY = 100.0  # looks
_STEADY_STD = 0.5  # octaves
_MOST_EVIDENCE = 3.0
_CLEAR = 60.0  # the surprise at which an echo is half as likely to be steady as a strong one

FLUCTUATION = record_type(
    dropout=f"({len(_SHOWS)},)f8",  # the probability of each share, less its prior
    octave="f8",  # log₂ of its usual sum
    surprise="f8",  # of its usual plot
    plots="f8",
    steadiness="f8",  # the log likelihood ratio of a steady echo to a Swerling one
)


@kernel
def shows(fluctuation: Record) -> float:
    """The probability that an object returns its echo in a look."""
    share = 0.0
    for kind in range(len(_SHOWS)):
        share += _SHOWS[kind] * (_SHOWS_PRIOR[kind] + fluctuation.dropout[kind])
    return share


@kernel
def expect_echo(signature: Record, fluctuation: Record) -> None:
    """Fill in a signature that already has its misses under Swerling's law."""
    signature.shows = shows(fluctuation)
    for level, miss in enumerate(signature.misses):
        signature.misses[level] = 1 - signature.shows * (1 - miss)
    if fluctuation.plots:
        clarity = fluctuation.surprise**2 / (fluctuation.surprise**2 + _CLEAR**2)
        odds = clarity * math.exp(fluctuation.steadiness)
        signature.steady, signature.octave = odds / (1 + odds), fluctuation.octave
        signature.octave_std = _STEADY_STD * math.sqrt(1 + 1 / max(fluctuation.plots, 1.0))


@kernel
def learn_dropout(
    fluctuation: Record, signature: Record, miss: float, detected: float, missed: float
) -> None:
    """`miss` is the ratio that was expected for no plot, and the last two are probabilities."""
    for kind in range(len(_SHOWS)):
        gain = _SHOWS[kind] / signature.shows
        change = detected * (gain - 1) + missed * ((1 - gain * (1 - miss)) / miss - 1)
        fluctuation.dropout[kind] += change * (_SHOWS_PRIOR[kind] + fluctuation.dropout[kind])
        fluctuation.dropout[kind] *= 1 - (detected + missed) / _MEMORY


@kernel
def learn_strength(
    fluctuation: Record, signature: Record, detection: Record, swerling: float, chance: float
) -> None:
    """Take a detection that is its own with this chance, and has this density by Swerling's law."""
    if fluctuation.plots and signature.steady:
        ratio = math.log((steady_density(signature, detection) + 1e-300) / (swerling + 1e-300))
        evidence = fluctuation.steadiness + chance * max(ratio, -_MOST_EVIDENCE / 2)
        fluctuation.steadiness = min(max(evidence, -_MOST_EVIDENCE), _MOST_EVIDENCE)
    fluctuation.plots += chance
    gain = chance * max(1 / fluctuation.plots, 0.25)
    fluctuation.octave += gain * (math.log2(detection.total) - fluctuation.octave)
    fluctuation.surprise += gain * (detection.surprise - fluctuation.surprise)

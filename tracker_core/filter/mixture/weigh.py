"""The association weights: β for each hypothesis, and ξ for each slot."""

from typing import NamedTuple

import numpy as np

from tracker_core.filter.mixture.hypotheses import Hypotheses
from tracker_core.filter.mixture.intensity import weigh_background
from tracker_core.kernels.arrays import Floats, Ints, Record
from tracker_core.kernels.decorator import kernel
from tracker_core.messages.measurement import (
    CLUTTER,
    Scan,
    echo_ratio,
    entry_for,
    mean_likelihood,
    mean_over_levels,
    steady_density,
)
from tracker_core.messages.posterior import Prediction


class Weights(NamedTuple):
    """All weights of a detection's slot are scaled by its clutter density, which cancels."""

    slots: Ints  # of each hypothesis
    beta: Floats  # β(j,m) = r ∫ L f over the slot
    unassigned: Floats  # β(j,0): it does not exist, or lies in no slot
    xi: Floats  # ξ_m = 1 + d_m, and 1 for an empty cell
    background: Floats  # its part of d_m, at the usual birth intensity


@kernel(allocates=True)
def weigh(background: Record, prior: Prediction, scan: Scan, hypotheses: Hypotheses) -> Weights:
    weights = Weights(
        np.empty(len(hypotheses.table), np.int64),
        np.empty(len(hypotheses.table)),
        np.empty(len(prior.bernoullis)),
        np.empty(len(hypotheses.latest)),
        np.empty(len(scan.detections)),
    )
    _weigh_bernoullis(prior, scan, hypotheses, weights)
    weigh_background(background, scan, weights.background)
    _weigh_slots(scan, hypotheses.starts[-1], weights)
    return weights


@kernel
def _weigh_bernoullis(
    prior: Prediction, scan: Scan, hypotheses: Hypotheses, weights: Weights
) -> None:
    for owner, bernoulli in enumerate(prior.bernoullis):
        weights.unassigned[owner] = 1.0
        if not bernoulli.tracked:
            continue
        miss = mean_over_levels(bernoulli.snr, entry_for(scan.signatures, owner).misses)
        inside = rest = 0.0
        for number in range(bernoulli.first, bernoulli.end):
            weight, gate = prior.components[number].weight, hypotheses.gates[number]
            inside += weight * gate.inside
            rest += weight * (gate.unseen + gate.missed * miss)
        weights.unassigned[owner] = 1 - bernoulli.existence * (min(inside, 1.0) - rest)
        for number in range(hypotheses.starts[owner], hypotheses.starts[owner + 1]):
            weights.beta[number] = miss
    for number, hypothesis in enumerate(hypotheses.table):
        bernoulli, slot = prior.bernoullis[hypothesis.bernoulli], hypothesis.slot
        if slot < len(scan.detections):
            ratio = mean_likelihood(bernoulli.snr, scan.likelihoods, slot)
            if scan.model.learnt:
                signature = entry_for(scan.signatures, hypothesis.bernoulli)
                if signature.steady:
                    steady = steady_density(signature, scan.detections[slot])
                    ratio += signature.steady * (steady - ratio)
                ratio *= echo_ratio(signature, scan.detections[slot])
        else:
            ratio = weights.beta[number]
        weights.slots[number] = slot
        weights.beta[number] = bernoulli.existence * (1 - bernoulli.faded) * hypothesis.mass * ratio


@kernel
def _weigh_slots(scan: Scan, first_of_terms: int, weights: Weights) -> None:
    """d_m = ∫ L λ over the slot: from the background, and from the Poisson terms."""
    for slot, detection in enumerate(scan.detections):
        born = detection.birth * weights.background[slot]
        weights.xi[slot] = born + scan.likelihoods[CLUTTER, slot]
    for slot in range(len(scan.detections), len(weights.xi)):
        weights.xi[slot] = 1.0
    for number in range(first_of_terms, len(weights.slots)):
        weights.xi[weights.slots[number]] += weights.beta[number]

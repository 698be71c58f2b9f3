"""The posterior of the old beliefs, given the association's messages, and recycling."""

import math
from typing import NamedTuple

import numpy as np

from tracker_core.arrays import Floats, Record, Records
from tracker_core.jit import inlined, kernel, subkernel
from tracker_core.mixture.beliefs import (
    BELIEF,
    COMPONENT,
    normalise,
    normalise_weights,
    position_spread,
)
from tracker_core.mixture.children import FOLDS, add_claim, learn_echo, sort_by_group
from tracker_core.mixture.likelihood import MISSES, level_ratio, mean_over_levels, set_misses
from tracker_core.mixture.model import MODES
from tracker_core.mixture.newborn import (
    CERTAIN,
    RECYCLE_BELOW,
    add_newborn,
    hand_out_ids,
    newborn_existence,
    worth_keeping,
)
from tracker_core.mixture.weigh import Claims
from tracker_core.numerics.lookup import table_size, vacancies
from tracker_core.numerics.plane import circle, determinant, plus, transformed
from tracker_core.sensor.detection import LEVELS, Evidence
from tracker_core.sensor.grid import cell_axes

MAX_HYPOTHESES = 64  # of one belief
_LEAST_HYPOTHESIS = 3e-5  # of its mass
_LEAST_LEVEL = 1e-9  # so that no SNR is ruled out for good


class Posterior(NamedTuple):
    beliefs: Records
    components: Records
    explained: Floats  # for each detection, the probability that an object gave it
    refused: int  # new tracks that the limit left no room for


@kernel
def update(
    model: Record,
    grid: Record,
    ledger: Record,
    beliefs: Records,
    components: Records,
    evidence: Evidence,
    claims: Claims,
    to_track: Floats,
    slot_totals: Floats,
) -> Posterior:
    detected = len(evidence.detections)
    existences, explained = np.empty(detected), np.empty(detected)
    born = newborn_existence(ledger, evidence, claims, slot_totals, existences, explained)
    kept = np.empty(len(beliefs) + born, BELIEF)
    kinds = (MODES if model.switches else 1) * (FOLDS if model.radial else 1)
    children = np.empty(len(components) + len(claims.shares) + kinds * born + 2, COMPONENT)
    misses, returned = np.zeros(1, MISSES)[0], np.zeros(LEVELS)
    floor = worth_keeping(ledger)

    count = end = 0
    for owner in range(len(beliefs)):
        kept[count] = beliefs[owner]
        belief = kept[count]
        belief.first = end
        set_misses(model, misses, belief.threshold)
        prior = _Prior(beliefs[owner], owner, components, misses.ratios)
        belief.end = _update_one(model, belief, children, prior, evidence, claims, to_track)
        if belief.end == belief.first:
            continue
        belief.tracked = belief.tracked and belief.existence >= RECYCLE_BELOW
        if belief.tracked or belief.existence * _peak_mass(model, grid, belief, children) > floor:
            count, end = count + 1, belief.end
        else:
            for level in range(LEVELS):
                returned[level] += belief.existence * belief.snr[level]

    total, end, refused = add_newborn(
        model, grid, ledger, beliefs, components, evidence, claims,
        existences, kept, count, children, end, returned,
    )  # fmt: skip
    _update_background(model, grid, ledger, detected, returned, misses)
    hand_out_ids(ledger, kept[:total], count, vacancies(table_size(total)))
    return Posterior(kept[:total], children[:end], explained, refused)


class _Prior(NamedTuple):
    belief: Record
    owner: int
    components: Records
    misses: Floats  # at each level


@subkernel
def _update_one(
    model: Record,
    belief: Record,
    children: Records,
    prior: _Prior,
    evidence: Evidence,
    claims: Claims,
    to_track: Floats,
) -> int:
    """Update a belief, whose children start at `belief.first`; return their end."""
    old, first_claim, end_claim = (
        prior.belief,
        claims.starts[prior.owner],
        claims.starts[prior.owner + 1],
    )
    miss = mean_over_levels(old.snr, prior.misses)
    unseen = missed = looked = 0.0
    for number in range(old.first, old.end):
        component, gate = prior.components[number], claims.gates[number]
        unseen += old.existence * component.weight * gate.unseen
        missed += old.existence * component.weight * gate.missed * miss
        looked += component.weight * component.visible
    rest, claimed, hit = unseen + missed, 0.0, 0.0
    for level in range(LEVELS):
        belief.snr[level] = 0.0
    for number in range(first_claim, end_claim):
        weight, slot = claims.weights[number] * to_track[number], claims.slots[number]
        claimed += weight
        if slot >= len(evidence.detections):
            missed += weight
        elif weight > 0:
            hit += weight
            scale = weight / level_ratio(old.snr, evidence, slot)
            for level in range(LEVELS):
                belief.snr[level] += scale * evidence.by_level[level, slot]
    alive = rest + claimed
    if not alive > 1e-200:
        return int(belief.first)

    for level in range(LEVELS):
        ratio = belief.snr[level] + unseen + missed * prior.misses[level] / miss
        belief.snr[level] = max(old.snr[level] * ratio / alive, _LEAST_LEVEL)
    normalise(belief.snr)
    belief.existence = alive
    if old.tracked:
        belief.existence = min(alive / (claims.unclaimed[prior.owner] + claimed), CERTAIN)
    belief.faded = old.faded * unseen / (alive * max(1 - (1 - old.faded) * looked, 1e-12))
    belief.faded = min(belief.faded, CERTAIN)
    # A frame that looks elsewhere leaves the track as detected as it was, unless nothing is seen.
    belief.detected = (
        hit / alive if looked > 0.1 else max(hit / alive, old.detected * (1 - 10 * looked))
    )
    for number in range(first_claim, end_claim):
        chance, slot = claims.weights[number] * to_track[number] / alive, claims.slots[number]
        if slot < len(evidence.detections) and chance > 0.01:
            learn_echo(belief, evidence.detections[slot], chance)
    return _add_children(model, belief.first, children, prior, claims, to_track, miss, alive)


@inlined
def _rest_weight(prior: _Prior, claims: Claims, number: int, miss: float) -> float:
    gate = claims.gates[number]
    weight: float = prior.belief.existence * prior.components[number].weight
    return weight * float(gate.unseen + gate.missed * miss)


@inlined
def _add_children(
    model: Record,
    first: int,
    children: Records,
    prior: _Prior,
    claims: Claims,
    to_track: Floats,
    miss: float,
    alive: float,
) -> int:
    """Keep the heaviest hypotheses: a claimed cell or echo, or a component that claimed none."""
    old = prior.belief
    own_claims = range(claims.starts[prior.owner], claims.starts[prior.owner + 1])
    least = _LEAST_HYPOTHESIS * alive
    while len(own_claims) + old.end - old.first > MAX_HYPOTHESES:
        above = clearly_above = 0
        for number in own_claims:
            above += claims.weights[number] * to_track[number] > least
            clearly_above += claims.weights[number] * to_track[number] > 1.5 * least
        for number in range(old.first, old.end):
            above += _rest_weight(prior, claims, number, miss) > least
            clearly_above += _rest_weight(prior, claims, number, miss) > 1.5 * least
        if above <= MAX_HYPOTHESES or clearly_above == 0:
            break
        least *= 1.5
    end, group, previous = first, 0, 0
    for number in range(old.first, old.end):
        weight = _rest_weight(prior, claims, number, miss)
        if weight > least:
            children[end] = prior.components[number]
            group -= end == first or children[end].group != previous
            previous = children[end].group
            children[end].weight, children[end].group = weight, group
            end += 1
    for number in own_claims:
        weight = claims.weights[number] * to_track[number]
        if weight > least and end - first < MODES * MAX_HYPOTHESES:
            start = end
            end = add_claim(
                children, start, end, prior.components, claims, number, weight, 1e-3 * weight
            )
            if model.radial:
                sort_by_group(children, start, end)
    normalise_weights(children[first:end])
    return end


@subkernel
def _peak_mass(model: Record, grid: Record, belief: Record, components: Records) -> float:
    """At most about this much of a belief lies in any one cell."""
    peak = 0.0
    for component in components[belief.first : belief.end]:
        spread = plus(position_spread(component), circle(model.wander[component.mode]), 1.0)
        in_cells = transformed(spread, cell_axes(grid, component.mean[0], component.mean[1]))
        area = 2 * math.pi * math.sqrt(determinant(plus(in_cells, circle(0.3), 1.0)))
        peak += component.weight / max(area, 1.0)
    return peak


@subkernel
def _update_background(
    model: Record, grid: Record, ledger: Record, detected: int, returned: Floats, misses: Record
) -> None:
    """λ is scaled in empty cells and gone from detected ones; what is returned is spread out."""
    cells = grid.rows * grid.columns
    empty = max(ledger.observed - detected / cells, 0.0)
    set_misses(model, misses, ledger.threshold)
    for level in range(LEVELS):
        remaining = 1 - ledger.observed + empty * misses.ratios[level]
        ledger.background[level] = remaining * ledger.background[level] + returned[level] / cells

"""Faintrack beside Stone Soup on the paper's scenario: GOSPA and time, in one run.

python -m benchmarks.stone_soup            the table; needs the bench extra
python -m benchmarks.stone_soup --search   look for better settings, on other seeds

Each ± is a 95% confidence interval, and differences are taken seed by seed.
"""

import argparse
import functools
import time
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tracker_core import Tracker, TrackerConfig
from tracker_core.evaluation import SimulatedFrame, gospa, paper_scenario
from tracker_core.evaluation.statistics import shown_with_margin

try:
    from benchmarks.stone_soup_trackers import Settings, positions
except ModuleNotFoundError as error:
    raise SystemExit(f"{error}; install it with: pip install 'faintrack[bench]'") from None

_SHARED = {
    "threshold": 3.75,
    "variance": 0.12,
    "gate": 4.0,
    "start_threshold": 5.25,
    "hits": 1,
    "misses": 8,
}
BEST: dict[str, Settings] = {
    "nearest neighbour": _SHARED,
    "JPDA": {**_SHARED, "clutter_factor": 1},
    "GM-PHD": {
        "threshold": 3.75,
        "variance": 1 / 12,
        "gate": 3.5,
        "births": 0.05,
        "detection_factor": 0.6,
        "prune": 1e-3,
        "merge": 16,
        "extract": 0.2,
    },
}
CHOICES = {
    "threshold": (2.5, 2.75, 3.0, 3.25, 3.5, 3.75, 4.0, 4.5, 5.0),
    "start_threshold": (4.0, 4.25, 4.5, 4.75, 5.0, 5.25, 5.5, 6.0),
    "misses": (3, 4, 5, 6, 8, 10, 13),
    "hits": (1, 2, 3, 4),
    "gate": (2.5, 3.0, 3.5, 4.0, 5.0),
    "variance": (1 / 12, 0.12, 0.17),
    "clutter_factor": (0.3, 1, 3, 10),
    "extract": (0.05, 0.1, 0.2, 0.3, 0.5, 0.7),
    "detection_factor": (0.3, 0.45, 0.6, 0.8, 1.0),
    "births": (0.002, 0.005, 0.015, 0.05, 0.15),
    "merge": (4, 16, 36, 64),
    "prune": (1e-4, 1e-3, 1e-2),
}
SEARCH_SEEDS = range(1000, 1004)
THRESHOLD = 2.0  # of the frames. A tracker drops the cells under its own.
OURS = {"Faintrack": THRESHOLD, "Faintrack, on Stone Soup's cells": _SHARED["threshold"]}

Follow = Callable[[list[SimulatedFrame]], Iterable[ArrayLike]]


class Run(NamedTuple):
    gospa: float
    seconds: float  # of processor time, a frame


def run(follow: Follow, frames: list[SimulatedFrame]) -> Run:
    start = time.process_time()
    estimates = list(follow(frames))
    seconds = time.process_time() - start
    errors = [gospa(f.truth.positions, e).total for f, e in zip(frames, estimates, strict=True)]
    return Run(float(np.mean(errors)), seconds / len(frames))


def faintrack(threshold: float, frames: list[SimulatedFrame]) -> Iterator[ArrayLike]:
    settings = {"preset": "paper", "amplitude": {"threshold": threshold}}
    tracker = Tracker(TrackerConfig.model_validate(settings))
    for frame in frames:
        report = tracker.update(frame.cells, frame.amplitudes, frame.time)
        yield [track.position for track in report.tracks]


def compare(runs: int) -> dict[str, list[Run]]:
    """Every tracker on each seed in turn, so that a change of load falls on all alike."""
    trackers = {name: functools.partial(faintrack, OURS[name]) for name in OURS}
    trackers |= {kind: functools.partial(positions, kind, BEST[kind]) for kind in BEST}
    for follow in trackers.values():
        run(follow, paper_scenario(0, THRESHOLD)[:40])  # Load kernels and modules.
    results: dict[str, list[Run]] = {name: [] for name in trackers}
    for seed in range(runs):
        frames = paper_scenario(seed, THRESHOLD)
        for name, follow in trackers.items():
            results[name].append(run(follow, frames))
    return results


def table(results: dict[str, list[Run]]) -> str:
    lines = [
        "| Tracker | Threshold | GOSPA | Less Faintrack's | ms a frame | Time over Faintrack's |",
        "|---|---|---|---|---|---|",
    ]
    our_errors, our_seconds = np.array(results["Faintrack"]).T
    for name, runs in results.items():
        errors, seconds = np.array(runs).T
        label, threshold = name, OURS.get(name)
        if name in BEST:
            label, threshold = f"Stone Soup, {name}", BEST[name]["threshold"]
        difference = "" if name == "Faintrack" else shown_with_margin(errors - our_errors, "+.2f")
        lines.append(
            f"| {label} | {threshold:g} "
            f"| {shown_with_margin(errors)} | {difference} "
            f"| {1e3 * seconds.mean():.3g} | {seconds.mean() / our_seconds.mean():.3g} × |"
        )
    return "\n".join(lines)


def search(kind: str) -> None:
    """Step one setting at a time, for as long as a step lowers GOSPA."""
    scenarios = [paper_scenario(seed, THRESHOLD) for seed in SEARCH_SEEDS]

    @functools.cache
    def error(*settings: tuple[str, float]) -> float:
        follow = functools.partial(positions, kind, dict(settings))
        return float(np.mean([run(follow, frames).gospa for frames in scenarios]))

    best, before = BEST[kind], None
    while best != before:
        before = best
        for name in [name for name in CHOICES if name in best]:
            for step in (-1, 1):
                while 0 <= (at := CHOICES[name].index(best[name]) + step) < len(CHOICES[name]):
                    trial = best | {name: CHOICES[name][at]}
                    if error(*trial.items()) > 0.995 * error(*best.items()):
                        break
                    best = trial
                    print(f"{kind}: GOSPA {error(*best.items()):.2f} with {best}", flush=True)
    print(f"{kind}: the best of {error.cache_info().currsize} settings is {best}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=10, choices=range(2, 1001), metavar="N")
    parser.add_argument("--search", nargs="*", choices=BEST, metavar="TRACKER")
    arguments = parser.parse_args()
    if arguments.search is None:
        print(table(compare(arguments.runs)))
    else:
        for kind in arguments.search or BEST:
            search(kind)


if __name__ == "__main__":
    main()

"""Faint boats under a real beam: Faintrack beside the conventional chain.

    python -m benchmarks.faint [scenes] [beams] [noise] [thresholds] [video] [coverage] [existence]

Faintrack has the `marine-radar` preset, the grid and a power threshold of 2.3, and nothing else.
A pair of figures is coverage / false tracks a scan, as means over the seeds. The last two parts
also draw a picture.
"""

import argparse
import functools
import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import conventional, faint_figures
from tracker_core import Tracker, TrackerConfig
from tracker_core.evaluation.faint import MATCH, SETTLE, FaintScene, FaintScore, faint_score

SEEDS = (1, 2, 3)
THRESHOLD = 2.3
IMAGES = Path(__file__).parents[1] / "docs" / "images"

RIVALS = {"Conventional": conventional.USUAL, "Conventional, long coast": conventional.PATIENT}
NAMES = ("Faintrack", *RIVALS)

SCENES = {
    "−3 dB": FaintScene(-3, 0),
    "0 dB": FaintScene(0, 0),
    "3 dB": FaintScene(3, 0),
    "0 dB, smear": FaintScene(0, 0, smear=True),
    "3 dB, smear": FaintScene(3, 0, smear=True),
    "6 dB, texture 4": FaintScene(6, 0, texture=4),
}
# Each echo's sum stands as far above its noise as the 0 dB scene's, whose echo is 8 × 2 cells.
# A sum of powers gains the square root of their number.
BEAMS = {
    f"{beam} × {pulse}, {snr_db:+.1f} dB".replace("-", "−"): FaintScene(snr_db, 0, beam, pulse)
    for beam, pulse in ((3, 1), (3, 2), (5, 3), (8, 1), (8, 4), (11, 2), (14, 1), (14, 3))
    for snr_db in [5 * math.log10(8 * 2 / (beam * pulse))]
}
NOISES = {
    "Thermal": FaintScene(0, 0, boats=0),
    "Smear": FaintScene(0, 0, boats=0, smear=True),
    "Texture 4": FaintScene(0, 0, boats=0, texture=4),
    "Texture 1": FaintScene(0, 0, boats=0, texture=1),
    "Texture 4 and smear": FaintScene(0, 0, boats=0, texture=4, smear=True),
}
THRESHOLDS = (6.0, 4.0, 3.0, 2.3, 1.5, 1.0)
SNRS = (-6, -4.5, -3, -1.5, 0, 1.5, 3, 6)
EXISTENCE_EDGES = (0.05, 0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.92, 0.98, 1.0)


class Video(NamedTuple):
    """Level 0 is dark, each further one is a step brighter, and the last is saturated."""

    levels: int
    step_db: float

    def of(self, over_threshold: np.ndarray) -> np.ndarray:
        return np.minimum(np.ceil(10 * np.log10(over_threshold) / self.step_db), self.levels - 1)


VIDEOS = (Video(8, 5.0), Video(16, 2.0), Video(256, 0.2))


class Run(NamedTuple):
    score: FaintScore
    verdicts: list[tuple[float, bool]]  # each track's existence in each scan, and if it was real


@functools.cache
def faintrack_run(scene: FaintScene, threshold: float, video: Video | None = None) -> Run:
    truth, scans = scene.stream()
    scale = {"amplitude": {"scale": "video", "threshold": 0}} if video else {}
    tracker = Tracker(TrackerConfig.model_validate(scene.config(threshold) | scale))
    reported, verdicts = [], []
    for scan, power in enumerate(scans):
        cells = np.flatnonzero(power > threshold)
        values = video.of(power.flat[cells] / threshold) if video else power.flat[cells]
        report = tracker.update(cells, values, scan * scene.interval)
        reported.append([(track.id, *track.position) for track in report.tracks])
        if scan >= SETTLE:
            tracks = report.tracks_above(EXISTENCE_EDGES[0])
            verdicts += judged(truth[scan], [(t.existence, t.position) for t in tracks])
    return Run(faint_score(truth, reported), verdicts)


def judged(
    boats: np.ndarray, tracks: list[tuple[float, tuple]], match: float = MATCH
) -> list[tuple[float, bool]]:
    """A boat makes only one track real: the likeliest of those near it."""
    verdicts = []
    for existence, position in sorted(tracks, reverse=True):
        gaps = np.linalg.norm(boats - position, axis=1)
        if is_real := bool((gaps < match).any()):
            boats = np.delete(boats, gaps.argmin(), axis=0)
        verdicts.append((existence, is_real))
    return verdicts


@functools.cache
def conventional_scores(scene: FaintScene) -> list[FaintScore]:
    truth, scans = scene.play()
    return [faint_score(truth, conventional.follow(scene, scans, each)) for each in RIVALS.values()]


def seeded(scene: FaintScene) -> list[FaintScene]:
    return [replace(scene, seed=seed) for seed in SEEDS]


def ours(scene: FaintScene, threshold: float = THRESHOLD, video: Video | None = None) -> np.ndarray:
    return np.mean([faintrack_run(each, threshold, video).score for each in seeded(scene)], axis=0)


def everyones(scene: FaintScene) -> np.ndarray:
    """A score for each of `NAMES`."""
    theirs = np.mean([conventional_scores(each) for each in seeded(scene)], axis=0)
    return np.vstack([ours(scene), theirs])


def pair(score: np.ndarray) -> str:
    return f"{score[0]:.2f} / {score[1]:.2f}"


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    header = list(header)
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def side_by_side(heading: str, named: dict[str, FaintScene]) -> None:
    rows = ((name, *map(pair, everyones(scene))) for name, scene in named.items())
    table((heading, *NAMES), rows)


def scenes() -> None:
    side_by_side("SNR and noise", SCENES)


def beams() -> None:
    side_by_side("Echo in spokes × range cells, at the same summed SNR", BEAMS)


def noise() -> None:
    rows = ((name, *(f"{false:.2f}" for false in everyones(s)[:, 1])) for name, s in NOISES.items())
    table(("No boats: false tracks a scan", *NAMES), rows)


def thresholds() -> None:
    names = ("−3 dB", "0 dB", "3 dB, smear", "6 dB, texture 4")
    rows = ((f"{at:g}", *(pair(ours(SCENES[name], at)) for name in names)) for at in THRESHOLDS)
    table(("Power threshold", *names), rows)


def video() -> None:
    rows = (
        (
            f"{math.exp(-at):.2%}",
            *(pair(ours(SCENES["3 dB"], at, each)) for each in (None, *VIDEOS)),
        )
        for at in (3.5, 4.5, 7.0, 8.1)
    )
    names = (f"{each.levels} levels of {each.step_db:g} dB" for each in VIDEOS)
    table(("Cells lit", "Powers", *names), rows)


def coverage(folder: Path = IMAGES) -> None:
    named = {f"{snr_db:g} dB".replace("-", "−"): FaintScene(snr_db, 0) for snr_db in SNRS}
    side_by_side("SNR", named)
    scores = np.stack([everyones(scene) for scene in named.values()], axis=1)
    faint_figures.coverage(SNRS, dict(zip(NAMES, scores, strict=True))).savefig(
        folder / "faint-coverage.png"
    )


def existence(folder: Path = IMAGES) -> None:
    runs = [
        faintrack_run(each, THRESHOLD, None)
        for scene in (SCENES | BEAMS | NOISES).values()
        for each in seeded(scene)
    ]
    claimed, real = np.array([verdict for run in runs for verdict in run.verdicts]).T
    counts, claims, reals = (
        np.histogram(claimed.clip(max=1), EXISTENCE_EDGES, weights=weights)[0]
        for weights in (None, claimed, real)
    )
    with np.errstate(invalid="ignore"):  # An empty bin has no mean.
        means, shares = claims / counts, reals / counts
    rows = (
        (f"{low:g} to {EXISTENCE_EDGES[at + 1]:g}", f"{shares[at]:.2f}", f"{counts[at]:,}")
        for at, low in enumerate(EXISTENCE_EDGES)
        if low in (0.55, 0.75, 0.92)
    )
    table(("Existence", "Share that is real", "Tracks, counted in each scan"), rows)
    faint_figures.existence(means, shares, counts).savefig(folder / "existence.png")


TABLES = {part.__name__: part for part in (scenes, beams, noise, thresholds, video)}
PICTURES = {part.__name__: part for part in (coverage, existence)}


def main() -> None:
    names = [*TABLES, *PICTURES]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(names)}; all by default")
    parser.add_argument("--images", type=Path, default=IMAGES, help="the folder for the pictures")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(names):
        parser.error(f"{', '.join(sorted(unknown))}: a part must be one of {', '.join(names)}")
    if not arguments.images.is_dir():
        parser.error(f"--images: {arguments.images} must be a folder")
    for name in arguments.parts or names:
        if name in PICTURES:
            PICTURES[name](arguments.images)
        else:
            TABLES[name]()


if __name__ == "__main__":
    main()

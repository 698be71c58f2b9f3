"""Scores on real recordings, which are other people's data and not part of the project.

    python -m benchmarks.recordings FOLDER... [--tune]

A folder holds NAME.npz, NAME.json (the configuration) and labels, and score.py with the rules.
The conventional chain runs where there are labels. It is tuned on those labels, which flatters it.
"""

import argparse
import runpy
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import conventional_tuning, conventional_video
from benchmarks.footage import Footage, UnsuitableError, find, load
from benchmarks.injection import Injector


def scores(folder: Path, name: str, threshold: float | None = None) -> dict[str, Any]:
    """Faintrack's, at the recording's own threshold unless another is given."""
    footage, tracks, seconds = load(folder / f"{name}.npz", threshold), [], []
    for report, taken in footage.reports():
        tracks.append([(track.id, *track.position, *track.velocity) for track in report.tracks])
        seconds.append(taken)
    return _scored(folder, footage, tracks, np.median(seconds))


def conventional_scores(folder: Path, name: str, tune: bool = False) -> dict[str, Any]:
    footage = load(folder / f"{name}.npz")
    injector = Injector(footage)
    settings = conventional_tuning.settings_for(injector, remake=tune, with_boats=False)
    conventional_video.compile_kernels()
    start = time.process_time()
    tracks = conventional_video.follow(footage, injector.shape, settings)
    return _scored(folder, footage, tracks, (time.process_time() - start) / len(tracks))


def _scored(folder: Path, footage: Footage, tracks: list[Any], seconds: float) -> dict[str, Any]:
    rows = [(now, *row) for now, rows in zip(footage.times, tracks, strict=True) for row in rows]
    score = runpy.run_path(str(folder / "score.py"))["score_recording"]
    return score(footage.name, np.reshape(rows, (-1, 6))) | {"ms": round(1e3 * seconds, 1)}


def _row(name: str, tracker: str, figures: dict[str, Any]) -> None:
    print(f"| {name} | {tracker} | {' | '.join(map(str, figures.values()))} |", flush=True)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="*", type=Path, help="default: $RECORDINGS")
    parser.add_argument("--tune", action="store_true", help="tune the chain again, and keep it")
    arguments = parser.parse_args(argv)
    paths = [path for path in find(arguments.folders) if path.with_name("score.py").exists()]
    if not paths:
        print("Real recordings are skipped, as none lies beside a score.py. Set RECORDINGS.")
        return
    print(
        "| Recording | Tracker | Coverage | Id switches | Other moving | Other still | ms a frame |"
    )
    print("|---|---|---|---|---|---|---|")
    for path in paths:
        try:
            _row(path.stem, "Faintrack", scores(path.parent, path.stem))
            if path.with_suffix(".labels.csv").exists():
                theirs = conventional_scores(path.parent, path.stem, arguments.tune)
                _row(path.stem, "Conventional", theirs)
        except UnsuitableError as reason:
            print(f"| {path.stem} | Skipped, as {reason} |")


if __name__ == "__main__":
    main()

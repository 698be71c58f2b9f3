"""Scores on real recordings, which are other people's data and not part of the project.

    python -m benchmarks.recordings FOLDER

The folder holds NAME.npz, NAME.json (the configuration) and labels, and score.py with the rules.
"""

import json
import runpy
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from tracker_core import Tracker, TrackerConfig


def scores(folder: Path, name: str) -> dict[str, Any]:
    config = TrackerConfig.model_validate(json.loads((folder / f"{name}.json").read_text()))
    recording = dict(np.load(folder / f"{name}.npz"))
    tracker, rows, seconds = Tracker(config), [], []
    for step, (now, image) in enumerate(zip(recording["times"], recording["frames"], strict=True)):
        cells = np.flatnonzero(image > config.amplitude.threshold)
        pose = {"heading": recording["heading"][step]} if "heading" in recording else None
        start = time.process_time()
        report = tracker.update(cells, image.flat[cells], now, pose=pose)
        seconds.append(time.process_time() - start)
        rows += [(now, track.id, *track.position, *track.velocity) for track in report.tracks]
    score = runpy.run_path(str(folder / "score.py"))["score_recording"]
    return score(name, np.reshape(rows, (-1, 6))) | {"ms": round(1e3 * np.median(seconds), 1)}


def main() -> None:
    folder = Path(sys.argv[1])
    print("| Recording | Coverage | Id switches | Other moving | Other still | ms a frame |")
    print("|---|---|---|---|---|---|")
    for path in sorted(folder.glob("*.npz")):
        figures = " | ".join(map(str, scores(folder, path.stem).values()))
        print(f"| {path.stem} | {figures} |", flush=True)


if __name__ == "__main__":
    main()

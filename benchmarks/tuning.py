"""The pictures of docs/tuning.md: each symptom on the simulator, before and after its remedy.

python -m benchmarks.tuning
"""

from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tracker_core import Tracker, TrackerConfig
from tracker_core.evaluation import KClutter, Scene, Simulator, Target, Turn

GRID = {"kind": "polar", "azimuth": {"step": 1, "count": 360}, "range": {"step": 15, "count": 200}}
IMAGES = Path(__file__).parents[1] / "docs" / "images"
SCANS = 70


class Case(NamedTuple):
    remedy: str
    scene: dict[str, Any]
    before: dict[str, Any]
    after: dict[str, Any]


def boat(**more: Any) -> Target:
    return Target(**{"position": (-450, 1200), "velocity": (5, 1), **more})


JET_SKI = boat(position=(250, 1050), velocity=(0, 22), turns=[Turn(15, 37, 14), Turn(55, 400, -12)])
MOORINGS = [Target(position=(x, y)) for x in range(-200, 300, 120) for y in (1450, 1570)]
SINGLE_CELLS = {"echoes": {"group": False}}
MASK = {"polygon": [(-270, 1390), (350, 1390), (350, 1630), (-270, 1630)]}
CASES = {
    "faint": Case(
        "threshold 6.5 → 3.2",
        {"targets": [boat(snr_db=10)]},
        {"amplitude": {"threshold": 6.5}},
        {"amplitude": {"threshold": 3.2}},
    ),
    "spikes": Case(
        'clutter "rayleigh" → "heavy-tailed"',
        {"targets": [boat()], "clutter": KClutter(4)},
        {"amplitude": {"threshold": 3.7, "noise": 1.0, "clutter": "rayleigh"}, **SINGLE_CELLS},
        {"amplitude": {"threshold": 3.7, "noise": 1.0, "clutter": "heavy-tailed"}, **SINGLE_CELLS},
    ),
    "turns": Case(
        "manoeuvre_accel_std 0.8 → 5",
        {"targets": [JET_SKI]},
        {},
        {"objects": {"manoeuvre_accel_std": 5.0, "speed_std": 15.0}},
    ),
    "pieces": Case(
        "gap 30 → 100",
        {"targets": [boat(length=330, width=15, pieces=3)]},
        {},
        {"echoes": {"gap": 100.0}},
    ),
    "shadow": Case(
        "fade_time 8 → 30, survival → 0.9999",
        {"targets": [boat(fades=[(60, 102)])]},
        {},
        {"objects": {"fade_time": 30.0, "survival": 0.9999}},
    ),
    "moorings": Case("a mask", {"targets": [boat(), *MOORINGS]}, {}, {"masks": [MASK]}),
}


def draw(axes: Axes, scene: dict[str, Any], settings: dict[str, Any], title: str) -> None:
    settings = {"preset": "marine-radar", "grid": GRID, "amplitude": {"threshold": 3.7}, **settings}
    tracker = Tracker(TrackerConfig.model_validate(settings))
    frames = list(Simulator(Scene(grid=GRID, threshold=3.2, interval=2.5, **scene)).frames(SCANS))
    paths = defaultdict(list)
    for frame in frames:
        for track in tracker.update(**frame.fields()).tracks:
            paths[track.id].append(track.position)
    truth = np.array([frame.truth.positions[0] for frame in frames])
    axes.plot(*truth.T, color="0.85", linewidth=9, solid_capstyle="round")
    for path in paths.values():
        axes.plot(*np.transpose(path), ".", markersize=4)
    axes.set(xlim=(-700, 700), ylim=(950, 1700), xticks=[], yticks=[], aspect="equal")
    axes.set_title(title, fontsize=10)


def main() -> None:
    for name, case in CASES.items():
        figure = Figure(figsize=(7, 2.2), layout="constrained")
        left, right = figure.subplots(1, 2)
        draw(left, case.scene, case.before, "before")
        draw(right, case.scene, case.after, case.remedy)
        figure.savefig(IMAGES / f"tuning-{name}.png", dpi=100)


if __name__ == "__main__":
    main()

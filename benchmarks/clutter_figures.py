"""The picture of `benchmarks.clutter`, to see whether its boats look like the real echoes."""

import numpy as np
from matplotlib.figure import Figure

from benchmarks import echo_shape
from benchmarks.injection import Injector, Trial

_SAMPLES = 10


def look(injector: Injector, trials: dict[float, Trial]) -> Figure:
    """One scan with the paths, beside real isolated echoes and the boats at each level."""
    footage, rng = injector.footage, np.random.default_rng(0)
    figure = Figure((18, 7), dpi=100, layout="constrained")
    whole, close = figure.subfigures(1, 2, width_ratios=(2, 3))
    style = {"vmin": 0, "vmax": footage.frames.max(), "aspect": "auto", "origin": "lower"}

    level_db, trial = max(trials.items())
    scan, axes = 2 * len(footage.times) // 3, whole.subplots()
    axes.imshow(trial.footage.frames[scan], **style)
    paths = np.vstack([footage.to_cells(boats[:, 1:], scan) for boats in trial.boats])
    axes.plot(*paths.T[::-1], ",", color="white")
    axes.plot(*footage.to_cells(trial.boats[scan][:, 1:], scan).T[::-1], "ro", ms=16, mfc="none")
    axes.set(title=f"{footage.name}, scan {scan}, {level_db:g} dB", xlabel="Column", ylabel="Row")

    reach = np.ceil(2 * np.maximum(injector.shape.widths, 4)).astype(int)
    echoes = sorted(echo_shape.isolated_echoes(footage), key=np.count_nonzero)
    picks = (np.linspace(0.05, 0.9, _SAMPLES) * len(echoes)).astype(int)
    rows = {
        "Real, by size": [_patch(echoes[i], np.array(echoes[i].shape) // 2, reach) for i in picks]
    }
    for level_db, trial in trials.items():
        patches = rows[f"{level_db:g} dB"] = []
        for scan in rng.integers(len(footage.times), size=_SAMPLES):
            frame = trial.footage.frames[scan]
            centre = np.rint(footage.to_cells(rng.choice(trial.boats[scan])[1:], scan)).astype(int)
            patches.append(_patch(frame * (frame > footage.threshold), centre, reach))
    for line, (name, patches) in zip(
        close.subplots(len(rows), _SAMPLES), rows.items(), strict=True
    ):
        line[0].set_ylabel(name)
        for axes, patch in zip(line, patches, strict=True):
            axes.imshow(patch, **style)
            axes.set(xticks=[], yticks=[])
    return figure


def _patch(image: np.ndarray, centre: np.ndarray, reach: np.ndarray) -> np.ndarray:
    (row, column), (rows, columns) = centre, 2 * reach + 1
    return np.pad(image, reach[:, None])[row : row + rows, column : column + columns]

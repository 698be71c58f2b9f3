"""A picture of a whole run: the tracks' paths over a sample of the lit cells."""

from array import array
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracker_client.errors import FormatError
from tracker_client.extras import load_extra
from tracker_client.frame import Frame
from tracker_client.grid import Settings, axis_names, grid_shape
from tracker_client.report import OwnShip, Report

SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")

_MOST_CELLS = 200_000
_MOST_LABELS = 40  # for the tracks that went farthest
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc3d8f", "#b8860b", "#7a4fd0", "#00a0b0")
_LABEL = {
    "size": 8,
    "textcoords": "offset points",
    "bbox": {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
    "zorder": 1.5,  # over the cells, under the tracks
}
# Where a label may stand: its offset from the track's end in points, and its alignment.
_CORNERS = [
    {"position": (3 * x, 2 * y), "ha": ha, "va": va}
    for y, va in ((1, "bottom"), (-1, "top"))
    for x, ha in ((1, "left"), (-1, "right"))
]

Points = NDArray[np.complex128]  # x + iy


class Plot:
    """Give it each frame and each report, in order. The two may come from different threads."""

    def __init__(self, path: Path, grid: Settings, title: str) -> None:
        if path.suffix.lower() not in SUFFIXES:
            raise FormatError(f"a picture's name must end in one of {', '.join(SUFFIXES)}")
        self._figures = load_extra("matplotlib.figure", "plot", "--plot")
        self._path, self._grid, self._title = path, grid, title
        self._planar = grid["kind"] != "range-doppler"
        self._random = np.random.default_rng(0)
        self._share = 1.0  # of the cells that are kept
        self._frames = 0
        self._cells = np.zeros((0, 2), np.int64)  # each sampled cell, and its frame
        self._own_ships: list[OwnShip | None] = []
        self._paths: dict[int, array[float]] = defaultdict(lambda: array("d"))
        self._moving_frames: dict[int, int] = defaultdict(int)

    def add_frame(self, frame: Frame) -> None:
        cells = np.asarray(frame.cells)
        if cells.ndim == 1:
            kept = cells[self._random.random(len(cells)) < self._share].astype(np.int64)
            self._cells = np.vstack([self._cells, np.c_[kept, np.full_like(kept, self._frames)]])
        while len(self._cells) > _MOST_CELLS:
            self._cells = self._cells[self._random.random(len(self._cells)) < 0.5]
            self._share /= 2
        self._frames += 1

    def add_report(self, report: Report) -> None:
        self._own_ships.append(report.own_ship)
        for track in report.tracks:
            self._paths[track.id].extend((*track.position, *track.velocity)[:2])
            self._moving_frames[track.id] += not track.stationary

    def save(self) -> None:
        figure = self._figures.Figure(figsize=(10, 10 if self._planar else 7), layout="constrained")
        axes = figure.subplots()
        cells = self._cell_places()
        axes.plot(
            cells.real,
            cells.imag,
            ".",
            color="#6b7785",
            markersize=1.5,
            markeredgewidth=0,
            alpha=0.25,
            rasterized=True,
            zorder=1,
            label="Lit cells (a sample)" if self._share < 1 else "Lit cells",
        )
        labels = self._draw_tracks(axes)
        if self._planar:
            self._draw_sensor(axes)
            axes.set(xlabel="x, east (m)", ylabel="y, north (m)")
            axes.set_aspect("equal", adjustable="datalim")
        else:
            axes.set(xlabel="Range (m)", ylabel="Range rate (m/s)")
        summary = f"{len(self._paths):,} tracks in {len(self._own_ships):,} frames"
        axes.set_title(f"{self._title}: {summary}", parse_math=False)
        axes.margins(0.02)
        legend = figure.legend(loc="outside lower center", ncols=4, frameon=False)
        legend.legend_handles[0].set(alpha=1, markersize=5)
        figure.draw_without_rendering()
        _spread(labels)
        figure.savefig(self._path, dpi=150)

    def _draw_tracks(self, axes: Any) -> list[Any]:
        """Returns the labels, the most important first."""
        paths = {key: np.frombuffer(path, np.complex128) for key, path in self._paths.items()}
        moving = [key for key, path in paths.items() if 2 * self._moving_frames[key] > len(path)]
        if len(still := np.array([paths[key].mean() for key in paths.keys() - moving])):
            style = {"color": "#333333", "markersize": 4, "markeredgewidth": 0.6}
            axes.plot(still.real, still.imag, "+", label="Stationary track", **style)
        moving.sort(key=lambda key: np.abs(paths[key] - paths[key][0]).max(), reverse=True)
        labels = []
        for rank, key in enumerate(moving):
            path, colour = paths[key], _COLOURS[rank % len(_COLOURS)]
            label = None if rank else "Moving track, with a dot at its end"
            style = {"color": colour, "linewidth": 1.3, "markersize": 3.5, "markevery": [-1]}
            axes.plot(path.real, path.imag, "-o", label=label, **style)
            if rank < _MOST_LABELS:
                end = (path[-1].real, path[-1].imag)
                labels.append(axes.annotate(key, end, (0, 0), color=colour, **_LABEL))
        return labels

    def _draw_sensor(self, axes: Any) -> None:
        way = [own_ship.position for own_ship in self._own_ships if own_ship]
        if way or self._grid["kind"] == "polar":
            x, y = np.array(way or [(0.0, 0.0)]).T
            axes.plot(x, y, "--^", color="black", linewidth=1, markevery=[-1], label="Sensor")

    def _cell_places(self) -> Points:
        """Anywhere within each cell, so that the grid's lattice does not show."""
        cells, frames = self._cells[self._cells[:, 1] < len(self._own_ships)].T
        row, column = (
            self._grid[name]["start"]
            + self._grid[name]["step"] * (index + self._random.random(len(index)))
            for name, index in zip(
                axis_names(self._grid), np.divmod(cells, grid_shape(self._grid)[1]), strict=True
            )
        )
        polar = self._grid["kind"] == "polar"
        places = column * 1j * np.exp(-1j * np.radians(row)) if polar else column + 1j * row
        origins = np.array([complex(*each.position) if each else 0j for each in self._own_ships])
        headings = np.array([each.heading if each else 0.0 for each in self._own_ships])
        return np.asarray(origins[frames] + places * np.exp(-1j * np.radians(headings[frames])))


def _spread(labels: list[Any]) -> None:
    """Give each label a free corner, or drop it: two ids that touch would read as a third."""
    taken: list[Any] = []
    for label in labels:
        for corner in _CORNERS:
            label.set(**corner)
            if not (box := label.get_window_extent().padded(1)).count_overlaps(taken):
                taken.append(box)
                break
        else:
            label.remove()

"""Where in a recording a boat may sail, and seeded paths there."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull, Delaunay

from benchmarks.echo_shape import EchoShape
from benchmarks.footage import Footage, UnsuitableError

# As shares of the preset's `speed_std`. For a marine radar, 2 to 5 m/s and 0.03 m/s in a second.
SPEEDS, ACCEL_STD = (2 / 7, 5 / 7), 0.03 / 7
LASTING = 0.3  # the share of the scans in which land, or another lasting echo, is lit
_BERTH = 3  # echo widths that a boat keeps from those, from other objects and from the edges
_NEAREST = 10  # echo lengths from the sensor; nearer, a hull would be wider than the beam
_CANDIDATES, _ROUNDS = 200, 5  # paths drawn for one boat
_SHORTEST = 20  # scans of a voyage


class Voyage(NamedTuple):
    scans: np.ndarray
    path: np.ndarray  # x and y over the ground


class OpenWater:
    """Maps over the ground, on the grid as it lay in the first scan."""

    def __init__(self, footage: Footage, shape: EchoShape) -> None:
        self._footage = footage
        self._berth = np.ceil(_BERTH * np.maximum(shape.widths, 1)).astype(int)
        share = self._lit_share()
        window = 2 * self._berth + 1
        modes = ("wrap" if footage.grid.wraps else "constant", "constant")
        self._lasting = ndimage.maximum_filter(share > LASTING, window, mode=modes)
        in_view = ndimage.minimum_filter(self._in_view(share), window, mode=modes)
        self._open = in_view & ~self._lasting
        if footage.grid.kind == "polar":
            self._open &= ~self._behind_shore(share > LASTING)
            axis = footage.grid.range
            self._open &= (
                axis.start / axis.step + np.arange(axis.count) > _NEAREST * shape.widths[1]
            )
        self.lasting_share = float(share[self._lasting].sum() / share.sum())  # of the lit cells
        clutter = ndimage.uniform_filter(share * self._open, 2 * window, mode=modes).clip(min=0)
        # The floor lets boats sail where nothing is ever lit, if there is no other room.
        self._clutter = (clutter + 1e-7) * self._open
        labels = [footage.labels_at(scan)[:, 1:] for scan in range(len(footage.times))]
        scans = np.arange(len(labels)).repeat([len(each) for each in labels])
        self._labels = Voyage(scans, np.vstack(labels))

    def near_lasting(self, xy: np.ndarray) -> np.ndarray:
        return self._at(self._lasting, xy)

    def voyages(self, boats: int, rng: np.random.Generator) -> list[Voyage]:
        """`boats` at any time. Where no path lasts the recording, one boat relieves another."""
        if not self._open.any():
            raise UnsuitableError("it has no open water")
        voyages: list[Voyage] = []
        for _ in range(boats):
            voyages += self._relay(np.arange(len(self._footage.times)), voyages, rng)
        return voyages

    def _relay(
        self, scans: np.ndarray, others: list[Voyage], rng: np.random.Generator
    ) -> list[Voyage]:
        for _ in range(_ROUNDS):
            paths = self._candidates(scans, rng)
            clear = self._at(self._open, paths).all(axis=1)
            clear &= self._on_grid(self._footage.to_cells(paths, scans)).all(axis=1)
            clear &= self._clear_of([self._labels], paths, scans)
            # Boats would crowd into the worst clutter, so they keep apart while there is room.
            if (apart := clear & self._clear_of(others, paths, scans)).any():
                clear = apart
            if clear.any():
                weights = clear * self._at(self._clutter, paths).mean(axis=1, dtype=float)
                return [Voyage(scans, rng.choice(paths, p=weights / weights.sum()))]
        if len(scans) < 2 * _SHORTEST:
            raise UnsuitableError(f"no path of {len(scans)} scans stays in open water")
        return [leg for half in np.array_split(scans, 2) for leg in self._relay(half, others, rng)]

    def _candidates(self, scans: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Nearly straight paths, whose middles fall where the clutter does."""
        footage, speed = self._footage, self._footage.config.objects.speed_std
        steps = np.diff(footage.times[scans], prepend=footage.times[scans[0]])[:, None]
        course = rng.uniform(0, 2 * np.pi, (_CANDIDATES, 1))
        velocity = rng.uniform(*SPEEDS, (_CANDIDATES, 1, 1)) * np.dstack(
            [np.sin(course), np.cos(course)]
        )
        kicks = rng.normal(0, ACCEL_STD * steps**0.5, (_CANDIDATES, len(scans), 2))
        paths = (speed * (velocity + kicks.cumsum(axis=1)) * steps).cumsum(axis=1)
        weights = self._clutter.ravel().astype(float)
        cells = rng.choice(len(weights), _CANDIDATES, p=weights / weights.sum())
        middles = footage.to_metres(np.column_stack(np.unravel_index(cells, self._open.shape)), 0)
        return paths + (middles - paths[:, len(scans) // 2])[:, None]

    def _clear_of(self, others: list[Voyage], paths: np.ndarray, scans: np.ndarray) -> np.ndarray:
        cells, clear = self._footage.to_cells(paths, 0), np.ones(len(paths), bool)
        for other in others:
            during = np.isin(other.scans, scans)
            theirs = self._footage.to_cells(other.path[during], 0)
            gaps = np.abs(cells[:, other.scans[during] - scans[0]] - theirs)
            if self._footage.grid.wraps:
                gaps[..., 0] = np.minimum(gaps[..., 0], len(self._open) - gaps[..., 0])
            clear &= (gaps > self._berth).any(axis=2).all(axis=1)
        return clear

    def _lit_share(self) -> np.ndarray:
        footage = self._footage
        counts = np.zeros(footage.grid.shape, np.float32)
        for scan, frame in enumerate(footage.frames):
            if footage.headings is None:
                counts += frame > footage.threshold
            else:
                lit = footage.to_metres(np.argwhere(frame > footage.threshold), scan)
                cells = footage.to_cells(lit, 0)
                counts[self._index(cells[self._on_grid(cells)])] += 1
        return counts / len(footage.frames)

    def _behind_shore(self, lasting: np.ndarray) -> np.ndarray:
        """Land beyond its shore is as dark as water. A shore is far longer than any object."""
        footage, shore = self._footage, np.zeros_like(lasting)
        beyond_main_bang = np.arange(lasting.shape[1]) > self._berth[1]
        blobs, _ = ndimage.label(lasting & beyond_main_bang)
        for cells in ndimage.value_indices(blobs, ignore_value=0).values():
            extent = np.ptp(footage.to_metres(np.column_stack(cells), 0), axis=0)
            shore[cells] = np.hypot(*extent) > 2 * footage.config.echoes.max_size
        return np.maximum.accumulate(shore, axis=1)

    def _in_view(self, share: np.ndarray) -> np.ndarray:
        """A picture's corners lie outside the sensor's disc or fan, where nothing is ever lit."""
        if self._footage.grid.kind == "polar":
            return np.ones(share.shape, bool)
        rim = np.argwhere((share > 0) & ~ndimage.binary_erosion(share > 0))
        hull = Delaunay(rim[ConvexHull(rim).vertices])
        return hull.find_simplex(np.moveaxis(np.indices(share.shape), 0, -1)) >= 0

    def _on_grid(self, cells: np.ndarray) -> np.ndarray:
        return ((cells >= -0.5) & (cells < np.subtract(self._footage.grid.shape, 0.5))).all(axis=-1)

    def _index(self, cells: np.ndarray) -> tuple[np.ndarray, ...]:
        nearest = np.rint(cells).astype(int).clip(0, np.subtract(self._footage.grid.shape, 1))
        return tuple(np.moveaxis(nearest, -1, 0))

    def _at(self, image: np.ndarray, xy: np.ndarray) -> np.ndarray:
        cells = self._footage.to_cells(xy, 0)
        return image[self._index(cells)] * self._on_grid(cells)

"""A sensor whose objects light many cells. Its plots are echoes, summed under their shape."""

import math
from typing import Any

import numpy as np

from tracker_core.config import GridConfig
from tracker_core.kernels.arrays import Floats, Record, Records, joined
from tracker_core.kernels.lookup import CellIndex, index_cells
from tracker_core.messages.geometry import CARTESIAN, POLAR
from tracker_core.messages.measurement import Scan
from tracker_core.messages.posterior import Posterior, Prediction
from tracker_core.messages.report import ReportWarning
from tracker_core.messages.snapshot import record_from, require_between
from tracker_core.sensing.beam import BEAM, WIDEST, first_beam, learn_beam
from tracker_core.sensing.detector import strongest
from tracker_core.sensing.echo_weights import (
    echo_likelihoods,
    echo_misses,
    set_strengths,
)
from tracker_core.sensing.echoes import Outlines
from tracker_core.sensing.extraction import PlotExtractor
from tracker_core.sensing.field_of_view import shares_of_bands
from tracker_core.sensing.ghosts import expect_ghosts
from tracker_core.sensing.grid import cells_under
from tracker_core.sensing.integration import cell_heights, integrate, learn_inflation
from tracker_core.sensing.interference import LEAST_BEAM, suppress_interference
from tracker_core.sensing.learning_detector import LearningDetector
from tracker_core.sensing.look import Look
from tracker_core.sensing.memory import Tracks, add_fluctuations, of_lasting_objects
from tracker_core.sensing.noise import Noise, NoiseMap
from tracker_core.sensing.pairs import Picture
from tracker_core.sensing.peaks import (
    BRIGHT,
    faint_plots,
    measure_plots,
    outline_cells,
    with_peaks,
)
from tracker_core.sensing.plots import lengths_of
from tracker_core.sensing.specimens import beam_specimens, learn_tails
from tracker_core.sensing.sums import Sums, sums_of
from tracker_core.sensing.surroundings import Surroundings
from tracker_core.video.clutter.model import Clutter
from tracker_core.video.echoes.skirts import in_skirts

_INFLATION_GAIN = 0.3
_MOST_LIT = 0.9  # of the cells, beyond which the receiver may be saturated
_LEAST_WANDER = 1 / 3  # of the configured one


class EchoDetector(LearningDetector):
    """Holds the noise map, the clutter, the beam and the chart of the land."""

    def __init__(self, config: GridConfig) -> None:
        super().__init__(config)
        self._noise_map, self._beam = NoiseMap(config), first_beam(config)
        self._clutter = Clutter(config)
        self._cell_count = config.grid.cell_count
        self._min_size = config.echoes.min_size
        self._is_rayleigh = config.amplitude.clutter == "rayleigh"
        self._extractor = PlotExtractor(config)
        self._summed_gain = 1.0  # from a cell's SNR to an echo's, in the last frame
        self._lit: tuple[Sums, Tracks, CellIndex, Floats] | None = None
        pool, objects = self.wander_pool, config.objects
        pool.least = (config.echoes.wander * (1 if self._video else _LEAST_WANDER)) ** 2
        pool.planar, pool.slow_ratio = config.grid.kind != "range-doppler", 1.0
        pool.diffusion = objects.accel_std**2 + objects.manoeuvre_accel_std**2 / 400

    def _scan(
        self,
        look: Look,
        prior: Prediction,
        standings: Records,
        visible: Floats,
        warnings: list[ReportWarning],
    ) -> Scan:
        scan = super()._scan(look, prior, standings, visible, warnings)
        add_fluctuations(scan.signatures, self.memories)
        if self._min_size:
            scan.detections["birth"][lengths_of(look.grid, self._plots) < self._min_size] = 0.0
        return scan

    def _rides_out(self, look: Look) -> bool:
        """The noise map follows a rise at once, unless hardly a cell is left dark."""
        observed = self.model.observed * self._cell_count
        learnt = not (look.law.knows_noise or self._video)
        return bool(learnt and len(look.cells) < _MOST_LIT * observed)

    def _weighed_plots(
        self, look: Look, tracks: Tracks, warnings: list[ReportWarning]
    ) -> tuple[Records, Floats, Floats]:
        observed = float(self.model.observed)
        noise, powers = self._noise_map.measure(look, self._view, observed, self._beam, tracks)
        warnings += _about_areas(noise) + _about_floor(self._noise_map.rise)
        look = self._without_interference(look._replace(powers=powers), noise, warnings)
        return self._integrated_plots(look, noise, tracks, warnings)

    def _integrated_plots(
        self, look: Look, noise: Noise, tracks: Tracks, warnings: list[ReportWarning]
    ) -> tuple[Records, Floats, Floats]:
        (grid, _, cells, powers), beam, extractor = look, self._beam, self._extractor
        sums, lit = sums_of(grid, noise, beam), index_cells(cells, self._cell_count)
        rises, heights = cell_heights(sums, cells, powers)
        heights, peaks = integrate(grid, beam, lit, heights)

        outlines = Outlines(*outline_cells(sums, cells, powers, heights))
        outlined = index_cells(outlines.cells, self._cell_count)
        if self._video:
            kept = ~in_skirts(grid, outlined, outlines.powers)
            outlines = Outlines._make(field[kept] for field in outlines)
        bright = extractor.extract(
            grid, self.model, outlines, tracks, Picture(grid, beam, lit, powers)
        )
        peaks = _in_order(peaks)
        bright = with_peaks(grid, beam, self._index_of(peaks), peaks, bright)
        plots = joined(bright, faint_plots(sums, beam, extractor.land, outlined, peaks))
        plots = _in_order(plots[strongest(plots["power"], warnings)])
        measure_plots(sums, beam, plots)
        set_strengths(sums, self._snrs, plots)
        index = self._index_of(plots)
        ghosts = expect_ghosts(grid, beam, tracks, index, plots, not self._video)

        clutter = self._clutter_at(sums, index, plots, warnings)
        likelihoods = echo_likelihoods(sums, self._snrs, plots, clutter, ghosts)
        misses = echo_misses(sums, self._snrs, cells_under(grid, Prediction(*tracks[:2])))

        observed = float(self.model.observed)
        learn_inflation(beam, len(peaks), observed * self._cell_count, _INFLATION_GAIN * observed)
        self._summed_gain, self._lit = sums.gain / beam.inflation, (sums, tracks, lit, rises)
        return plots, likelihoods, misses

    def _clutter_at(
        self, sums: Sums, index: CellIndex, plots: Records, warnings: list[ReportWarning]
    ) -> Floats:
        """The density of each plot's surprise. In one cell of Rayleigh noise it is the paper's."""
        if sums.gain == 1 and self._is_rayleigh:
            return np.zeros(0)
        looked = shares_of_bands(self._view, sums.grid, self._clutter.tile_rows)
        return self._clutter.densities(sums.grid, looked, index, plots, warnings)

    def _index_of(self, records: Records) -> CellIndex:
        return index_cells(records["cell"].copy(), self._cell_count)

    def _without_interference(
        self, look: Look, noise: Noise, warnings: list[ReportWarning]
    ) -> Look:
        spokes = float(self._beam.widths[0])
        if look.grid.kind != POLAR or spokes < LEAST_BEAM:
            return look
        # The tip of a weak echo is narrow too, as the spokes beside it are only just dark.
        threshold = float(noise.floor[:, 0].mean())
        bright = max(BRIGHT, min(1.5 * threshold, (threshold + look.powers.max(initial=0)) / 2))
        if runs := suppress_interference(look.grid, look.cells, look.powers, bright, spokes):
            detail = (
                f"{runs} runs of cells along single spokes, as from another radar, are set aside"
            )
            warnings.append(ReportWarning("interference", detail))
            return look.with_only(look.powers > 0)
        return look

    def learn(self, scan: Scan, posterior: Posterior, standings: Records, elapsed: float) -> None:
        super().learn(scan, posterior, standings, elapsed)
        of_objects = of_lasting_objects(posterior, self.memories, standings)
        self._clutter.learn(scan.grid, of_objects, float(self.wander_pool.least))
        if self._lit is None:
            return
        (sums, tracks, lit, rises), beam, self._lit = self._lit, self._beam, None
        if scan.grid.kind != CARTESIAN:
            learn_tails(sums, beam, lit, rises, self._plots, posterior, self.memories)
        specimens = beam_specimens(sums, beam, tracks, self._plots, posterior.outcomes)
        learn_beam(beam, scan.grid, lit, rises, specimens)

    def restart(self) -> None:
        super().restart()
        self._clutter.restart()

    def surroundings(self, grid: Record) -> Surroundings:
        return Surroundings(
            grid,
            self._extractor.land,
            self._extractor.sizes,
            self.wander_pool,
            self.memories,
            float(self.model.observed),
            self._clutter.spots(),
            self._clutter.noisiness(),
            self._summed_gain,
        )

    def state(self) -> dict[str, Any]:
        learnt = {"noise": self._noise_map.state(), "beam": self._beam, "gain": self._summed_gain}
        maps = {"land": self._extractor.state(), "false_plots": self._clutter.state()}
        return super().state() | learnt | maps

    def load(self, state: dict[str, Any], bernoullis: int) -> None:
        super().load(state, bernoullis)
        self._extractor.load(state["land"])
        self._summed_gain = float(state.get("gain", 1.0))  # A blind scan still reports by it.
        require_between("gain", self._summed_gain, 1e-9, 1e9)
        if "false_plots" in state:
            self._clutter.load(state["false_plots"])
        if "beam" in state:
            self._noise_map.load(state["noise"])
            self._beam = record_from(state, "beam", BEAM)
            require_between("beam.widths", self._beam.widths, 1e-9, 2 * WIDEST)
            require_between("beam.widest", self._beam.widest, 0, WIDEST)
            require_between("beam.inflation", self._beam.inflation, 1, 1e3)


def _in_order(plots: Records) -> Records:
    return plots.take(np.argsort(plots["cell"], kind="stable"))


def _about_floor(rise_db: float) -> list[ReportWarning]:
    if not rise_db:
        return []
    detail = (
        f"the noise has risen at once by about {rise_db:.0f} dB: the gain, the sea or rain. The "
        "threshold is raised with it, and faint objects may be lost"
    )
    return [ReportWarning("clutter_rise", detail)]


def _about_areas(noise: Noise) -> list[ReportWarning]:
    levels = noise.areas.log_levels
    if not levels.size:
        return []
    detail = (
        f"rain, sea or land raises the noise by up to {10 * levels.max() / math.log(10):.0f} dB "
        f"over {np.mean(levels > 0):.1%} of the grid, and the threshold is raised with it there"
    )
    return [ReportWarning("threshold_raised", detail)]

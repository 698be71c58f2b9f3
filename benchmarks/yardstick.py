"""The yardstick: the paper's scenario, GOSPA, and its three filters in plain vectorised NumPy.

It follows the paper literally, at the paper's particle counts. Accuracy and
speed targets are stated against it.

    python -m benchmarks.yardstick --filter pmb-cm --threshold 2 --runs 5
"""

import argparse
import time

import numpy as np
from scipy.optimize import linear_sum_assignment

SIZE, STEPS = 32, 200
ACCEL_STD, SPEED_STD, MAX_SNR = 1e-3**0.5, 0.1, 30.0
BIRTH_RATE, SURVIVAL, RECYCLE_BELOW = 5 / 32**2, 0.999, 0.1
TRACK_PARTICLES, POISSON_PARTICLES = 3000, 50_000
POINT_VARIANCE = 1 / 12


def scenario(seed, snr=10.0, min_life=95):
    """Return (truth, images): per step, an (n, 2) array of x, y and a flat image, cell = y*32+x."""
    rng = np.random.default_rng(seed)
    truth = [[] for _ in range(STEPS)]
    for _ in range(10):
        path = []
        while len(path) < min_life:
            first, last = rng.integers(0, 30), rng.integers(170, STEPS)
            position, velocity, path = rng.uniform(0, SIZE, 2), rng.normal(0, SPEED_STD, 2), []
            while first + len(path) <= last and position.min() >= 0 and position.max() < SIZE:
                path.append(position)
                accel = rng.normal(0, ACCEL_STD, 2)
                position, velocity = position + velocity + accel / 2, velocity + accel
        for step, position in enumerate(path, first):
            truth[step].append(position)
    truth = [np.reshape(points, (-1, 2)) for points in truth]
    counts = [np.bincount(_cell(points), minlength=SIZE**2) for points in truth]
    return truth, [rng.rayleigh(np.sqrt(1 + snr * count)) for count in counts]


def gospa(truth, estimates, cutoff=20.0):
    """GOSPA with p = 1 and alpha = 2, as (localisation, missed, false); the metric is their sum."""
    distance = np.linalg.norm(truth[:, None] - estimates[None], axis=2)
    paired = distance[linear_sum_assignment(np.minimum(distance, cutoff))]
    paired = paired[paired < cutoff]
    unpaired = np.array([len(truth), len(estimates)]) - len(paired)
    return np.array([paired.sum(), *(unpaired * cutoff / 2)])


def _cell(states):
    column, row = (np.clip(states[..., axis], 0, SIZE - 1e-9).astype(int) for axis in (0, 1))
    return row * SIZE + column


def _inside(states):
    return ((states[..., :2] >= 0) & (states[..., :2] < SIZE)).all(axis=-1)


def _hit_ratio(amplitude, power):
    return np.exp(amplitude**2 / 2 * (1 - 1 / power)) / power


def _neighbours(position):
    """Along one axis: the three nearest cells, each with the Gaussian density at its centre."""
    for shift in (-1, 0, 1):
        index = np.floor(position) + shift
        density = np.exp(-((index + 0.5 - position) ** 2) / (2 * POINT_VARIANCE))
        density *= ((index >= 0) & (index < SIZE)) / (2 * np.pi * POINT_VARIANCE) ** 0.5
        yield np.clip(index, 0, SIZE - 1).astype(int), density


def associate(unclaimed, beta, free, iterations=20):
    """Belief propagation. Return cell-to-track messages (J, M) and each cell's denominator (M,)."""
    to_track = np.broadcast_to(1 / free, beta.shape)
    to_cell = np.zeros_like(beta)
    for _ in range(iterations):
        claimed = beta * to_track
        others = np.maximum(claimed.sum(1, keepdims=True) - claimed, 0)
        to_cell = beta / (unclaimed[:, None] + others)
        to_track = 1 / (free + np.maximum(to_cell.sum(0) - to_cell, 0))
    return to_track, free + to_cell.sum(0)


class Filter:
    """A particle PMB filter. States are rows of x, y, vx, vy, snr."""

    def __init__(self, kind, threshold, seed):
        self.kind, self.threshold, self.rng = kind, threshold, np.random.default_rng(seed)
        self.p_false = np.exp(-(threshold**2) / 2)
        self.tracks, self.existence = np.zeros((0, TRACK_PARTICLES, 5)), np.zeros(0)
        self.poisson, self.poisson_weight = np.zeros((0, 5)), np.zeros(0)

    def step(self, image):
        """Take one frame (cells at or under the threshold are ignored); return tracks' x, y."""
        self._predict()
        self._update(np.where(image > self.threshold, image, 0.0))
        return self.tracks[self.existence > 0.5][:, :, :2].mean(axis=1)

    def _predict(self):
        for states in (self.tracks, self.poisson):
            accel = self.rng.normal(0, ACCEL_STD, states[..., :2].shape)
            states[..., :2] += states[..., 2:4] + accel / 2
            states[..., 2:4] += accel
        n = POISSON_PARTICLES
        born = np.column_stack(
            [
                self.rng.uniform(0, SIZE, (n, 2)),
                self.rng.normal(0, SPEED_STD, (n, 2)),
                self.rng.uniform(0, MAX_SNR, n),
            ]
        )
        survivors = self.poisson_weight * SURVIVAL * _inside(self.poisson)
        self.poisson = np.vstack([self.poisson, born])
        self.poisson_weight = np.append(survivors, np.full(n, BIRTH_RATE / n))

    def _ratios(self, states, z):
        """Per particle: the likelihood ratio of claiming no cell, and (cell, ratio) pairs."""
        power = 1 + states[..., 4]
        p_detect = np.exp(-(self.threshold**2) / (2 * power))
        if self.kind == "pmb-cm":
            home = _cell(states)
            hit = _hit_ratio(z[home], power)
            missed = (1 - p_detect) / max(1 - self.p_false, 1e-300)
            return np.zeros_like(power), [(home, np.where(z[home] > 0, hit, missed))]
        claims = []
        for column, along_x in _neighbours(states[..., 0]):
            for row, along_y in _neighbours(states[..., 1]):
                cell = row * SIZE + column
                seen = np.nonzero((z > 0)[cell])
                if self.kind == "pmb-am":
                    hit = _hit_ratio(z[cell[seen]], power[seen])
                else:
                    hit = p_detect[seen] / self.p_false
                ratio = np.zeros_like(power)
                ratio[seen] = along_x[seen] * along_y[seen] * hit
                claims.append((cell, ratio))
        return 1 - p_detect, claims

    def _update(self, z):
        cells, n_tracks = SIZE**2, len(self.existence)
        rows = np.arange(n_tracks)[:, None]
        prior = self.existence[:, None] * SURVIVAL * _inside(self.tracks) / TRACK_PARTICLES
        absent = 1 - prior.sum(1)
        miss, claims = self._ratios(self.tracks, z)
        beta = (
            sum(
                np.bincount(
                    (rows * cells + cell).ravel(), (prior * ratio).ravel(), n_tracks * cells
                )
                for cell, ratio in claims
            )
            .reshape(n_tracks, cells)
            .astype(float)
        )
        new_miss, new_claims = self._ratios(self.poisson, z)
        new_claims = [(cell, self.poisson_weight * ratio) for cell, ratio in new_claims]
        new_mass = (z > 0) * sum(np.bincount(cell, mass, cells) for cell, mass in new_claims)

        to_track, denominator = associate(absent + (prior * miss).sum(1), beta, 1 + new_mass)

        weight = prior * (miss + sum(ratio * to_track[rows, cell] for cell, ratio in claims))
        existence = weight.sum(1) / (weight.sum(1) + absent)
        new_existence = new_mass / denominator
        kept, promoted = existence >= RECYCLE_BELOW, new_existence >= RECYCLE_BELOW

        tracks = [self.tracks[j][self._resample(weight[j])] for j in np.flatnonzero(kept)]
        for m in np.flatnonzero(promoted):
            share = sum(mass * (cell == m) for cell, mass in new_claims)
            tracks.append(self.poisson[self._resample(share)])

        stays = np.where(z > 0, ~promoted / denominator, 1.0)
        pool_weight = self.poisson_weight * new_miss
        pool_weight += sum(mass * stays[cell] for cell, mass in new_claims)
        recycled = weight[~kept] / (weight[~kept].sum(1) + absent[~kept])[:, None]
        pool = np.vstack([self.poisson, self.tracks[~kept].reshape(-1, 5)])
        pool_weight = np.append(pool_weight, recycled)
        self.poisson = pool[self._resample(pool_weight, POISSON_PARTICLES)]
        self.poisson_weight = np.full(POISSON_PARTICLES, pool_weight.sum() / POISSON_PARTICLES)
        self.tracks = np.reshape(tracks, (-1, TRACK_PARTICLES, 5))
        self.existence = np.append(existence[kept], new_existence[promoted])

    def _resample(self, weight, n=TRACK_PARTICLES):
        edges = np.cumsum(weight)
        points = (np.arange(n) + self.rng.random()) / n * edges[-1]
        return np.minimum(np.searchsorted(edges, points), len(edges) - 1)


def run(kind, threshold, seed, snr=10.0):
    """Return the mean GOSPA parts over one run, and the filter's seconds."""
    truth, images = scenario(seed, snr)
    tracker, start = Filter(kind, threshold, seed), time.perf_counter()
    estimates = [tracker.step(image) for image in images]
    seconds = time.perf_counter() - start
    return np.mean([gospa(*pair) for pair in zip(truth, estimates, strict=True)], axis=0), seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--filter", choices=["pmb-cm", "pmb-am", "pmb"], default="pmb-cm")
    parser.add_argument("--threshold", type=float, default=2.0)
    parser.add_argument("--snr", type=float, default=10.0)
    parser.add_argument("--runs", type=int, default=5)
    args = parser.parse_args()
    results = [run(args.filter, args.threshold, seed, args.snr) for seed in range(args.runs)]
    parts = np.array([result[0] for result in results])
    total = parts.sum(1)
    print(
        f"{args.filter} threshold {args.threshold:g} snr {args.snr:g}, {args.runs} runs: "
        f"GOSPA {total.mean():.2f} +- {total.std() / len(total) ** 0.5:.2f} "
        f"(localisation, missed, false: {np.round(parts.mean(0), 2)}), "
        f"{np.median([result[1] for result in results]):.2f} s a run"
    )

"""Simulated boats in real recordings: Faintrack beside a tuned conventional chain.

    python -m benchmarks.clutter FOLDER_OR_NPZ... [--levels 0 5 10] [--seeds 1 2]

A recording is NAME.npz with `frames` and `times`, and NAME.json or else `range_step`. It may have
`heading`, and NAME.labels.csv. Faintrack has the preset, the grid and the threshold alone. Three
figures are the coverage of the boats / other moving / other still tracks a scan, as means over the
seeds. Other tracks match neither a boat nor a label, and may be real.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks import clutter_figures, clutter_score, conventional_tuning, conventional_video
from benchmarks.clutter_score import Rules, Score
from benchmarks.faint import judged, table
from benchmarks.footage import UnsuitableError, find, load
from benchmarks.injection import Injector, Trial

LEVELS_DB, SEEDS = (0.0, 5.0, 10.0), (1, 2)
# Faintrack is developed without a look at these figures, so that they can test the result.
HELD_OUT = ("anchorage", "navico-halo", "solent")
EXISTENCE_BINS = ((0.55, 0.65), (0.75, 0.85), (0.92, 0.98))
_MOST_LASTING = 0.25  # share of the lit cells, in a recording of the open sea

Verdicts = list[tuple[float, bool]]  # each track's existence in each scan, and if it was real


def faintrack_run(injector: Injector, trial: Trial, rules: Rules) -> tuple[Score, Verdicts]:
    tracks, verdicts = [], []
    for scan, (report, _) in enumerate(trial.footage.reports()):
        tracks.append([(track.id, *track.position, *track.velocity) for track in report.tracks])
        if scan >= rules.settle and is_open_sea(injector):
            # A lasting echo may be a real object, so a track on it is neither right nor wrong.
            claims = [
                (track.existence, track.position)
                for track in report.tracks_above(EXISTENCE_BINS[0][0])
                if not injector.water.near_lasting(np.array(track.position))
            ]
            verdicts += judged(trial.boats[scan][:, 1:], claims, rules.boat_match)
    return clutter_score.score(trial, tracks, rules), verdicts


def is_open_sea(injector: Injector) -> bool:
    """With no traffic and hardly any land, a track that is on no boat can be taken as false."""
    return injector.footage.labels is None and injector.water.lasting_share < _MOST_LASTING


def compare(injector: Injector, levels: Sequence[float], seeds: Sequence[int], tune: bool) -> None:
    settings = conventional_tuning.settings_for(injector, remake=tune)
    ours, theirs, verdicts = ["Faintrack"], ["Conventional"], []
    for level in levels:
        our_scores, their_scores = [], []
        for seed in seeds:
            trial = injector.trial([level], seed)
            rules = clutter_score.rules(injector, trial)
            score, judgements = faintrack_run(injector, trial, rules)
            our_scores.append(score)
            verdicts += judgements
            tracks = conventional_video.follow(trial.footage, injector.shape, settings)
            their_scores.append(clutter_score.score(trial, tracks, rules))
        ours.append(_figures(our_scores))
        theirs.append(_figures(their_scores))
    name, (rows, columns) = injector.footage.name, injector.shape.widths
    title = f"{name} (held out)" if name in HELD_OUT else name
    table((title, *(f"{level:g} dB" for level in levels)), (ours, theirs))
    print(
        f"\nAn echo is {rows:.1f} × {columns:.1f} cells, from {injector.shape.echoes:,} real ones. "
        f"A boat's track is within {rules.boat_match:.3g} m."
    )
    if is_open_sea(injector):
        _existence(title, verdicts)


def _figures(scores: list[Score]) -> str:
    mean = Score(*np.mean(scores, axis=0))
    return f"{mean.coverage:.2f} / {mean.other_moving:.2f} / {mean.other_still:.1f}"


def _existence(title: str, verdicts: Verdicts) -> None:
    rows = []
    for low, high in EXISTENCE_BINS:
        real = [is_real for existence, is_real in verdicts if low <= existence < high]
        rows.append(
            (f"{low:g} to {high:g}", f"{np.mean(real):.2f}" if real else "", f"{len(real):,}")
        )
    table((f"Existence on {title}", "Share that is real", "Tracks, counted in each scan"), rows)


def write(injector: Injector, levels: Sequence[float], seeds: Sequence[int], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for level in levels:
        for seed in seeds:
            trial, name = (
                injector.trial([level], seed),
                f"{injector.footage.name}-{level:g}dB-{seed}",
            )
            trial.write(folder, name)
            stem, match = folder / name, clutter_score.rules(injector, trial).boat_match
            print(f"faintrack track {stem}.npz --config {stem}.json -o {stem}.tracks.csv")
            print(f"faintrack score {stem}.tracks.csv {stem}.truth.csv --cutoff {match:.3g}")


def _arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("places", nargs="*", type=Path, metavar="FOLDER_OR_NPZ", help="default: $RECORDINGS")
    add("--levels", nargs="+", type=float, default=LEVELS_DB, help="in dB above the cut-off")
    add("--seeds", nargs="+", type=int, default=SEEDS)
    add("--tune", action="store_true", help="tune the chain again, and keep its settings")
    add("--no-held-out", action="store_true", help=f"leave out {', '.join(HELD_OUT)}")
    add("--write", type=Path, metavar="DIR", help="write the recordings with boats; score nothing")
    add("--picture", type=Path, metavar="FILE", help="draw one recording's boats; score nothing")
    arguments = parser.parse_args(argv)
    if missing := [place for place in arguments.places if not place.exists()]:
        parser.error(f"{missing[0]} does not exist")
    if min(arguments.seeds) <= conventional_tuning.SEED:
        parser.error(f"--seeds must be above {conventional_tuning.SEED}, the chain's tuning seed")
    if arguments.tune and (arguments.write or arguments.picture):
        parser.error("--tune cannot go with --write or --picture, which run no chain")
    arguments.paths = [
        path
        for path in find(arguments.places)
        if not (arguments.no_held_out and path.stem in HELD_OUT)
    ]
    if arguments.picture and len(arguments.paths) != 1:
        parser.error(f"--picture shows one recording, and {len(arguments.paths)} were given")
    return arguments


def main(argv: Sequence[str] | None = None) -> None:
    arguments = _arguments(argv)
    levels, seeds = arguments.levels, arguments.seeds
    if not arguments.paths:
        print("Boats in real clutter are skipped, as no .npz was found. Set RECORDINGS.")
    for path in arguments.paths:
        try:
            injector = Injector(load(path))
            if arguments.picture:
                trials = {level: injector.trial([level], seeds[0]) for level in levels}
                clutter_figures.look(injector, trials).savefig(arguments.picture)
            if arguments.write:
                write(injector, levels, seeds, arguments.write)
            if not (arguments.picture or arguments.write):
                compare(injector, levels, seeds, arguments.tune)
        except UnsuitableError as reason:
            print(f"\n{path.stem} is skipped, as {reason}.")


if __name__ == "__main__":
    main()

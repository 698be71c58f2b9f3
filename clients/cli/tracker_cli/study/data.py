"""The study's data as CSV."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path

from tracker_cli.study.plan import PARTS, Results, errors_of, is_smoothed, run_means
from tracker_core.evaluation.study import MIXTURE, Case, Trial

_CASE = ("filter", "engine", "threshold", "snr_db", "track_particles", "smoothed")


def write_csv(results: Results, folder: Path) -> None:
    """runs.csv has each run's means, and steps.csv has each step's mean over the runs."""
    _write(
        folder / "runs.csv",
        (*_CASE, "seed", *PARTS, "detections", "seconds"),
        (
            (*case, seed, *means, trial.detections, trial.seconds)
            for case, trials, smoothed in _series(results)
            for seed, (trial, means) in enumerate(
                zip(trials, run_means(trials, smoothed).tolist(), strict=True)
            )
        ),
    )
    _write(
        folder / "steps.csv",
        (*_CASE, "runs", "step", *PARTS),
        (
            (*case, len(trials), step, *means)
            for case, trials, smoothed in _series(results)
            for step, means in enumerate(errors_of(trials, smoothed).mean(axis=0).tolist())
        ),
    )


def _series(results: Results) -> Iterator[tuple[tuple[object, ...], list[Trial], bool]]:
    for case, trials in results.items():
        for smoothed in (False, True) if is_smoothed(case) else (False,):
            yield (*_columns(case), str(smoothed).lower()), trials, smoothed


def _columns(case: Case) -> tuple[object, ...]:
    if case.filter == MIXTURE:
        return "pmb-cm", "mixture", case.threshold, case.snr_db, ""
    return case.filter, "particle", case.threshold, case.snr_db, case.track_particles


def _write(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for row in rows:
            writer.writerow(f"{value:.6g}" if isinstance(value, float) else value for value in row)

"""Running the trials on all cores."""

import multiprocessing
import os
import signal
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from tracker_cli.study.plan import Results, is_smoothed
from tracker_core.evaluation.study import Case, Trial, run_trial
from tracker_core.tracker import Tracker


def run_all(wanted: dict[Case, int], jobs: int | None) -> tuple[Results, bool]:
    """The results, and whether Ctrl-C cut them short.

    Every case takes a seed before any takes the next, so a change of load falls on all alike.
    """
    console = Console(stderr=True)
    seeds = range(max(wanted.values()))
    tasks = [(case, seed) for seed in seeds for case in wanted if seed < wanted[case]]
    results: Results = defaultdict(list)
    workers = min(jobs or _cores(), len(tasks))
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, _start_worker, (list(wanted),))
    columns = (*Progress.get_default_columns(), MofNCompleteColumn(), TimeElapsedColumn())
    try:
        console.print("Loading the kernels; the first time, they take about a minute to compile.")
        _load_kernels(list(wanted))
        with Progress(*columns, console=console) as progress:
            bar = progress.add_task(f"Trials, {workers} at a time", total=len(tasks))
            trials = zip(tasks, pool.map(_trial, tasks), strict=True)
            for done, ((case, _), trial) in enumerate(trials, 1):
                results[case].append(trial)
                progress.advance(bar)
                if not console.is_terminal and done % (len(tasks) // 10 + 1) == 0:
                    console.print(f"{done} of {len(tasks)} trials")
    except KeyboardInterrupt:
        whole = min((len(results[c]) for c in wanted if len(results[c]) < wanted[c]), default=None)
        return {case: trials[:whole] for case, trials in results.items() if trials[:whole]}, True
    finally:
        pool.shutdown(cancel_futures=True)
    return dict(results), False


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _load_kernels(cases: list[Case]) -> None:
    """So that no trial's time includes it, and the workers do not each compile them."""
    for case in {case.filter: case for case in cases}.values():
        tracker = Tracker(case.config(0))
        for _ in range(3):
            tracker.update([500], [20.0])


def _start_worker(cases: list[Case]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent stops the pool.
    _load_kernels(cases)


def _trial(task: tuple[Case, int]) -> Trial:
    case, seed = task
    return run_trial(case, seed, is_smoothed(case))

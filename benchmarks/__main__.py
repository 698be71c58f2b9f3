"""The tables of docs/performance.md and the first of `benchmarks.faint`, in one run: make bench.

The parts on real data run where PLOTS and RECORDINGS say where it is.
"""

import os
import platform
import tempfile
from contextlib import closing
from pathlib import Path

import numba
import numpy as np

from benchmarks import (
    chain,
    clutter,
    faint,
    fusion,
    plots,
    race,
    recordings,
    service,
    speed,
    stone_soup,
)


def hardware() -> str:
    about = Path("/proc/cpuinfo").read_text()
    name = about.partition("model name")[2].partition("\n")[0].strip("\t :") or platform.machine()
    return (
        f"{name}, {os.cpu_count()} logical cores; Python {platform.python_version()}, "
        f"NumPy {np.__version__}, numba {numba.__version__}"
    )


def main() -> None:
    print(hardware(), speed.HEADER, sep="\n\n")
    for measure in speed.PARTS.values():
        measure()
    with tempfile.TemporaryDirectory() as folder:
        for part in service.PARTS.values():
            with closing(part(Path(folder))) as rows:
                work, ours, peer, ratio = next(rows)
            speed.row(work, ours, peer, f"{ratio:.2f} ×")
    print("\n" + race.table(stone_soup.PEERS) + "\n")
    chain.main()
    faint.scenes()
    for part in (*fusion.PARTS.values(), plots.main, recordings.main, clutter.main):
        print()
        part()


if __name__ == "__main__":
    main()

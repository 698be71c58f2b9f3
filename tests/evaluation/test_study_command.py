import csv
import subprocess
import sys

import pytest

from tracker_core.evaluation.study import Case, run_trial


def study(*arguments):
    command = [sys.executable, "-m", "tracker_cli", "study", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def test_writes_the_figures_the_tables_and_the_data(tmp_path):
    done = study("--runs", 1, "--particles", 100, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "summary.md").read_text("utf-8").strip() == done.stdout.strip()
    assert "1024.00" in done.stdout
    pictures = {path.stem for path in tmp_path.glob("*.png") if path.stat().st_size > 10_000}
    assert pictures == {"figure1", "figure2", "mixture", "low-thresholds", "snr", "particles"}

    def errors(name):
        with (tmp_path / name).open() as file:
            return [
                float(row["gospa"])
                for row in csv.DictReader(file)
                if (row["filter"], row["threshold"], row["track_particles"])
                == ("pmb-am", "4", "3000")
            ]

    expected = run_trial(Case("pmb-am", 4), seed=0).errors[:, 0]
    assert errors("steps.csv") == pytest.approx(expected, rel=1e-5)
    assert errors("runs.csv") == pytest.approx([expected.mean()], rel=1e-5)


def test_a_folder_that_cannot_be_made_is_refused_before_any_run(tmp_path):
    (tmp_path / "file").touch()
    done = study("--out", tmp_path / "file" / "results")
    assert done.returncode == 2
    assert "cannot write to" in done.stderr

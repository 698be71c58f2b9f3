from pathlib import Path

import pytest

from benchmarks.recordings import scores

RECORDINGS = Path(__file__).parents[3] / "shared" / "recordings"


@pytest.mark.skipif(not RECORDINGS.exists(), reason="the real recordings are not here")
@pytest.mark.parametrize(
    ("name", "coverage", "switches", "moving", "still"),
    [
        ("harbour", 0.997, 1, 3.7, 52),
        ("lampreys", 0.97, 0, 1.05, 0.4),
        ("anchorage", 0.97, 0, 0.55, 1.23),
        ("solent", None, 0, 0.8, 12),
    ],
)
def test_a_real_sensor_is_tracked_from_its_preset_alone(name, coverage, switches, moving, still):
    result = scores(RECORDINGS, name)

    if coverage is None:
        assert result["other_still_per_frame"] > 5  # Its fixed echoes must still be reported.
    else:
        assert result["coverage"] >= coverage
    assert result["id_switches"] <= switches
    assert result["other_moving_per_frame"] <= moving
    assert result["other_still_per_frame"] <= still

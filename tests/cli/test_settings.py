"""Configuration files as people save them, and flags over them."""

import pytest

from tracker_cli.failure import CommandError
from tracker_cli.settings import UserSettings

JSON = '{\n  "preset": "paper",\n  "amplitude": {\n    "threshold": 2.5\n  }\n}\n'
TOML = '# Écluse\npreset = "paper"\n\n[amplitude]\nthreshold = 2.5\n'
SETTINGS = {"preset": "paper", "amplitude": {"threshold": 2.5}}


@pytest.fixture
def settings_of(tmp_path):
    def read(content, name="a.cfg", flags=None, assignments=(), defaults=None):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return UserSettings(tmp_path / name, flags or {}, assignments, None).over(defaults or {})[0]

    return read


@pytest.mark.parametrize("text", [JSON, TOML])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding(settings_of, text, encoding, line_end):
    assert settings_of(text.replace("\n", line_end).encode(encoding)) == SETTINGS


def test_json_may_have_comments_and_trailing_commas(settings_of):
    text = "// north\n" + JSON.replace("2.5", '2.5, /* was "3",\n */').replace("  ", "\u00a0")
    assert settings_of(text) == SETTINGS


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (JSON.replace("2.5", "2,5"), "line 4: .*decimal point"),
        (TOML.replace("2.5", "2,5"), "line 5: .*decimal point"),
        (JSON.replace('"paper"', "“paper”"), "line 2: .*straight"),
        (JSON.replace("threshold", "Threshold"), "line 4: .*did you mean 'threshold'"),
        (TOML.replace("2.5", '"high"'), "line 5: amplitude.threshold: 'high'"),
        (JSON.replace("2.5", '2.5, "threshold": 3'), "line 4: 'threshold' has two values"),
        (JSON[:-3], "line 5: not JSON"),
        (" \n", "empty"),
        ('{"a":' * 100_000, "nested too deeply"),
    ],
    ids=range(9),
)
def test_a_fault_names_its_line(settings_of, text, complaint):
    with pytest.raises(CommandError, match=complaint):
        settings_of(text)


def test_flags_lie_over_the_file_and_the_file_over_a_recordings_grid(settings_of):
    axis = {"step": 1, "count": 360}
    brought = {"kind": "polar", "azimuth": axis, "range": axis}
    assert settings_of(
        "[grid.range]\ncount = 100\n[amplitude]\nthreshold = 2.5",
        flags={"amplitude.threshold": 3.0, "preset": None},
        assignments=["objects.snr_db_range=[5, 30]", "amplitude.scale=db"],
        defaults={"grid": brought, "preset": "marine-radar"},
    ) == {
        "grid": {**brought, "range": {"step": 1, "count": 100}},
        "amplitude": {"threshold": 3.0, "scale": "db"},
        "objects": {"snr_db_range": [5, 30]},
    }

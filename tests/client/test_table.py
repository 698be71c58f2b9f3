"""A CSV as people save it gives the clean file's frames, or names the line and the cause."""

import pytest

from tracker_client.errors import FormatError
from tracker_client.readers import ReadOptions, open_recording

CONFIG = {"grid": {"kind": "cartesian", "y": {"count": 40}, "x": {"count": 100}}}
CLEAN = "time,cell,amplitude\n0.5,7,2.25\n0.5,1234,3.125\n1.5,,\n2.5,0,1500.5\n"
FRAMES = [(0.5, [7, 1234], [2.25, 3.125]), (1.5, [], []), (2.5, [0], [1500.5])]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def reading(content, **options):
        path = tmp_path / "cells.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        frames = open_recording(path, ReadOptions(print, **options)).frames(CONFIG)
        return [(frame.time, frame.cells.tolist(), frame.amplitudes.tolist()) for frame in frames]

    return reading


def with_times(*times):
    text = CLEAN
    for plain, written in zip(("\n0.5", "\n1.5", "\n2.5"), times, strict=True):
        text = text.replace(plain, f"\n{written}")
    return text


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "legacy code page": f"Mesures à l'écluse\n{CLEAN}".encode("cp1252"),
    "windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": f"sep=;\n{SEMICOLONS}",
    "grouped thousands": SEMICOLONS.replace("1234", "1.234").replace("1500", "1\u00a0500"),
    "quoted commas": '"' + SEMICOLONS.replace(";", '","').replace("\n", '"\n"')[:-1],
    "tabs": CLEAN.replace(",", "\t"),
    "padding": CLEAN.replace(",", " , "),
    "numpy.savetxt": "# " + CLEAN.replace(",,", "").replace(",", "  ").replace(" 7 ", " 7.0e+00 "),
    "title": f'Trial 4: time cell amplitude of "each, hit\n,,\n\n{CLEAN}',
    "blank rows and comments": CLEAN.replace("\n1.5", "\n\n,,\n# gain changed\n1.5"),
    "joined files": CLEAN.replace("\n1.5", "\ntime,cell,amplitude\n1.5"),
    "case and units": CLEAN.replace("time,cell,amplitude", "Time (s),CELL,Amplitude [dB]"),
    "milliseconds": with_times(500, 1500, 2500).replace("time", "time_ms"),
    "order and other columns": ",amplitude,note,time,cell\n0,2.25,a,0.5,7\n"
    '1,3.125,"b,c",0.5,1234\n2,NA,,1.5,NA\n3,1500.5,,2.5,0\n',
    "row and column": "time,row,col,amplitude\n0.5,0,7,2.25\n0.5,12,34,3.125\n1.5\n2.5,0,0,1500.5",
    "ISO times": with_times(
        "1970-01-01T00:00:00.5Z", "1970-01-01 01:00:01.5+01:00", "1970/1/1 0:00:02.500"
    ),
    "times of day": with_times("00:00:00.5", "0:00:01.5", "01.01.1970 00:00:02.5"),
}


@pytest.mark.parametrize("form", SAVED)
def test_as_saved(read, form):
    assert read(SAVED[form]) == FRAMES


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("0.5,7,2.25\n", "line 1: there is no header"),
        ("Trial\ntime,cell,level\n", "line 2: the header has no column amplitude"),
        ("time,row,amplitude\n", "line 1: the header has no column column"),
        ("time,cell,amplitude,Time\n", "line 1: .* two columns for time"),
        ("time (days),cell,amplitude\n", "line 1: the unit in 'time \\(days\\)'"),
        (CLEAN.replace("2.25", "2,25"), "line 2: it has 4 fields.*semicolons"),
        (CLEAN.replace("3.125", "high"), "line 3: amplitude: 'high' must be a number"),
        (CLEAN.replace("3.125", ""), "line 3: amplitude: '' must be a number"),
        (CLEAN.replace("3.125", "inf"), "line 3: amplitude: 'inf' must be a finite"),
        (CLEAN.replace("2.25", '"2,25"'), "line 2: amplitude: '2,25' must have '.'"),
        (CLEAN.replace("1234", "4000"), "line 3: cell: '4000' must be .* 0 to 3999"),
        (CLEAN.replace("1234", "7"), "line 3: cell 7 is on line 2 too"),
        (CLEAN.replace("0.5,7", "#DIV/0!,7"), "line 2: time: '#DIV/0!'"),
        (CLEAN + "Total,,9\n", "line 6: time: 'Total'"),
        (with_times(*["01/02/2026 10:00:00"] * 3), "line 2: time: .* such as 2026-"),
        ("time;cell;amplitude\n1;7;2.125\n", "line 2: amplitude: .* 2.125 or 2125.*--decimal"),
    ],
)
def test_a_fault_names_its_line(read, text, complaint):
    with pytest.raises(FormatError, match=complaint):
        read(text)


@pytest.mark.parametrize(("mark", "amplitude"), [(".", 2.125), (",", 2125)])
def test_the_user_settles_an_ambiguous_number(read, mark, amplitude):
    assert read("time;cell;amplitude\n1;7;2.125\n", decimal=mark) == [(1, [7], [amplitude])]

import json
import math
import random
import re
from dataclasses import replace

import pytest
from pyproj import Geod

from tests.client.captures import needs_wireshark, wireshark_fields, write_pcap
from tests.client.decoders import cat062_records, sentences
from tracker_client import Frame, Report, Track
from tracker_client.errors import FormatError
from tracker_client.report import OwnShip
from tracker_client.writers import FORMATS, Context
from tracker_client.writers.plot import Plot

NOON = 20_000 * 86400 + 12 * 3600
COVARIANCE = ((16, -9, 0, 0), (-9, 36, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1e9))


def track(track_id, position=(-1852.0, 0.0), velocity=(3.0, -4.0), **fields):
    return Track(track_id, 0.9, position, velocity, COVARIANCE, 12.0, **fields)


def reports_of(*frames, own_ship=None):
    return [Report(n + 1, NOON + 2.5 * n, (), tuple(f), own_ship) for n, f in enumerate(frames)]


def pieces(name, reports, **context):
    writer = FORMATS[name](Context(lambda note: None, **{"geographic": True, **context}))
    body = [piece for report in reports for piece in writer.write(report)]
    return [*writer.start(), *body, *writer.finish()]


def written(name, reports, **context):
    return b"".join(pieces(name, reports, **context))


SHIP = track(70_000, latitude=-33.85, longitude=-70.6)
LIFE = reports_of([SHIP], [SHIP], [replace(SHIP, coasting=True)], [])


def test_cat062_by_libasterix():
    records = cat062_records(written("cat062", LIFE, source=(7, 42)))
    flags = [(r["TSB"], r["CST"], r["TSE"]) for r in records]
    assert flags == [(1, 0, 0), (0, 0, 0), (0, 1, 0), (0, 1, 1)]
    assert {(r["number"], r["source"], r["CNF"], r["SIM"]) for r in records} == {(1, (7, 42), 0, 0)}
    second = [records[1][key] for key in ("time", "X", "Y", "VX", "VY", "LAT", "LON")]
    assert second == pytest.approx([43202.5, -1852, 0, 3, -4, -33.85, -70.6], abs=3e-6)


@needs_wireshark
def test_cat062_by_wireshark(tmp_path):
    capture = write_pcap(tmp_path / "a.pcap", [(0, block) for block in pieces("cat062", LIFE)])
    expected = {
        "062_080_TSB": [1, 0, 0, 0],
        "062_080_CST": [0, 0, 1, 1],
        "062_080_TSE": [0, 0, 0, 1],
        "062_100_X": [-1852] * 4,
        "062_185_VY": [-4] * 4,
        "062_105_LON": [-70.6] * 4,
        "062_500_APC_Y": [6] * 4,
        "062_500_ATV_Y": [63.75] * 4,
    }
    for values, wanted in zip(wireshark_fields(capture, *expected), expected.values(), strict=True):
        assert values == pytest.approx(wanted, abs=3e-6)


def test_cat062_blocks_fit_a_datagram_and_hold_no_wrong_position():
    far = track(1, (5e6, 0.0), latitude=0.0, longitude=180.0)
    blocks = pieces("cat062", reports_of([far, *map(track, range(2, 101))]))
    assert 1 < len(blocks) < 5
    assert max(map(len, blocks)) <= 1400
    records = cat062_records(b"".join(blocks))
    assert len(records) == 100
    assert "X" not in records[0]
    assert records[0]["LON"] == -180


def test_ttm_from_a_moving_ship():
    own_ship = OwnShip((1000.0, 1000.0), (0.0, 5.0), 30.0)
    crossing = track(7, (1000.0 + 1852, 1000.0 + 1852), (-5.0, 5.0))
    first, lost = sentences(written("ttm", reports_of([crossing], [], own_ship=own_ship)))
    numbers = (
        first.distance,
        first.bearing,
        first.speed,
        first.cog,
        first.dist_cpa,
        first.time_cpa,
    )
    expected = [math.sqrt(2), 45, 13.7, 315, 1, 1852 / 5 / 60]
    assert list(map(float, numbers)) == pytest.approx(expected, abs=0.05)
    assert (first.brg_ref, first.cog_unit, first.dist_unit, first.name) == ("T", "T", "N", "7")
    assert (first.timestamp.hour, first.status, lost.status) == (12, "T", "L")
    assert first.target_number == lost.target_number


def test_ttm_bearings_are_true_far_from_the_origin():
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(10, 60, 80, 2000)
    own_ship = OwnShip((5e5, 0.0), (0.0, 0.0), 0.0, 60.0, 10.0)
    ahead = track(1, (5e5 + 2000, 0.0), (4.0, 0.0), latitude=latitude, longitude=longitude)
    (ttm,) = sentences(written("ttm", reports_of([ahead], own_ship=own_ship)))
    assert (ttm.bearing, ttm.cog) == (80, 80)


def test_ttm_stays_within_its_fields():
    extreme = track(10**15, (-1e-3, 9e8), (-1e-9, -9e4))
    (ttm,) = sentences(written("ttm", reports_of([extreme])))
    assert (ttm.bearing, ttm.name) == (0, "")


def test_tll():
    rounded_up = track(1, latitude=-33.99999999, longitude=7.5)
    (tll,) = sentences(written("tll", reports_of([rounded_up])))
    assert (tll.lat, tll.lat_dir, tll.lon, tll.lon_dir) == ("3400.0000", "S", "00730.0000", "E")


def test_a_number_never_passes_to_another_track_unannounced():
    chance, alive, holders = random.Random(0), {}, {}
    writer = FORMATS["ttm"](Context(lambda note: None))
    for step in range(60):
        alive = {key: each for key, each in alive.items() if chance.random() > 0.08}
        for key in range(12 * step, 12 * step + 12):
            alive[key] = track(key, (chance.uniform(100, 9000), 0.0))
        visible = tuple(each for each in alive.values() if chance.random() > 0.03)
        sent = sentences(b"".join(writer.write(Report(step + 1, step, (), visible))))
        assert len({ttm.target_number for ttm in sent}) == len(sent)
        for ttm in sent:
            assert holders.setdefault(ttm.target_number, ttm.name) == ttm.name
            if ttm.status == "L":
                del holders[ttm.target_number]
        assert set(holders.values()) == {ttm.name for ttm in sent if ttm.status == "T"}
    assert len(visible) > 100
    assert set(holders) <= set(range(100))


def test_when_numbers_run_out_a_near_ship_displaces_a_far_buoy():
    buoys = [track(n, (1000.0 + n, 0.0), stationary=True) for n in range(100)]
    crowd = [*buoys, track(500, (2000.0, 0.0))]
    sent = sentences(written("ttm", reports_of(buoys, crowd, crowd)))
    assert [ttm.name for ttm in sent if ttm.status == "L"] == ["99"]
    assert "500" in [ttm.name for ttm in sent[-100:]]


def test_geojson_is_cut_at_the_antimeridian():
    way = [track(1, latitude=n, longitude=lon) for n, lon in enumerate((179.0, 179.5, -179.5))]
    reports = reports_of([way[0], SHIP], way[1:2], way[2:])
    crossing, single = json.loads(written("geojson", reports))["features"]
    assert crossing["geometry"]["coordinates"] == [
        [[179, 0], [179.5, 1], [180, 1.5]],
        [[-180, 1.5], [-179.5, 2]],
    ]
    assert single["geometry"] == {"type": "Point", "coordinates": [-70.6, -33.85]}
    assert json.loads(written("geojson", reports_of([])))["features"] == []


@pytest.mark.parametrize("name", ["geojson", "tll", "ttm", "cat062"])
def test_a_format_that_cannot_hold_the_tracks_says_so_at_once(name):
    with pytest.raises(FormatError, match="range-doppler"):
        written(name, [], planar=False)
    if name in ("geojson", "tll"):
        with pytest.raises(FormatError, match="--position"):
            written(name, [], geographic=False)


def test_a_plot_labels_tracks_that_end_together_only_while_there_is_room(tmp_path):
    axis = {"start": 0, "step": 1, "count": 32}
    plot = Plot(tmp_path / "a.svg", {"kind": "cartesian", "x": axis, "y": axis}, "$a$")
    starts = [track(7000 + n, (float(n), 0.0)) for n in range(7)]
    for report in reports_of(starts, [replace(each, position=(16.0, 16.0)) for each in starts]):
        plot.add_frame(Frame([0, 1023], [3.0, 3.0]))
        plot.add_report(report)
    plot.save()
    labels = re.findall(r"<!-- (700\d) -->", (tmp_path / "a.svg").read_text())
    assert labels == ["7000", "7001", "7002", "7003"]  # those that went farthest, one to a corner

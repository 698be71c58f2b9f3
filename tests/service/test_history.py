import pytest

from tests.support.frames import PAPER, as_sent, local_reports, paper_frames, stream
from tracker_core.config import parse_config
from tracker_core.smoothing import smooth_history

FRAMES = paper_frames(600)


@pytest.fixture(scope="module")
def reports():
    return local_reports(FRAMES, min_existence=0.1)


@pytest.fixture(scope="module")
def get(service):
    with service.http() as http:
        http.put("/v1/sessions/past", json=PAPER)
        stream(service, "past", FRAMES)
        yield lambda path="", **query: http.get(
            f"/v1/sessions/past/tracks{path}", params=query
        ).json()
        http.delete("/v1/sessions/past")


def points_of(track_id, reports, least):
    return [
        {"seq": report["seq"], "time": report["time"], **track}
        for report in reports
        for track in report["tracks"]
        if track["id"] == track_id and track["existence"] > least
    ]


def confirmed_ids(reports):
    return sorted({t["id"] for report in reports for t in report["tracks"] if t["existence"] > 0.5})


def test_a_history_is_the_track_in_every_report(get, reports):
    for track_id in confirmed_ids(reports):
        assert get(f"/{track_id}")["points"] == points_of(track_id, reports, 0.5)
        assert get(f"/{track_id}", min_existence=0)["points"] == points_of(track_id, reports, 0.1)
    assert get("/999999999")["code"] == "track_not_found"


def test_a_long_history_comes_in_pages(get, reports):
    track_id = confirmed_ids(reports[255:256])[0]
    page = get(f"/{track_id}", limit=25)
    points = page["points"]
    assert len(points) == 25
    while page["before"]:
        page = get(f"/{track_id}", limit=25, before=page["before"])
        points = page["points"] + points
    assert points == points_of(track_id, reports, 0.5)


def test_a_smoothed_history(get, reports):
    track_id = confirmed_ids(reports[100:101])[0]
    points = points_of(track_id, reports, 0.1)
    last_block_end = -(-points[-1]["seq"] // 256) * 256
    times = [report["time"] for report in reports[points[0]["seq"] - 1 : last_block_end]]
    expected = smooth_history(points, parse_config(PAPER), times)
    history = get(f"/{track_id}", smooth="true")
    assert history["smoothed"]
    assert history["points"] == as_sent([{"seq": point["time"] + 1, **point} for point in expected])
    middle = history["points"][len(expected) // 2]
    (filtered,) = (point for point in points if point["seq"] == middle["seq"])
    assert middle["covariance"][0][0] < filtered["covariance"][0][0]


@pytest.mark.parametrize(
    ("query", "seq"),
    [
        ({"seq": 256}, 256),
        ({"time": 0}, 1),
        ({"time": 255.9}, 256),
        ({"time": 256}, 257),
        ({"time": 1e9}, 600),
        ({"time": "1970-01-01T00:01:00Z"}, 61),
        ({"time": "1970-01-01T01:01:00 01:00"}, 61),
    ],
)
def test_the_tracks_at_a_past_time(get, reports, query, seq):
    assert get(min_existence=0.1, **query) == reports[seq - 1]


def test_a_past_that_is_not_there(get):
    assert get(time=-1)["code"] == get(seq=601)["code"] == "report_not_found"
    assert get(time="noon")["code"] == get(time=1, seq=1)["code"] == "invalid_request"


def test_history_outlives_a_clock_that_was_turned_back(service, http, session):
    frames = [*FRAMES[:60], FRAMES[60] | {"time": 10.0, "restart": True}]
    reports = stream(service, session, frames)
    address = f"/v1/sessions/{session}/tracks"
    track_id = reports[59]["tracks"][0]["id"]
    assert http.get(f"{address}/{track_id}").json()["points"] == points_of(track_id, reports, 0.5)
    assert http.get(f"{address}/{track_id}?smooth=true").json()["points"][-1]["seq"] == 60
    assert [http.get(f"{address}?time={time}").json()["seq"] for time in (5, 30)] == [6, 61]

import asyncio
import itertools
import subprocess
import sys
import threading
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.client.scenes import PAPER, local_reports, paper_frames
from tracker_client import (
    AsyncClient,
    Client,
    ConfigError,
    ConflictError,
    Frame,
    FrameError,
    LateFrameError,
    NotFoundError,
    Report,
    ServiceError,
)
from tracker_core.tracker import Tracker


def test_send_and_stream_give_a_local_trackers_reports(client):
    frames = paper_frames(60)
    expected = local_reports(frames)
    assert expected[-1].tracks
    session = client.create_session(PAPER)
    assert [session.send(f.cells, f.amplitudes, f.time) for f in frames[:20]] == expected[:20]
    assert list(session.stream(frames[20:])) == expected[20:]
    assert session.tracks() == expected[-1]
    assert len(session.tracks(0.1).tracks) >= len(expected[-1].tracks)


def test_async_client(server):
    frames = paper_frames(30)

    async def source():
        for frame in frames[1:]:
            yield frame

    async def main():
        async with AsyncClient(server.url) as client:
            session = await client.create_session(PAPER)
            first = await session.send_frame(frames[0])
            return [first] + [report async for report in session.stream(source())]

    assert asyncio.run(main()) == local_reports(frames)


def test_blocking_client_works_inside_an_event_loop(client):
    async def notebook_cell():
        return client.create_session(PAPER).send([], []).seq

    assert asyncio.run(notebook_cell()) == 1


def test_a_report_holds_every_field_of_the_trackers():
    tracker = Tracker(PAPER)
    for frame in paper_frames(40):
        pose = {"heading": 0, "latitude": 50, "longitude": 1}
        sent = tracker.update(frame.cells, frame.amplitudes, pose=pose).to_dict()
    assert sent["tracks"][0].keys() == Report.from_dict(sent).to_dict()["tracks"][0].keys()
    assert Report.from_dict({**sent, "from_a_later_release": 1}) == Report.from_dict(sent)


@pytest.mark.parametrize("dtype", ["u1", ">u2", "i4", "f2", "f4", ">f8"])
def test_an_image_of_any_type_is_thresholded(client, dtype):
    images = np.random.default_rng(0).rayleigh(size=(8, 32, 32))
    images[:, 5, 20] = 7
    images = images.astype(dtype, order="F")
    session = client.create_session(PAPER)
    reports = [session.send_image(image) for image in images]
    lit = [Frame(np.flatnonzero(image > 2), image[image > 2]) for image in images]
    assert reports == local_reports(lit)
    assert reports[-1].tracks[0].position == pytest.approx((20.5, 5.5), abs=0.5)


def test_a_source_may_fill_one_buffer_again_and_again(client):
    frames = [Frame([100 + step], [6.0 + step], step) for step in range(30)]

    def reusing():
        cells, amplitudes = np.zeros(1, np.uint32), np.zeros(1)
        for frame in frames:
            cells[:], amplitudes[:] = frame.cells, frame.amplitudes
            yield Frame(cells, amplitudes, frame.time)

    assert list(client.create_session(PAPER).stream(reusing())) == local_reports(frames)


def test_a_report_comes_while_the_source_waits(client):
    answered = threading.Semaphore(0)

    def sensor():
        for frame in paper_frames(3):
            yield frame
            assert answered.acquire(timeout=60)

    seqs = []
    for report in client.create_session(PAPER).stream(sensor()):
        seqs.append(report.seq)
        answered.release()
    assert seqs == [1, 2, 3]


def test_a_stream_reads_no_further_than_its_window(client):
    drawn = itertools.count()
    session = client.create_session(PAPER)
    reports = session.stream((Frame([], [], step) for step in drawn), window=4)
    next(reports)
    reports.close()
    assert next(drawn) <= 4


def test_frames_without_a_time_get_the_services_times(client):
    config = {**PAPER, "frame_interval": 0.1}
    frames = paper_frames(12, timed=False)
    frames[5] = Frame([], [], 100.0)
    first = client.create_session(config, "untimed")
    reports = [first.send_frame(frame) for frame in frames[:3]]
    reports += client.session("untimed").stream(frames[3:9])
    reports += [first.send_frame(frame) for frame in frames[9:]]
    assert reports == local_reports(frames, config)


def test_equal_frames_without_a_time_from_two_senders_are_not_resends(client):
    first = client.create_session(PAPER, "two-senders")
    second = client.session("two-senders")
    assert [each.send([], []).seq for each in (first, second, first, second)] == [1, 2, 3, 4]


def test_times_of_every_kind(client):
    session = client.create_session(PAPER)
    times = [
        "1970-01-02T00:00:00",
        "1970-01-02T01:00:01+01:00",
        datetime(1970, 1, 2, 0, 0, 2, tzinfo=UTC),
        np.datetime64("1970-01-02T00:00:03.000000000"),
        np.float32(86404),
    ]
    assert [session.send([], [], time).time - 86400 for time in times] == [0, 1, 2, 3, 4]


def test_sessions_are_rejoined_listed_and_deleted(client):
    client.create_session(PAPER, "north").send([], [])
    assert client.create_session(PAPER, "north").tracks().seq == 1
    assert "north" in client.session_ids()
    with pytest.raises(ConflictError):
        client.create_session({**PAPER, "frame_interval": 2}, "north")
    session = client.session("north")
    session.delete()
    for call in (session.tracks, lambda: list(session.stream(paper_frames(2))), session.delete):
        with pytest.raises(NotFoundError, match="north"):
            call()


@pytest.mark.parametrize("name", ["", "..", "a/b", "a b", "a?b=c", "ä#"])
def test_a_bad_name_is_refused_and_reaches_no_other_route(client, name):
    with pytest.raises(ConfigError):
        client.create_session(PAPER, name)


def test_a_bad_configuration_names_its_field(client):
    with pytest.raises(ConfigError, match="did you mean 'threshold'") as caught:
        client.create_session({**PAPER, "amplitude": {"treshold": 3}})
    assert (caught.value.code, caught.value.status) == ("invalid_config", 422)


@pytest.mark.parametrize(
    ("cells", "amplitudes", "complaint"),
    [
        ([-1], [3], r"cells\[0\]: -1"),
        ([0, 2**32], [3, 3], r"cells\[1\]: 4294967296"),
        ([1.5], [3], "whole number"),
        ([1], [3j], "np.abs"),
        ([[1]], [3], "one dimension"),
        ([1024], [3], "between 0 and 1023"),
        ([1, 2], [3], "one for each cell"),
    ],
)
def test_a_bad_frame_changes_nothing(client, cells, amplitudes, complaint):
    session = client.create_session(PAPER)
    with pytest.raises(FrameError, match=complaint):
        session.send(cells, amplitudes)
    report = session.send([], [])
    assert (report.seq, report.time) == (1, 0)


def test_an_image_must_have_the_grids_shape(client):
    with pytest.raises(FrameError, match=r"\(16, 64\), and must be \(32, 32\)"):
        client.create_session(PAPER).send_image(np.zeros((16, 64)))


def test_a_refusal_ends_a_stream_after_the_reports_under_way(client):
    session = client.create_session(PAPER)
    frames = (Frame([], [], 0.5 if step == 3 else step) for step in itertools.count())
    reports = []
    with pytest.raises(LateFrameError) as caught:
        reports.extend(session.stream(frames))
    assert caught.value.index == 3
    assert reports[-1] == session.tracks()


def test_on_refused_keeps_a_stream_going(client):
    frames = [Frame([], [], 0), Frame([-1], [3], 1), Frame([5000], [3], 2), Frame([], [], 3)]
    refusals = []
    reports = list(client.create_session(PAPER).stream(frames, on_refused=refusals.append))
    assert [report.time for report in reports] == [0, 3]
    assert [refusal.index for refusal in refusals] == [1, 2]


@pytest.mark.parametrize("failure", [OSError, SystemExit])
def test_a_sources_failure_comes_after_its_frames_reports(client, failure):
    def source():
        yield from paper_frames(5)
        raise failure

    reports = []
    with pytest.raises(failure):
        reports.extend(client.create_session(PAPER).stream(source()))
    assert len(reports) == 5


def test_history_and_subscription(client):
    frames = paper_frames(40)
    session = client.create_session(PAPER)
    reports = list(session.stream(frames[:-1]))
    watching = session.subscribe()
    assert next(watching) == reports[-1]
    reports.append(session.send_frame(frames[-1]))
    assert next(watching) == reports[-1]

    track_id = reports[-1].tracks[0].id
    expected = [(r.time, track) for r in reports for track in r.tracks if track.id == track_id]
    assert [(point.time, point.track) for point in session.history(track_id)] == expected
    assert session.history(track_id, smooth=True)[0].track != expected[0][1]
    session.delete()
    with pytest.raises(NotFoundError):
        next(watching)


def test_a_wrong_address_is_named(server):
    with pytest.raises(ConfigError, match="must be an address"):
        Client("ftp://127.0.0.1")
    with Client(f"{server.url}/elsewhere") as client, pytest.raises((ServiceError, NotFoundError)):
        client.create_session(PAPER)


def test_a_front_end_loads_no_numba_and_can_exit_in_mid_stream(server):
    program = f"""
import itertools, sys, time
from tracker_client import Client, Frame

def sensor():
    yield Frame([], [])
    time.sleep(3600)

reports = Client({server.url!r}).create_session({PAPER}).stream(sensor())
print(next(reports).seq, sys.modules.keys() & {{"numba", "tracker_core", "tracker_service"}})
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=120)
    assert (ended.stdout, ended.stderr) == (b"1 set()\n", b"")

import json
from concurrent.futures import ThreadPoolExecutor

import msgpack
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from tests.support.frames import (
    local_reports,
    open_socket,
    paper_frames,
    post_frame,
    receive,
    stream,
    with_arrays,
)

FRAMES = paper_frames(300)


def test_http_websocket_and_a_local_tracker_give_identical_tracks(service, http, new_session):
    frames = FRAMES[:100]
    expected = local_reports(frames)
    assert sum(len(report["tracks"]) for report in expected) > 200

    session = new_session()
    assert [post_frame(http, session, frame) for frame in frames] == expected
    address = f"/v1/sessions/{new_session()}/frames"
    assert [http.post(address, json=with_arrays(frame)).json() for frame in frames] == expected
    assert stream(service, new_session(), frames) == expected
    assert stream(service, new_session(), list(map(with_arrays, frames)), window=1) == expected
    with open_socket(service, f"{new_session()}/frames") as socket:
        for frame in frames:
            socket.send(json.dumps(with_arrays(frame)))
        assert [json.loads(socket.recv(120)) for _ in frames] == expected


def test_sessions_side_by_side_do_not_mix(service, new_session):
    runs = {new_session(): paper_frames(100, seed) for seed in range(6)}
    with ThreadPoolExecutor(len(runs)) as threads:
        replies = list(threads.map(lambda session: stream(service, session, runs[session]), runs))
    assert replies == [local_reports(frames) for frames in runs.values()]


@pytest.mark.parametrize("least", [0.0, 0.2, 0.99])
def test_a_sender_can_ask_for_other_tracks(service, http, session, least):
    expected = local_reports(FRAMES[:30], min_existence=least)
    with open_socket(service, f"{session}/frames?min_existence={least}") as socket:
        for frame, report in zip(FRAMES, expected, strict=False):
            socket.send(msgpack.packb(frame))
            assert receive(socket) == report
    assert http.get(f"/v1/sessions/{session}/tracks?min_existence={least}").json() == expected[-1]


def test_the_last_256_frames_can_be_resent(service, http, session):
    reports = stream(service, session, FRAMES)
    assert stream(service, session, FRAMES[-256:]) == reports[-256:]
    assert post_frame(http, session, FRAMES[-257])["code"] == "late_frame"
    as_json = http.post(f"/v1/sessions/{session}/frames", json=with_arrays(FRAMES[-5]))
    assert as_json.json() == reports[-5]
    assert http.get(f"/v1/sessions/{session}/tracks").json() == reports[-1]


def test_resends_among_frames_that_share_a_commit(service, session):
    order = [index for index in range(100) for index in (index, index, max(0, index - 3))]
    expected = local_reports(FRAMES[:100])
    assert stream(service, session, [FRAMES[i] for i in order]) == [expected[i] for i in order]


def test_only_an_identical_frame_is_a_resend(http, session):
    post_frame(http, session, FRAMES[0])
    for changed in (FRAMES[1] | {"time": 0.0}, FRAMES[0] | {"threshold": 3}):
        problem = post_frame(http, session, changed)
        assert (problem["status"], problem["code"]) == (409, "late_frame")
        assert "restart" in problem["detail"]
    timeless = {"cells": [], "amplitudes": []}
    assert [post_frame(http, session, timeless)["seq"] for _ in range(2)] == [2, 3]
    assert post_frame(http, session, timeless | {"time": 2})["code"] == "late_frame"


def test_a_resent_restart_restarts_once(service, session):
    again = [FRAMES[40] | {"time": 0.0, "restart": True}, FRAMES[41] | {"time": 1.0}]
    expected = local_reports(FRAMES[:20] + again)
    replies = stream(service, session, FRAMES[:20] + again + again + FRAMES[:2])
    assert replies == expected + expected[-2:] + expected[:2]


BAD_FRAMES = [
    ({"cells": [5, 5], "amplitudes": [3, 4]}, "invalid_frame", "5 is repeated"),
    ({"cells": [1024], "amplitudes": [3]}, "invalid_frame", "cells[0]: 1024"),
    ({"cells": [1], "amplitudes": [float("nan")]}, "invalid_frame", "amplitudes[0]: nan"),
    ({"cells": [1], "amplitudes": []}, "invalid_frame", "one for each cell"),
    ({"cell": [], "amplitudes": []}, "invalid_frame", "did you mean 'cells'"),
    ({"cells": [], "amplitudes": [], "time": -9}, "late_frame", "time: -9"),
    (b"", "malformed_message", "empty"),
    (b"\x82\xa5cells", "malformed_message", "ends in the middle"),
    (b"\x80\x80", "malformed_message", "more bytes follow"),
]


def test_a_bad_frame_changes_nothing_and_leaves_the_socket_open(service, http, session):
    mixed = [one for good, bad in zip(FRAMES, BAD_FRAMES, strict=False) for one in (good, bad[0])]
    replies = stream(service, session, mixed)
    assert replies[::2] == local_reports(FRAMES[: len(BAD_FRAMES)])
    for reply, (frame, code, words) in zip(replies[1::2], BAD_FRAMES, strict=True):
        assert reply["error"]["code"] == code
        assert words in reply["error"]["detail"]
        assert post_frame(http, session, frame)["code"] == code


def test_a_socket_learns_that_its_session_is_gone(service, http, session):
    with (
        open_socket(service, f"{session}/frames") as sender,
        open_socket(service, f"{session}/tracks") as viewer,
    ):
        http.delete(f"/v1/sessions/{session}")
        sender.send(msgpack.packb(FRAMES[0]))
        assert receive(sender)["error"]["code"] == "session_not_found"
        for socket in (sender, viewer):
            with pytest.raises(ConnectionClosed) as closed:
                receive(socket)
            assert closed.value.rcvd.code == 4404
    for path, status in (("frames", 404), ("tracks", 404), ("tracks?cells=-1", 422)):
        with pytest.raises(InvalidStatus) as refusal:
            open_socket(service, f"{session}/{path}").__enter__()
        assert json.loads(refusal.value.response.body)["status"] == status

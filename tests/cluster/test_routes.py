"""Every route, through the node that owns a session and through the one that does not."""

import json

import msgpack
import numpy as np
import pytest
from websockets.exceptions import ConnectionClosed

from tests.support.frames import (
    PAPER,
    local_reports,
    open_socket,
    paper_frames,
    post_frame,
    receive,
    stream,
    with_arrays,
)

FRAMES = paper_frames(300)


def create(nodes, name, config=PAPER):
    """The session's owner, and the other node."""
    with nodes.servers[0].http() as http:
        assert http.put(f"/v1/sessions/{name}", json=config).status_code == 201
        assert http.get(f"/v1/sessions/{name}/tracks").json()["seq"] == 0
    owner = nodes.owner_of(name)
    return owner, nodes.other_than(owner)


def test_each_node_answers_as_a_single_one_does(nodes, single_node):
    owner, other = create(nodes, "same")
    with single_node.http() as http:
        http.put("/v1/sessions/same", json=PAPER)
    reports = stream(single_node, "same", FRAMES)
    assert stream(other, "same", FRAMES[:150]) + stream(owner, "same", FRAMES[150:]) == reports
    track = reports[100]["tracks"][0]["id"]
    calls = [
        ("GET", "same/tracks?min_existence=0.01", None),
        ("GET", "same/tracks?seq=17", None),
        ("GET", "same/tracks?time=120.5", None),
        ("GET", f"same/tracks/{track}", None),
        ("GET", f"same/tracks/{track}?smooth=true&limit=20", None),
        ("GET", "same/tracks/999999", None),
        ("GET", "same/frames", None),
        ("POST", "same/frames", with_arrays(FRAMES[200])),
        ("POST", "same/frames", {"cells": [], "amplitudes": [], "time": 3.5}),
        ("POST", "same/frames", {"cells": [1, 1], "amplitudes": [3, 3]}),
        ("PUT", "same", {"preset": "sonar"}),
        ("GET", "absent", None),
        ("DELETE", "absent", None),
        ("POST", "absent/frames", with_arrays(FRAMES[0])),
    ]

    def answers(server):
        with server.http() as http:
            responses = [
                http.request(method, f"/v1/sessions/{path}", json=body)
                for method, path, body in calls
            ]
        return [(response.status_code, response.content) for response in responses]

    expected = answers(single_node)
    assert {status for status, _ in expected} == {200, 404, 409, 422}
    assert answers(owner) == expected
    assert answers(other) == expected
    with other.http() as http:
        assert http.put("/v1/sessions/same", json=PAPER).json()["seq"] == 300
        listed = {each["id"]: each for each in http.get("/v1/sessions").json()["sessions"]}
        assert listed["same"] == http.get("/v1/sessions/same").json()
        assert "faintrack_cluster_lease_held 1.0" in http.get("/metrics").text


def test_viewers_on_another_node_get_every_report_until_a_deletion(nodes):
    owner, other = create(nodes, "viewed")
    with (
        open_socket(other, "viewed/tracks") as viewer,
        open_socket(other, "viewed/tracks?cells=50&format=json") as display,
        other.http() as http,
    ):
        reports = stream(owner, "viewed", FRAMES[:80])
        assert [receive(viewer) for _ in reports] == reports
        assert "cells" in json.loads(display.recv(120))
        assert http.delete("/v1/sessions/viewed").status_code == 204
        with pytest.raises(ConnectionClosed, match="session_not_found"):
            receive(viewer)
    _, other = create(nodes, "viewed")
    assert stream(other, "viewed", FRAMES[:3]) == reports[:3]


def test_a_bad_frame_leaves_a_forwarded_socket_open(nodes):
    _, other = create(nodes, "faulty")
    first, refusal, second = stream(other, "faulty", [FRAMES[0], b"\xc1", FRAMES[1]])
    assert refusal["error"]["code"] == "malformed_message"
    assert [first, second] == local_reports(FRAMES[:2])


def test_a_frame_far_over_the_payload_limit_is_forwarded_and_stored(nodes):
    axis = {"start": 0, "step": 1, "count": 1024}
    config = PAPER | {"grid": {"kind": "cartesian", "x": axis, "y": axis}}
    frame = {
        "cells": np.arange(2**20, dtype="<u4").tobytes(),
        "amplitudes": np.random.default_rng(0).rayleigh(0.5, 2**20).astype("<f4").tobytes(),
        "time": 0.0,
    }
    _, other = create(nodes, "large", config)
    with other.http() as http:
        assert post_frame(http, "large", frame)["seq"] == 1
        stored = msgpack.unpackb(http.get("/v1/sessions/large/frames").content)
    assert {key: stored[key] for key in frame} == frame

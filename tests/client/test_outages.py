"""No frame is lost or doubled, whatever happens between the client and the service."""

import random
import socket
import threading
import time

import pytest

from tests.client.relay import Relay
from tests.client.scenes import PAPER, local_reports, paper_frames
from tests.support.server import Server
from tracker_client import AuthError, Client, Frame, UnavailableError, connection


@pytest.fixture
def relay(server):
    with Relay(server.port) as relaying:
        yield relaying


@pytest.mark.parametrize("timed", [True, False])
def test_lost_replies(relay, timed):
    chance = random.Random(1)
    relay.loses_reply = lambda: chance.random() < 0.12
    frames = paper_frames(100, timed)
    with Client(relay.url, connect_for=60) as client:
        session = client.create_session(PAPER)
        reports = [session.send_frame(frame) for frame in frames[:20]]
        reports += session.stream(frames[20:], window=8)
    assert relay.lost > 3
    assert reports == local_reports(frames)


def test_a_lost_reply_makes_one_session_and_deletes_it_once(relay, client):
    before = set(client.session_ids())
    with Client(relay.url) as flaky:
        relay.loses_reply = lambda: relay.lost < 1
        session = flaky.create_session(PAPER)
        assert set(client.session_ids()) - before == {session.id}
        relay.loses_reply = lambda: relay.lost < 2
        session.delete()
    assert relay.lost == 2
    assert set(client.session_ids()) == before


def test_a_late_frame_is_not_taken_when_it_is_resent_after_a_restart(relay):
    frames = [Frame([], [], 100), Frame([], [], 50), Frame([], [], 0, restart=True)]
    refusals = []
    with Client(relay.url) as client:
        session = client.create_session(PAPER)
        session.send_frame(frames[0])
        replies = iter([False, True])  # The handshake passes, and the refusal is lost.
        relay.loses_reply = lambda: next(replies, False)
        reports = list(session.stream(frames[1:], on_refused=refusals.append))
    assert [(report.seq, report.time) for report in reports] == [(2, 0)]
    assert len(refusals) == relay.lost == 1


def test_retry_after_is_honoured(relay):
    with Client(relay.url) as client:
        session = client.create_session(PAPER)
        relay.refusals, started = 1, time.monotonic()
        assert session.tracks().seq == 0
    assert time.monotonic() - started >= 1


def test_a_stream_passes_a_proxy_that_bars_websockets(relay):
    relay.bars_websockets = True
    frames = paper_frames(20)
    with Client(relay.url) as client:
        assert list(client.create_session(PAPER).stream(frames)) == local_reports(frames)


def test_a_frozen_node_is_left_long_before_the_timeout(server, relay, monkeypatch):
    monkeypatch.setattr(connection, "_OVERDUE", 0.3)
    frames, reports = paper_frames(40), []
    with Client([relay.url, server.url], timeout=3600) as client:
        for report in client.create_session(PAPER).stream(frames, window=4):
            reports.append(report)
            relay.frozen = report.seq >= 10
        assert client.url == server.url
    assert reports == local_reports(frames)


def test_an_address_with_no_service_fails_soon_and_says_why():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unheard.getsockname()[1]}"
        with (
            Client(url, connect_for=0.2, retry_for=3600) as client,
            pytest.raises(UnavailableError, match=f"{url}.*connection refused"),
        ):
            client.create_session(PAPER)


def test_a_killed_service_with_a_token(tmp_path):
    token = "0123456789abcdef0123456789abcdef"
    frames, reports, seen = paper_frames(100, timed=False), [], []
    with (
        Server(tmp_path, env={"FAINTRACK_TOKEN": token}) as server,
        Client(server.url, token=token, retry_for=300) as client,
    ):
        with Client(server.url, token="wrong") as stranger, pytest.raises(AuthError):
            stranger.create_session(PAPER)
        session = client.create_session(PAPER)

        def watch():
            for report in session.subscribe():
                seen.append(report.seq)
                if report.seq == len(frames):
                    return

        viewer = threading.Thread(target=watch, daemon=True)
        viewer.start()
        for report in session.stream(frames):
            reports.append(report)
            if report.seq == 30:
                server.kill()
                server.start(wait=False)
        viewer.join(120)
    assert reports == local_reports(frames)
    assert seen == sorted(set(seen))
    assert seen[-1] == len(frames)

"""Starting the service, and watching it run."""

import shutil
import ssl
import subprocess
import sys

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.frames import PAPER, open_socket, paper_frames, stream
from tests.support.server import Server, clean_environment
from tracker_service.listening import listen
from tracker_service.problems import StartupError
from tracker_service.settings import Settings, load_settings


def failed_start(*arguments, **env):
    command = [sys.executable, "-m", "tracker_cli", "serve", *map(str, arguments)]
    result = subprocess.run(
        command, env=clean_environment() | env, capture_output=True, text=True, timeout=120
    )
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    return line


def test_a_start_that_fails_says_why_in_one_line(service, tmp_path):
    assert failed_start("--port", service.port, "--data-dir", tmp_path) == (
        f"error: port {service.port} on 127.0.0.1 is in use; choose another with --port"
    )
    assert "in use by another faintrack" in failed_start(
        "--port", 0, "--data-dir", service.data_dir
    )
    (tmp_path / "file").touch()
    assert "as the data folder" in failed_start("--port", 0, "--data-dir", tmp_path / "file")
    assert "FAINTRACK_RETENTION_SIZE: 'lots'" in failed_start(FAINTRACK_RETENTION_SIZE="lots")


def test_an_address_beyond_loopback_needs_a_token():
    with pytest.raises(StartupError, match=r"FAINTRACK_TOKEN.*--allow-anonymous"):
        listen(Settings(host="0.0.0.0", port=0), has_token=False)


def test_flags_override_variables(monkeypatch):
    monkeypatch.setenv("FAINTRACK_PORT", "1")
    monkeypatch.setenv("FAINTRACK_RETENTION_SIZE", "2GB")
    monkeypatch.setenv("FAINTRACK_TOKEN", "")
    settings = load_settings(port=2, retention_size=None)
    assert (settings.port, settings.retention_size, settings.token) == (2, 2 * 10**9, None)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl, to make a certificate")
def test_tls(tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    make = (
        "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=t -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run([*make.split(), "-out", cert, "-keyout", key], check=True, capture_output=True)
    server = Server(tmp_path, args=["--tls-cert", str(cert), "--tls-key", str(key)])
    server.url, server.ws_url = (f"{s}://127.0.0.1:{server.port}" for s in ("https", "wss"))
    trust = ssl.create_default_context(cafile=cert)
    with server, server.http(verify=trust) as http:
        assert http.put("/v1/sessions/a", json=PAPER).status_code == 201
        with open_socket(server, "a/frames", ssl=trust) as socket:
            socket.send('{"cells": [], "amplitudes": []}')
            assert '"seq":1' in socket.recv(120)


def test_metrics_count_what_happened(service, http, session):
    def scrape():
        families = text_string_to_metric_families(http.get("/metrics").text)
        return {
            (sample.name.removeprefix("faintrack_"), *sample.labels.values()): sample.value
            for family in families
            for sample in family.samples
        }

    frames = paper_frames(40)
    before = scrape()
    replies = stream(service, session, [*frames, frames[-1], {"cells": []}])
    after = scrape()
    for key, change in {
        ("frames_total",): 40,
        ("update_seconds_count",): 40,
        ("resends_total",): 1,
        ("refusals_total", "invalid_frame"): 1,
    }.items():
        assert after[key] - before[key] == change
    assert after["update_seconds_sum",] > before["update_seconds_sum",]
    assert after["tracks", session] == len(replies[39]["tracks"]) > 0
    assert after["queue_depth",] == 0

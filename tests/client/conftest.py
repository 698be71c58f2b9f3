import pytest

from tests.support.server import Server
from tracker_client import Client


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("client")) as running:
        yield running


@pytest.fixture
def client(server):
    with Client(server.url, token="") as connected:
        yield connected

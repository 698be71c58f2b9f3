import uuid

import pytest

from tests.support.frames import PAPER
from tests.support.server import Server


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One service with default settings, for the tests that need nothing else of it."""
    with Server(tmp_path_factory.mktemp("service")) as server:
        yield server


@pytest.fixture
def http(service):
    with service.http() as client:
        yield client


@pytest.fixture
def new_session(http):
    made = []

    def create(config=PAPER):
        made.append(uuid.uuid4().hex)
        http.put(f"/v1/sessions/{made[-1]}", json=config).raise_for_status()
        return made[-1]

    yield create
    for session in made:
        http.delete(f"/v1/sessions/{session}")


@pytest.fixture
def session(new_session):
    return new_session()

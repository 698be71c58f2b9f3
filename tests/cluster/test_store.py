import pytest

from tests.support.store_suite import StoreSuite
from tracker_service.cluster.store import JetStreamStore


class TestJetStreamStore(StoreSuite):
    @pytest.fixture
    def make_store(self, settings):
        return lambda: JetStreamStore(settings)

"""Real processes fail under streaming load. benchmarks/cluster.py times the same failures."""

import pytest

from tests.support import cluster
from tests.support.cluster import Traffic
from tests.support.nats import wait_until


@pytest.mark.parametrize(
    "failure",
    [
        cluster.freeze_owner,
        cluster.kill_owner,
        cluster.kill_leader,
        cluster.kill_owner_and_leader,
        cluster.restart_nodes,
        cluster.restart_nats,
    ],
    ids=lambda failure: failure.__name__,
)
def test_nothing_is_lost_and_no_track_changes(failure, nodes, single_node):
    with Traffic(nodes, failure.__name__, rate=50, timeout=4) as traffic:
        failure(nodes, traffic)
    nodes.heal()
    traffic.check_against(single_node, nodes)


def test_without_a_quorum_nothing_is_acknowledged_until_it_is_back(nodes, single_node):
    with Traffic(nodes, "quorum", rate=50) as traffic:
        leader = nodes.log_leader()
        for server in nodes.nats.servers:
            if server is not leader:  # The leader that is left must not go on alone.
                server.stop()
        for node in nodes.servers:
            with node.http() as http:
                wait_until(lambda: http.get("/readyz").status_code == 503, "/readyz to say no")
                assert http.get("/healthz").status_code == 200
        answered = [len(sensor.reports) for sensor in traffic.sensors]
        with nodes.servers[0].http() as http:
            refusal = http.put("/v1/sessions/never", json=cluster.PAPER)
        assert refusal.status_code == 503
        assert "Retry-After" in refusal.headers
        assert "quorum" in refusal.json()["detail"]
        assert [len(sensor.reports) for sensor in traffic.sensors] == answered
        nodes.heal()
        traffic.wait_for_flow()
    traffic.check_against(single_node, nodes)

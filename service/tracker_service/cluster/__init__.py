"""Many nodes as one service, on NATS JetStream. See docs/cluster.md."""

from tracker_service.cluster.sessions import ClusterSessions
from tracker_service.metrics import Metrics
from tracker_service.sessions.interface import Sessions
from tracker_service.settings import Settings

__all__ = ["cluster_sessions"]


def cluster_sessions(settings: Settings, metrics: Metrics) -> Sessions:
    return ClusterSessions(settings, metrics)

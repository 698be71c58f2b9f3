"""The Python client of a Faintrack service. docs/client.md is its manual."""

from tracker_client.async_client import AsyncClient, AsyncSession
from tracker_client.client import Client, Session
from tracker_client.errors import (
    AuthError,
    ClientError,
    ConfigError,
    ConflictError,
    FrameError,
    LateFrameError,
    NotFoundError,
    ServiceError,
    UnavailableError,
)
from tracker_client.frame import Frame
from tracker_client.report import HistoryPoint, Report, Track

__all__ = [
    "AsyncClient",
    "AsyncSession",
    "AuthError",
    "Client",
    "ClientError",
    "ConfigError",
    "ConflictError",
    "Frame",
    "FrameError",
    "HistoryPoint",
    "LateFrameError",
    "NotFoundError",
    "Report",
    "ServiceError",
    "Session",
    "Track",
    "UnavailableError",
]

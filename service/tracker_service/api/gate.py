"""What every request passes on its way in, and every refusal on its way out."""

import logging

from starlette.requests import HTTPConnection
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from tracker_service.api.access import Access
from tracker_service.api.codec import problem_response
from tracker_service.api.traffic import Traffic
from tracker_service.problems import Problem

log = logging.getLogger(__name__)

_HEALTH_PATHS = ("/healthz", "/readyz")


class Gate:
    def __init__(self, app: ASGIApp, access: Access, traffic: Traffic) -> None:
        self._app = app
        self._access = access
        self._traffic = traffic

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or scope["path"] in _HEALTH_PATHS:
            await self._app(scope, receive, send)
            return
        if scope["path"].startswith("/v1/"):
            # A redirect would be silent in curl, and name the wrong scheme behind a proxy.
            scope["path"] = scope["path"].removesuffix("/")
        connection, metrics = HTTPConnection(scope), self._traffic.metrics
        try:
            self._access.check(connection)
            self._check_room(scope["path"])
        except Problem as problem:
            await refusal(connection, problem, self._traffic)(scope, receive, send)
            return
        metrics.connections += 1
        try:
            await self._app(scope, receive, send)
        finally:
            metrics.connections -= 1

    def _check_room(self, path: str) -> None:
        if self._traffic.draining:
            raise Problem("unavailable", "the service is stopping")
        limit = self._traffic.settings.max_connections
        if self._traffic.metrics.connections >= limit and path != "/metrics":
            raise Problem(
                "overloaded",
                f"connections: {limit} are in use, which is this service's limit "
                "(FAINTRACK_MAX_CONNECTIONS)",
            )


def refusal(connection: HTTPConnection, problem: Problem, traffic: Traffic) -> Response:
    note_refusal(connection, problem, traffic)
    return problem_response(connection, problem)


def note_refusal(connection: HTTPConnection, problem: Problem, traffic: Traffic) -> None:
    refusals = traffic.metrics.refusals
    refusals[problem.code] += 1
    count = refusals[problem.code]
    # A sender that is wrong a thousand times a second must not fill the disk with log lines.
    is_news = count <= 10 or count % 1000 == 0
    level = logging.WARNING if problem.status >= 500 else logging.INFO
    log.log(
        level if is_news and problem.status != 404 else logging.DEBUG,
        f"refused: {problem.detail}",
        extra={"code": problem.code, "route": connection.scope["path"][:200], "count": count},
    )

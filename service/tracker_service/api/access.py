"""Who may ask for what: tokens, and the checks that keep web pages off a tokenless service."""

import hashlib
import hmac
import ipaddress
import socket
from urllib.parse import unquote

from starlette.requests import HTTPConnection

from tracker_core.errors import shown
from tracker_service.problems import Problem, StartupError
from tracker_service.settings import Settings

SUBPROTOCOL = "faintrack"
_TOKEN_PREFIX = "bearer."
_PUBLIC_PATHS = ("/", "/docs", "/openapi.json", "/favicon.ico")
_PUBLIC_FOLDERS = ("/display/", "/docs/")


def _digest(token: str) -> bytes:
    """Digests have one length, so comparing them does not give away the token's."""
    return hashlib.sha256(token.strip().encode(errors="replace")).digest()


class Access:
    def __init__(self, settings: Settings) -> None:
        full = [settings.token, *settings.extra_tokens]
        secrets = [token.get_secret_value() for token in full if token is not None]
        readers = [token.get_secret_value() for token in settings.read_tokens]
        if readers and not secrets:
            raise StartupError("FAINTRACK_READ_TOKENS is set, so FAINTRACK_TOKEN must be set too")
        for token in secrets + readers:
            if not (token.strip() and token.isascii() and token.strip().isprintable()):
                raise StartupError("a token must be printable ASCII, and not blank")
        self._full = [_digest(token) for token in secrets]
        self._read_only = [_digest(token) for token in readers]
        self._origins = {origin.lower().rstrip("/") for origin in settings.allowed_origins}
        self._hosts = {_name_in(host) for host in (settings.host, *settings.allowed_hosts)}
        self._on_a_network = settings.allow_anonymous
        if settings.allow_anonymous:
            self._hosts.add(socket.gethostname().lower())

    @property
    def needs_token(self) -> bool:
        return bool(self._full)

    def check(self, connection: HTTPConnection) -> None:
        """Raises Problem."""
        path = connection.scope["path"]
        if not self.needs_token:
            self._check_browser(connection)
        elif path not in _PUBLIC_PATHS and not path.startswith(_PUBLIC_FOLDERS):
            self._check_token(connection)

    def _check_token(self, connection: HTTPConnection) -> None:
        offered = [_digest(token) for token in _tokens_in(connection)]
        if _any_match(offered, self._full):
            return
        if not _any_match(offered, self._read_only):
            fault = "the token is not one of this service's" if offered else "missing"
            raise Problem(
                "unauthorized",
                f"Authorization: {fault}; send 'Bearer TOKEN', or from a browser's WebSocket "
                f"the subprotocols '{SUBPROTOCOL}, {_TOKEN_PREFIX}TOKEN'",
            )
        scope = connection.scope
        if scope.get("method") not in ("GET", "HEAD") and not (
            scope["type"] == "websocket" and scope["path"].endswith("/tracks")
        ):
            raise Problem("read_only", "Authorization: the token is read-only, and this writes")

    def _check_browser(self, connection: HTTPConnection) -> None:
        host = connection.headers.get("host", "").lower()
        if not self._is_our_name(_name_in(host)):
            raise Problem(
                "forbidden_host",
                f"Host: {shown(host)} is not a name of this service; "
                "add it to FAINTRACK_ALLOWED_HOSTS, or set a token",
            )
        origin = connection.headers.get("origin")
        if origin is None or "*" in self._origins:
            return
        if origin.lower() not in (f"http://{host}", f"https://{host}", *self._origins):
            raise Problem(
                "forbidden_origin",
                f"Origin: {shown(origin)} may not use this service; "
                "add it to FAINTRACK_ALLOWED_ORIGINS",
            )

    def _is_our_name(self, name: str) -> bool:
        """Whether a stranger could not have pointed this name here, through their own DNS."""
        if name in ("", "localhost", *self._hosts) or "*" in self._hosts:
            return True
        if name.endswith(".localhost") or (self._on_a_network and "." not in name):
            return True
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return False
        return True


def _name_in(host: str) -> str:
    host = host.lower()
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]


def _tokens_in(connection: HTTPConnection) -> list[str]:
    scheme, _, token = connection.headers.get("authorization", "").partition(" ")
    tokens = [token] if scheme.lower() == "bearer" else []
    for protocol in connection.scope.get("subprotocols", ()):
        if protocol.startswith(_TOKEN_PREFIX):
            token = protocol.removeprefix(_TOKEN_PREFIX)
            # A subprotocol cannot hold characters such as = and /, so they come percent-encoded.
            return [*tokens, token, unquote(token)]
    return tokens


def _any_match(offered: list[bytes], known: list[bytes]) -> bool:
    return sum(hmac.compare_digest(one, other) for one in offered for other in known) > 0

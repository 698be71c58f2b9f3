"""The sockets that the service listens on."""

import errno
import ipaddress
import os
import socket
import ssl
import sys
from contextlib import suppress

from tracker_service.problems import StartupError
from tracker_service.settings import Settings


def listen(settings: Settings, *, has_token: bool) -> list[socket.socket]:
    """A socket for each of the host's addresses, all on one port."""
    host, port = settings.host.strip("[]"), settings.port
    try:
        found = socket.getaddrinfo(host or None, port, 0, socket.SOCK_STREAM, 0, socket.AI_PASSIVE)
    except (OSError, UnicodeError):
        raise StartupError(f"--host: {host!r} is not an address or a known name") from None
    addresses = {address[0]: family for family, *_, address in found}
    is_local = all(ipaddress.ip_address(address).is_loopback for address in addresses)
    if not (is_local or has_token or settings.allow_anonymous):
        raise StartupError(
            f"--host {host} lets other machines in, so it needs a token: set FAINTRACK_TOKEN, "
            "or pass --allow-anonymous to let anyone read, send and delete"
        )
    listeners: list[socket.socket] = []
    failure = None
    for address, family in addresses.items():
        try:
            listeners.append(socket.create_server((address, port), family=family, backlog=2048))
            port = listeners[0].getsockname()[1]
        except OSError as error:
            failure = error
            if error.errno not in (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT):
                break
    else:
        if listeners:  # A name such as localhost may have an address that the machine lacks.
            return listeners
    for listener in listeners:
        listener.close()
    assert failure is not None
    if failure.errno == errno.EADDRINUSE:
        raise StartupError(f"port {port} on {host} is in use; choose another with --port")
    raise StartupError(f"cannot listen on {host} port {port}: {os.strerror(failure.errno or 0)}")


def url_of(listener: socket.socket, settings: Settings) -> str:
    """Where a client on this machine finds the service."""
    address, port, *_ = listener.getsockname()
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    scheme = "https" if settings.tls_cert else "http"
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"


def check_tls(settings: Settings) -> None:
    if settings.tls_cert is None:
        if settings.tls_key is not None:
            raise StartupError("--tls-key needs --tls-cert")
        return
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(
            settings.tls_cert, settings.tls_key, password=""
        )
    except OSError as error:
        cause = "they must be a matching pair in PEM, without a password"
        raise StartupError(
            f"cannot load the certificate {settings.tls_cert} and its key: "
            f"{cause if isinstance(error, ssl.SSLError) else error.strerror}"
        ) from None


def allow_many_files() -> None:
    """A session has three files open, and the usual soft limit is 1,024 or less."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 10_240 if hard == resource.RLIM_INFINITY else hard
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))

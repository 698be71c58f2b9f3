"""UDP sockets for unicast, broadcast and multicast."""

import contextlib
import ipaddress
import socket
import sys
from collections.abc import Iterator
from typing import NamedTuple, Self

from tracker_cli.failure import CommandError

_LOOPBACK = "127.0.0.1"
_RECEIVE_BUFFER = 2**24  # The system may grant less.
_IP_MULTICAST_ALL = 49  # Linux's; Python does not name it.


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, flag: str, text: str) -> Self:
        """HOST:PORT. A port alone is on loopback."""
        host, _, port = text.strip().removeprefix("udp://").rpartition(":")
        if not (port.isascii() and port.isdigit() and int(port) < 2**16):
            raise CommandError(f"{flag}: {text!r} must be HOST:PORT, such as {_LOOPBACK}:10110")
        return cls(resolved(flag, host or _LOOPBACK), int(port))

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"

    @property
    def is_multicast(self) -> bool:
        return ipaddress.ip_address(self.host).is_multicast

    def stays_on_this_machine(self, interface: str) -> bool:
        return ipaddress.ip_address(interface if self.is_multicast else self.host).is_loopback


def resolved(flag: str, host: str) -> str:
    try:
        return socket.gethostbyname(host)
    except (OSError, UnicodeError):
        raise CommandError(f"{flag}: {host!r} must be an IPv4 address or a host's name") from None


@contextlib.contextmanager
def listener(address: Address, interface: str, shared: bool = False) -> Iterator[socket.socket]:
    """`shared` lets other programs here, such as a plotter, hear the same broadcasts."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        with _explained("listen on", address, interface):
            receiver.setsockopt(
                socket.SOL_SOCKET, socket.SO_REUSEADDR, shared or address.is_multicast
            )
            with contextlib.suppress(OSError):
                receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
            # Bound to its group, a socket hears no other group on the port. Windows forbids that.
            on_windows = address.is_multicast and sys.platform == "win32"
            receiver.bind((interface, address.port) if on_windows else address)
            if address.is_multicast:
                membership = socket.inet_aton(address.host) + socket.inet_aton(interface)
                receiver.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
                if sys.platform == "linux":  # or it would hear the group on every interface
                    receiver.setsockopt(socket.IPPROTO_IP, _IP_MULTICAST_ALL, 0)
        receiver.setblocking(False)
        yield receiver


@contextlib.contextmanager
def sender(address: Address, interface: str) -> Iterator[socket.socket]:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as transmitter:
        with _explained("send to", address, interface):
            transmitter.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            if address.is_multicast:
                outlet = socket.inet_aton(interface)
                transmitter.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, outlet)
        yield transmitter


@contextlib.contextmanager
def _explained(action: str, address: Address, interface: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        through = f" through --interface {interface}" if address.is_multicast else ""
        cause = (error.strerror or str(error)).lower()
        raise CommandError(f"cannot {action} {address}{through}: {cause}") from None

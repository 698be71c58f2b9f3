"""Tracks out to plotters and other receivers."""

import contextlib
import socket
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from tracker_cli.bridging import udp
from tracker_cli.bridging.log import complain
from tracker_client import Report
from tracker_client.writers import Context
from tracker_client.writers.cat062 import Cat062Writer
from tracker_client.writers.nmea import TllWriter, TtmWriter
from tracker_client.writers.numbering import NumberingWriter

_WRITERS: dict[str, Callable[[Context], NumberingWriter]] = {
    "cat062": Cat062Writer,
    "ttm": TtmWriter,
    "tll": TllWriter,
}


class _Outlet(NamedTuple):
    writer: NumberingWriter
    receivers: list[tuple[socket.socket, udp.Address]]

    def send(self, datagrams: Iterable[bytes]) -> None:
        for datagram in datagrams:
            for transmitter, address in self.receivers:
                try:
                    transmitter.sendto(datagram, address)
                except OSError as error:  # A cable that is out must not stop the other outputs.
                    complain(str(address), f"cannot send to {address}: {error.strerror}")


class Outlets:
    def __init__(
        self,
        addresses: Mapping[str, Sequence[udp.Address]],
        interface: str,
        context: Context,
        stack: contextlib.ExitStack,
    ) -> None:
        self._outlets = [
            _Outlet(
                _WRITERS[name](context),
                [(stack.enter_context(udp.sender(each, interface)), each) for each in receivers],
            )
            for name, receivers in addresses.items()
            if receivers
        ]
        stack.callback(self.end_all)

    def send(self, report: Report) -> None:
        for outlet in self._outlets:
            outlet.send(outlet.writer.write(report))

    def end_all(self) -> None:
        """A plotter must not go on showing tracks that nothing follows."""
        for outlet in self._outlets:
            outlet.send(outlet.writer.end_all())

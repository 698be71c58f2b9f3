"""What uvicorn lacks for a request's head: limits, and a way to decline an upgrade."""

import asyncio

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

MAX_HEAD_BYTES = 64 * 1024
_HEAD_SECONDS = 90.0  # longer than a connection is kept alive between requests


class _Parser(httptools.HttpRequestParser):
    """It can read a request again with another head.

    Java's client and `curl --http2` offer HTTP/2 as an upgrade, and httptools skips the body of
    any request that has such an offer.
    """

    plain_head: bytes | None = None

    def feed_data(self, data: bytes) -> None:  # type: ignore[override]
        while True:
            try:
                return super().feed_data(data)
            except httptools.HttpParserUpgrade as upgrade:
                if self.plain_head is None:
                    raise
                data, self.plain_head = self.plain_head + data[upgrade.args[0] :], None


class BoundedHttp(HttpToolsProtocol):
    parser: _Parser
    _unexplained = 0  # bytes since the last complete head or piece of a body
    _deadline: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.parser = _Parser(self)
        self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as uvicorn has it
        self._expect_head()

    def connection_lost(self, exc: Exception | None) -> None:
        self._cancel_deadline()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._unexplained += len(data)
        super().data_received(data)
        if self._unexplained > MAX_HEAD_BYTES and not self.transport.is_closing():
            self.send_400_response(f"The request's headers may have {MAX_HEAD_BYTES} bytes.")

    def on_message_begin(self) -> None:
        self._expect_head()
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        self._unexplained = 0
        self._cancel_deadline()
        offer = self.parser.should_upgrade() and dict(self.headers).get(b"upgrade")
        if offer and offer.lower() != b"websocket" and self.parser.should_keep_alive():
            self.parser.plain_head = self._head_without_upgrade()
        else:
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if self.parser.plain_head is None:
            super().on_message_complete()

    def on_body(self, body: bytes) -> None:
        self._unexplained = 0
        super().on_body(body)

    def _head_without_upgrade(self) -> bytes:
        method, version = self.parser.get_method(), self.parser.get_http_version().encode()
        lines = [b"%s %s HTTP/%s" % (method, self.url, version)]
        lines += [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
        return b"\r\n".join([*lines, b"", b""])

    def _expect_head(self) -> None:
        if self._deadline is None:
            self._deadline = self.loop.call_later(_HEAD_SECONDS, self.transport.close)

    def _cancel_deadline(self) -> None:
        if self._deadline is not None:
            self._deadline.cancel()
            self._deadline = None

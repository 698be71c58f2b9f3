"""A TCP relay on loopback that fails as networks, proxies and nodes do."""

import contextlib
import select
import socket
import socketserver
import threading

UNAVAILABLE = (
    b"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 1\r\n"
    b"Content-Length: 0\r\nConnection: close\r\n\r\n"
)
NO_UPGRADE = b"HTTP/1.1 400 Bad Request\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), _Connection)
        self.target = ("127.0.0.1", port)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.loses_reply = lambda: False  # The service has acted, and the client never hears.
        self.refusals = 0  # requests still to be answered with 503
        self.frozen = False
        self.bars_websockets = False
        self.lost = 0

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        relay, near = self.server, self.request
        with contextlib.suppress(OSError), socket.create_connection(relay.target) as far:
            while True:
                source = select.select([near, far], [], [])[0][0]
                if not (data := source.recv(2**16)):
                    return None
                if relay.frozen:
                    continue
                if source is far and relay.loses_reply():
                    relay.lost += 1
                    return None
                if source is near and relay.refusals:
                    relay.refusals -= 1
                    return near.sendall(UNAVAILABLE)
                if relay.bars_websockets and b"Upgrade: websocket" in data:
                    return near.sendall(NO_UPGRADE)
                (far if source is near else near).sendall(data)

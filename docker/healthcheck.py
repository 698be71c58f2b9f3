"""Exit with 0 if the service in this container is ready."""

import os
import ssl
import sys
from http.client import HTTPConnection, HTTPException, HTTPSConnection

TIMEOUT = 4


def connection() -> HTTPConnection:
    host = os.environ.get("FAINTRACK_HOST") or "127.0.0.1"
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    port = int(os.environ.get("FAINTRACK_PORT") or 8000)
    if not os.environ.get("FAINTRACK_TLS_CERT"):
        return HTTPConnection(host, port, TIMEOUT)
    # The certificate names the public address, not this one, and nothing secret is sent.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return HTTPSConnection(host, port, timeout=TIMEOUT, context=context)


try:
    service = connection()
    service.request("GET", "/readyz")
    reply = service.getresponse()
except (OSError, HTTPException) as error:
    sys.exit(f"no answer: {error}")
print(reply.read().decode())
sys.exit(reply.status != 200)

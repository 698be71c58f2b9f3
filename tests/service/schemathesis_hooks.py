"""Teaches schemathesis msgpack, so that it tries both encodings."""

import msgpack
import schemathesis


@schemathesis.serializer("application/msgpack")
def serialize(context, value):
    # An integer too large for msgpack goes as a float, as JavaScript would send it.
    return msgpack.packb(value, default=lambda number: 1e30, unicode_errors="surrogatepass")


@schemathesis.deserializer("application/msgpack")
def deserialize(context, response):
    is_export = "content-disposition" in response.headers
    return response.content.hex() if is_export else msgpack.unpackb(response.content)

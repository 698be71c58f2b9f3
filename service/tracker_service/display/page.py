"""Serves the display's files."""

from pathlib import Path

from fastapi import FastAPI, HTTPException, Response

_STATIC = Path(__file__).parent / "static"
# Not left to mimetypes: some systems call .js plain text, which browsers refuse to run.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
}


def mount(app: FastAPI) -> None:
    """Serve the page at / and its files under /display/. None of them needs a token."""
    files = {
        path.name: (path.read_bytes(), _MEDIA_TYPES[path.suffix])
        for path in _STATIC.iterdir()
        if path.suffix in _MEDIA_TYPES
    }

    @app.api_route("/display/{name}", methods=["GET", "HEAD"], include_in_schema=False)
    async def display_file(name: str) -> Response:
        if name not in files:
            raise HTTPException(404)
        content, media_type = files[name]
        return Response(content, media_type=media_type, headers=_HEADERS)

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def display_page() -> Response:
        return await display_file("index.html")

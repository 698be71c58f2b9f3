"""The live display: a static page that reads the public routes."""

from tracker_service.display.page import mount

__all__ = ["mount"]

"""A session's configuration: its sections, the presets that fill them in, and its complaints."""

from tracker_core.config.complaints import parse_config
from tracker_core.config.model import TrackerConfig

__all__ = ["TrackerConfig", "parse_config"]

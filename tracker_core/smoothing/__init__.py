"""Better tracks after the fact: each point of a track, given the frames that came after it."""

from tracker_core.smoothing.history import smooth_history, smooth_reports

__all__ = ["smooth_history", "smooth_reports"]

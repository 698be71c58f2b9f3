"""Sessions: each one a tracker that takes its frames in order, and the log that it leaves."""

"""Where sessions are kept: the interface, and its embedded implementation."""

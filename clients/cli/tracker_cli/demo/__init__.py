"""What `faintrack demo` streams: simulated radars, and the scenes that they look at."""

"""The parts of `faintrack bridge`."""

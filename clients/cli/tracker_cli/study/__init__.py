"""The parts of `faintrack study`."""

"""The parts of `faintrack track`."""

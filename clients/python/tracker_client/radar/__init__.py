"""From a radar's video and a ship's instruments to frames. Internal to the faintrack command."""

"""What a cell's level means, in units of the noise."""

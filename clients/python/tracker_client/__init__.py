"""The Python client of a Faintrack service."""

"""The Faintrack service."""

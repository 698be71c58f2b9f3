"""The faintrack command."""

"""Small numerical tools that kernels share."""

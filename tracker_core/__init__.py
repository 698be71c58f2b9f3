"""Faintrack's filter: frames of thresholded cells in, tracks out."""

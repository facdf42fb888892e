"""Dimensions, and values to array rows and back. Knows nothing of search."""

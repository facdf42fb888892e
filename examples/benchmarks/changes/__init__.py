"""Paired comparisons of two commits, or of the search with and without a mechanism."""

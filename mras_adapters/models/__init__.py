"""Families of distributions over rows. Knows nothing of objective values."""

"""The set of points that meet linear constraints, and the ways to draw from it and to enter it."""

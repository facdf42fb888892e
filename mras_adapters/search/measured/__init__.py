"""What noise adds to a search: the seeds, and the measurement of the answer."""

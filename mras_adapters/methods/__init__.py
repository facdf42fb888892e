"""MRAS, CE and MARS: thresholds, schedules and weights. Knows nothing of families."""

"""What has been told and asked: the log, ranking, conditions, repeats. Knows no model."""

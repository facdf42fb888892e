"""The points that are told or pending, so that no point is proposed twice."""

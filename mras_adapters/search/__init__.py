"""Where to look next. Knows nothing of who evaluates."""

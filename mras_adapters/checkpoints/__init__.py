"""Saving an engine, and opening every version of the file. See docs/checkpoints.md."""

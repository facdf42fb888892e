"""Saves an engine to a checkpoint, and reads every version of the format.

docs/checkpoints.md describes the format.
"""

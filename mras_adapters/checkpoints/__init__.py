"""Saves an engine to a checkpoint, and reads every version of the format.

docs/formats.md describes the format.
"""

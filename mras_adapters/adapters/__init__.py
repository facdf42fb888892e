"""The adapters, each of which translates between one host library and the engine.

This package is private. The public names are at the top level of `mras_adapters`.
"""

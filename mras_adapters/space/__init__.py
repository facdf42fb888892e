"""The kinds of parameter, and the conversion of their values to arrays and back.

This layer knows nothing of how a space is searched.
"""

"""Local search: when it runs beside the global phase, and where it starts.

`scheduler.py` decides when and where. A solver, such as the one in `sqp/`, is a generator that
returns a `LocalResult`, and `phase.py` drives the generator between asks and tells.
"""

"""The thresholds, schedules and weights of MRAS, CE and MARS.

This layer does not know which family of distributions is fitted.
"""

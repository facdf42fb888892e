"""The results told and the points pending: their log, ranking, conditions and repeats.

This layer knows nothing of models.
"""

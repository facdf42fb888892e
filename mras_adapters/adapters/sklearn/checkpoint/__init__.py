"""The file in which `MRASSearchCV` keeps its finished candidates."""

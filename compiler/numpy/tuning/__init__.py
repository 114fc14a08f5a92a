"""Rewrites the step of a landscape so that NumPy makes as few passes over its cells as it can."""

"""A Program as fused vector loops, for the Numba back end."""

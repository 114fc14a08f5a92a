"""Writes a Program as a NumPy module."""

"""Projection matrices, as people and their programs lay them out."""

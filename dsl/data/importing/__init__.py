"""Writes users' matrices, census records and life tables as models."""

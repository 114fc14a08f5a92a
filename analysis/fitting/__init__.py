"""Fitting to observations, and validation against them."""

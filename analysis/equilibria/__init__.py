"""Equilibria, their stability, and where a model goes in the long run."""

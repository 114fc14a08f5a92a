"""Prints a formula as it was written, as a term. Equations and the labels of diagrams both use it."""

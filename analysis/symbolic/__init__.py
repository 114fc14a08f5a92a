"""Closed forms and proofs, with sympy."""

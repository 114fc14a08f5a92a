"""Warnings for what the rules allow, but is far more often a slip. None of them changes a number."""

"""Runs the same models under a release and under the working tree, and reports where they differ."""

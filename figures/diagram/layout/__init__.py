"""Where everything in a diagram goes, in either view, and the same diagram as DOT."""

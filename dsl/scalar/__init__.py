"""A model with a node for each class, for the consumers that gain by it: sympy and the native loops."""

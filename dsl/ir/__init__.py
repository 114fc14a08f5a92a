"""The indexed form: a model's step as a graph of operations on arrays with named axes."""

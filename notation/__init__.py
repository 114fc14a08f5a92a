"""Mathematics, symbols, numbers and tables, for every output.

A formula is a tree of `terms`. `source` writes it in the model's language. `printer` turns it into a
`presentation` tree, with its brackets and signs settled, which `text`, `latex` and `mathml` write out.
"""

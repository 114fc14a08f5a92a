"""What a diagram shows: stages, links and labels, read from the indexed form."""

"""Text and shapes on a page, and the file formats that it is written in."""

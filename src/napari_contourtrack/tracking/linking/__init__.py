"""A field of objects as one graph: which region of a frame is which of the next, and which divide or merge."""

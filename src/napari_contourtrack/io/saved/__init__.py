"""What the user saves and opens again. Each version of each format opens for ever.

The docstrings of `database`, `bundle`, `description`, `records`, `shapes` and `model` specify the formats. In them,
(a, b) stands for a JSON list, and a key that holds several things of one kind holds a list of those.
"""

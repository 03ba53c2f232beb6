"""A field of objects as one graph: which region of a frame is which of the next, and which divide or merge.

Tracked cells and given `masks` share three steps. `repairs` adds other readings of a frame, `options` scores the moves,
gaps and divisions, and `solver` chooses among them all. Clouds are linked by `overlap` instead.
"""

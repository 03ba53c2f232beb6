"""After the passes, a field of cells is seen as a whole: all cells are found on every frame, and are linked.

`finder` and `candidates` list what may be a cell. Outlines that are already fixed must be chosen, so corrections stay
local. `tracking.linking` links them, and `families` and `writing` give the tracks their ids and records. A `calm` film
skips all of this.
"""

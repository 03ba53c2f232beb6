"""After the passes, a field of cells is seen as a whole: all cells are found on every frame, and are linked."""

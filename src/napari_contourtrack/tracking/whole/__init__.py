"""The stage after the passes, which sees a span of slices as one block, and the clicks that mend a result."""

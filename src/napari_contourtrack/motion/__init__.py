"""An outlined view of one frame, and how it is carried onto the next. Cues score these predictions."""

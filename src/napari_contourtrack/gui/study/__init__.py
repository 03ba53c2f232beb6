"""A study in the window: the case in view, going from case to case, and the work in the background."""

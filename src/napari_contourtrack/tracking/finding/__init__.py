"""Find a model's objects in a stack that has no outline."""

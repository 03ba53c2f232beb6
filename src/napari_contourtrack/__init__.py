"""Track outlines through image stacks."""

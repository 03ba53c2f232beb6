"""From a few outlined cells to the others on their frame."""

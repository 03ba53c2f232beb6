"""The work on one stack as plain data, and the functions that make a new version of it."""

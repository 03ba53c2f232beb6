"""Edits, history and background work, without Qt."""

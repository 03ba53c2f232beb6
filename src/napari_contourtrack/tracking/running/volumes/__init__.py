"""Volumes through time: the trackers of a pass, led along the slices and along time by turns."""

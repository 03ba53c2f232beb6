"""Volumes through time: two schedules for the stepping loop, through slices and through time, taken by turns."""

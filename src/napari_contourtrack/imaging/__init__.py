"""Pixels, whatever they show: windows, fields, frames, optical flow, rasters, and the way kernels are compiled."""
